"""CoolProp, the independent implementation that the fluids are checked against."""

import functools

import numpy as np
from CoolProp import CoolProp

from cryocycle.properties import get_fluid

# CoolProp's melting line for helium is too low, so that it would refuse some of the liquid.
CoolProp.set_config_bool(CoolProp.DONT_CHECK_PROPERTY_LIMITS, True)

NAMES = {
    "helium": "Helium",
    "hydrogen": "Hydrogen",
    "parahydrogen": "ParaHydrogen",
    "nitrogen": "Nitrogen",
    "neon": "Neon",
    "argon": "Argon",
    "oxygen": "Oxygen",
}


@functools.cache
def _backend(name):
    return CoolProp.AbstractState("HEOS", NAMES.get(name, name))


def coolprop(name, inputs, first, second):
    """CoolProp's state at a pair such as ``"PT"``. The next call overwrites it."""
    backend = _backend(name)
    backend.update(getattr(CoolProp, f"{inputs}_INPUTS"), first, second)
    return backend


@functools.cache
def datum(name):
    """What to add to CoolProp's enthalpy and entropy, found at one state of dilute gas."""
    ours = get_fluid(name).state(temperature=300, pressure=1e5)
    theirs = CoolProp.AbstractState("HEOS", NAMES.get(name, name))
    theirs.update(CoolProp.DmassT_INPUTS, ours.density, 300)
    return ours.enthalpy - theirs.hmass(), ours.entropy - theirs.smass()


def deviations(ours, theirs):
    """Relative differences. Enthalpy is measured in R T and entropy in R, having no true zero."""
    enthalpy, entropy = datum(ours.fluid.name)
    r = ours.fluid.gas_constant
    found = {
        "temperature": ours.temperature / theirs.T() - 1,
        "pressure": ours.pressure / theirs.p() - 1,
        "density": ours.density / theirs.rhomass() - 1,
        "enthalpy": (ours.enthalpy - enthalpy - theirs.hmass()) / (r * ours.temperature),
        "entropy": (ours.entropy - entropy - theirs.smass()) / r,
    }
    return {name: abs(deviation) for name, deviation in found.items()}


def single_phase_grid(fluid, temperatures, pressures):
    """Each state of a grid that is not solid."""
    return [
        fluid.state(temperature=t, pressure=p)
        for p in np.geomspace(*pressures)
        for t in np.geomspace(*temperatures)
        if t > 1.001 * fluid.lowest_temperature(p)
    ]
