"""The reasons for which a solved turboalternator might not work, or its numbers not hold."""

import functools
from collections.abc import Callable, Iterator
from math import pi
from typing import Any

from cryocycle.core.errors import DesignWarning
from cryocycle.core.formula import evaluate
from cryocycle.unitmodels.dimensioning import millimetres
from cryocycle.unitmodels.films import TAYLOR_LIMIT, taylor_number
from cryocycle.unitmodels.turboalternator.alternator import SATURATION
from cryocycle.unitmodels.turboalternator.bearings import DISK_REYNOLDS_LIMIT

#: The fraction of the first bending frequency up to which the rotor is safe. It allows for our
#: estimate of that frequency being up to 20 % high.
BENDING_LIMIT = 0.7
#: How far p / (rho R T) may be from 1 for the journals' ideal gas.
COMPRESSIBILITY = 0.15
#: A value that an optimum has put on a limit is not past it.
_SLACK = 1 + 1e-6
#: The fraction of the friction by which the turbine may fall short, as at the friction limit.
_SHORTFALL = 1e-3

Lookup = Callable[[str], float]


def warnings(rotor: Any, seal: Any = None) -> Iterator[DesignWarning]:
    get = functools.cache(lambda name: evaluate(rotor.named(name)))
    if seal is not None and not seal.config.has_geometry:
        seal = None
    for found in (_power(get), _dynamics(get, seal), _ranges(get, rotor, seal)):
        yield from (DesignWarning(code, message) for code, message in found)


def _power(get: Lookup) -> Iterator[tuple[str, str]]:
    speed, surplus, core = get("speed"), get("alternator.power"), get("alternator.core_loss")
    if surplus < core - _SHORTFALL * get("friction"):
        drag = f"Friction, {get('friction'):.3g} W,"
        if surplus >= 0:
            drag = f"Friction with core loss, {get('friction') + core:.3g} W,"
        yield (
            "rotor-underpowered",
            f"{drag} exceeds the turbine's power, {get('turbine_power'):.3g} W, so the rotor "
            f"cannot reach {speed:.4g} rev/s. The disk takes "
            f"{get('disk.face_friction') + get('disk.rim_friction'):.3g} W of it. Lower the "
            "speed or disk.radius.",
        )
    if get("alternator.utilization") > _SLACK:
        yield (
            "alternator-overloaded",
            f"The alternator must absorb {surplus:.3g} W, but its peak at {speed:.4g} rev/s is "
            f"{get('alternator.peak_power'):.3g} W, so the rotor would run faster. Lower the flow "
            "or alternator.gap, or use a larger magnet.",
        )


def _dynamics(get: Lookup, seal: Any) -> Iterator[tuple[str, str]]:
    speed = get("speed")
    if speed > get("whirl_speed") * _SLACK:
        yield (
            "rotor-whirl",
            f"The speed, {speed:.4g} rev/s, is above the whirl speed, "
            f"{get('whirl_speed'):.4g} rev/s. The rotor would spiral out into its bearings.",
        )
    if speed > BENDING_LIMIT * get("bending_frequency") * _SLACK:
        yield (
            "rotor-bending",
            f"The speed, {speed:.4g} rev/s, is above {BENDING_LIMIT:.0%} of the first bending "
            f"frequency, {get('bending_frequency'):.4g} rev/s. Shorten or thicken the shaft.",
        )
    if get("overhang") * _SLACK < get("disk.thickness"):
        yield (
            "rotor-overhang",
            f"Equal bearing loads need an overhang of {millimetres(get('overhang'))}, but the disk "
            f"is {millimetres(get('disk.thickness'))} thick. A rotor that can be built whirls "
            "sooner. Use a lighter disk or a thicker shaft.",
        )
    gaps = {name: get(name) for name in ("bearing.clearance", "disk.radial_clearance")}
    gaps["rotor.clearance"] = get("clearance")
    if seal is not None:
        gaps["seal.clearance"] = evaluate(seal.named("running_clearance"))
    tightest = min(gaps, key=gaps.__getitem__)
    if get("peak_orbit") > gaps[tightest] * _SLACK:
        yield (
            "rotor-rubbing",
            f"On the way to speed, unbalance drives an orbit of {millimetres(get('peak_orbit'))}, "
            f"but {tightest} is {millimetres(gaps[tightest])}. Balance the rotor better.",
        )


def _ranges(get: Lookup, rotor: Any, seal: Any) -> Iterator[tuple[str, str]]:
    gas = rotor.gas[rotor.now]
    flow = evaluate(rotor.spent_gas[rotor.now].dens_mass), get("viscosity"), get("speed")
    taylor = {
        "the journals": taylor_number(*flow, get("radius"), get("bearing.clearance")),
        "the disk's rim": taylor_number(*flow, get("disk.radius"), get("disk.radial_clearance")),
    }
    laminar = {"the journals": get("bearing.friction"), "the disk's rim": get("disk.rim_friction")}
    if seal is not None:
        taylor["the seal"], laminar["the seal"] = seal.taylor_number(), get("seal.friction")
    if beyond := [place for place, number in taylor.items() if number > TAYLOR_LIMIT]:
        numbers = ", ".join(f"{taylor[place]:.0f} in {place}" for place in beyond)
        yield (
            "friction-understated",
            f"{sum(laminar[place] for place in beyond):.2g} W of the friction assumes laminar "
            f"films, but vortices raise it above a Taylor number of {TAYLOR_LIMIT:.0f}: it is "
            f"{numbers}.",
        )
    if get("disk.reynolds_number") > DISK_REYNOLDS_LIMIT:
        yield (
            "disk-reynolds",
            f"The disk's Reynolds number, {get('disk.reynolds_number'):.3g}, is above the "
            f"{DISK_REYNOLDS_LIMIT:.0e} to which its friction is trusted.",
        )
    if 2 * get("bearing.clearance") > get("bearing.hole_radius") * _SLACK:
        yield (
            "bearing-holes",
            f"bearing.clearance, {millimetres(get('bearing.clearance'))}, is more than half of "
            f"bearing.hole_radius, {millimetres(get('bearing.hole_radius'))}. The holes then limit "
            "the flow, not the gaps around them as the stiffness assumes.",
        )
    ideal = gas.params.fluid.gas_constant * evaluate(gas.temperature * gas.dens_mass)
    if abs((factor := evaluate(gas.pressure) / ideal) - 1) > COMPRESSIBILITY:
        yield (
            "bearing-real-gas",
            f"The journals are modelled for ideal gas, but p / (rho R T) is {factor:.3g}.",
        )
    pole = get("alternator.pole_diameter")
    section = min(pi * pole**2 / 4, 2 * pole * get("alternator.shell_thickness"))
    if (flux_density := get("alternator.flux") / section) > SATURATION:
        yield (
            "alternator-saturated",
            f"The flux density in the stator, {flux_density:.3g} T, is above the {SATURATION:g} T "
            "at which ferrite saturates. The voltage and peak power are overstated.",
        )
