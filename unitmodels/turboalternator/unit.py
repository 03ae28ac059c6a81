"""The turboalternator's rotor as an IDAES unit."""

from collections.abc import Iterable, Iterator, Mapping
from math import pi
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint
from scipy.optimize import brentq

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Quantity
from cryocycle.properties.solids import COPPER, TITANIUM
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.films import film_coupling, long_film_coupling, petroff_power
from cryocycle.unitmodels.hardware import HardwareUnitData, count_option
from cryocycle.unitmodels.seal.names import LENGTH as SEAL_LENGTH
from cryocycle.unitmodels.turboalternator import alternator, bearings, checks, names, shaft

_TITANIUM = shaft.isotropic(TITANIUM.density, TITANIUM.youngs_modulus, TITANIUM.poisson_ratio)
_INNER = (
    Quantity("rotor.turbine_power", "W", "Power that the gas gives to the wheel"),
    Quantity("rotor.exhaust_pressure", "Pa", "Pressure to which the bearings exhaust"),
    Quantity("rotor.tip_speed", "m/s", "Speed of the shaft's surface"),
    Quantity("rotor.tilting_inertia", "kg*m**2", "Moment of inertia about a diameter"),
    Quantity("rotor.viscosity", "Pa*s", "Viscosity of the gas in the cartridge"),
    Quantity("rotor.heat_capacity_ratio", "", "cp / cv of that gas"),
    Quantity("seal.friction", "W", "Viscous heating in the seal", default=0.0),
    Quantity("seal.coupling", "m", "Cross-coupled stiffness of the seal over mu Omega", default=0),
    Quantity("bearing.pocket_ratio", "", "Share of the pressure difference left in the pockets"),
    Quantity("alternator.flux", "Wb", "Peak flux through a pole"),
)


class TurboalternatorScaler(MagnitudeScaler):
    """Scales a ``Turboalternator`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        friction = model.friction[model.now].value
        yield from ((model.alternator_power, friction), (model.seal_friction, 0.01 * friction))
        yield model.overhang, model.bearing_length[model.now].value


class TurboalternatorInitializer(EstimateInitializer):
    """Initialises a ``Turboalternator`` from its bearing gas and turbine power."""

    def fix_initialization_states(self, model: Any) -> None:
        """Hold whatever the flowsheet supplies to the rotor."""
        gas = model.gas[model.now]
        gas.pressure.fix()
        if not gas.enth_mass.fixed:
            gas.temperature.fix()
        for name in ("exhaust_pressure", "turbine_power", "seal_friction", "seal_coupling"):
            model.named(name).fix()


Turboalternator: Any  # made by the decorator below


@declare_process_block_class("Turboalternator")
class TurboalternatorData(HardwareUnitData):
    """A shaft on two hydrostatic gas journals, with a thrust disk and an alternator.

    It has no ports. Fix the pressure and temperature of ``gas``, which feeds the bearings, their
    ``exhaust_pressure``, and ``turbine_power``; or equate them to a flowsheet's. The dimensions
    and ``speed_fraction`` start fixed; to give ``speed`` instead, unfix the fraction. The overhang
    is solved for so that the journals carry equal loads. The disk turns in ``spent_gas``.
    """

    table = "rotor"
    default_scaler = TurboalternatorScaler
    default_initializer = TurboalternatorInitializer

    CONFIG = HardwareUnitData.CONFIG()
    CONFIG.declare("holes", count_option(names.HOLES))

    def build(self) -> None:
        super().build()
        gas = self.add_state("gas", inlet=True)
        self.add_dimensions([*names.DIMENSIONS, SEAL_LENGTH])
        self.declare([*names.RESULTS, *_INNER, names.SPEED_FRACTION, names.SPEED])
        for name in ("rotor.turbine_power", "rotor.exhaust_pressure"):
            self.unknown(name)
        for name in ("seal.friction", "seal.coupling", "rotor.speed_fraction"):
            self.unknown(name).fix()
        self.define("rotor.viscosity", gas.visc_d)
        spent = self.add_state("spent_gas")
        self.spent_flow = Constraint(expr=spent.flow_mass == gas.flow_mass)
        self.spent_pressure = Constraint(expr=spent.pressure == self.named("exhaust_pressure"))
        self.spent_temperature = Constraint(expr=spent.temperature == gas.temperature)
        self.define("rotor.heat_capacity_ratio", spent.cp_mass / spent.cv_mass)
        self._add_shaft()
        self._add_journals()
        self._add_dynamics()
        self._add_friction()
        self._add_alternator()
        self._add_load()

    def _all(self, *keys: str) -> list[Any]:
        return [self.named(key) for key in keys]

    def _add_shaft(self) -> None:
        get, density, stress = self.named, pyomo_unit("kg/m**3"), pyomo_unit("Pa")
        half_cartridge = get("bearing.length") + get("alternator.length") / 2
        front = sum(self._all("wheel_length", "seal.length", "gap_length")) + half_cartridge
        shape = (
            get("radius"),
            front,
            get("bore_diameter") / 2,
            get("bore_length"),
            get("magnet.diameter") / 2,
            *self._all("magnet.length", "disk.radius", "disk.thickness"),
        )
        units = density, stress, stress
        material = shaft.Material(*(n * unit for n, unit in zip(_TITANIUM, units, strict=True)))
        body = shaft.Shaft(material, alternator.MAGNET_DENSITY * density, *shape)
        rear = half_cartridge + self.define("rotor.overhang", body.balanced_rear() - half_cartridge)
        self.define("rotor.mass", body.mass(rear))
        self.derive("rotor.length", front + rear)
        self.derive("rotor.tilting_inertia", body.tilting_inertia(rear))
        bending = shaft.assembly_bending_frequency
        self.derive(
            "rotor.bending_frequency", bending(_TITANIUM, alternator.MAGNET_DENSITY, rear, *shape)
        )
        self.derive("rotor.torsional_frequency", body.torsional_frequency(rear))
        self.derive("rotor.axial_frequency", body.axial_frequency(rear))

    def _add_journals(self) -> None:
        get, gas, holes = self.named, self.gas[self.now], self.config.holes
        exhaust, gamma = get("exhaust_pressure"), get("heat_capacity_ratio")
        difference = (1 - get("bearing.throttle")) * (gas.pressure - exhaust)
        ratio = self.unknown("bearing.pocket_ratio")
        ratio.setlb(0)
        supply, pocket = exhaust + difference, exhaust + ratio * difference
        energy = self.package().fluid.gas_constant * pyomo_unit("J/kg/K") * gas.temperature
        journal = self._all("radius", "bearing.length", "bearing.clearance")
        flow = self.derive(
            "bearing.flow", bearings.film_flow(pocket, exhaust, energy, get("viscosity"), *journal)
        )
        curtains = 2 * pi * holes * get("bearing.hole_radius") * get("bearing.clearance")
        flux = flow / (get("bearing.discharge_coefficient") * curtains)
        self.pocket_balance = Constraint(
            expr=flux**2 == bearings.squared_hole_flux(pocket, supply, energy, gamma)
        )
        self.gas_use = Constraint(expr=gas.flow_mass == 2 * flow)
        stiffness = bearings.journal_stiffness(holes, pocket, supply, exhaust, gamma, *journal)
        self.define("bearing.stiffness", get("bearing.stiffness_factor") * stiffness)

    def _add_dynamics(self) -> None:
        """Whirl sets in where cross-coupling overcomes the journals' damping (eq. 2.35)."""
        get = self.named
        stiffness, mass = 2 * get("bearing.stiffness"), get("mass")
        rigid = self.derive("rotor.rigid_frequency", (stiffness / mass) ** 0.5 / (2 * pi))
        arm = (get("bearing.length") + get("alternator.length")) / 2
        tilting = arm * (stiffness / get("tilting_inertia")) ** 0.5 / (2 * pi)
        self.derive("rotor.conical_frequency", tilting)
        journals = 2 * long_film_coupling(
            *self._all("radius", "bearing.length", "bearing.clearance")
        )
        rim = film_coupling(*self._all("disk.radius", "disk.thickness", "disk.radial_clearance"))
        whirl = self.define(
            "rotor.whirl_speed", 2 * rigid * journals / (journals + rim + get("seal.coupling"))
        )
        speed = self.define("rotor.speed", get("speed_fraction") * whirl)
        speed.setlb(0)
        self.derive("rotor.tip_speed", 2 * pi * speed * get("radius"))

        # In an orbit at shaft speed, cross-coupling cancels half of the journals' damping.
        damping_ratio = get("viscosity") * journals / (4 * pi * mass * rigid)
        for name, law in (
            ("rotor.orbit", shaft.orbit_magnification),
            ("rotor.peak_orbit", shaft.peak_magnification),
        ):
            self.derive(name, get("unbalance") * law(speed / rigid, damping_ratio))

    def _add_friction(self) -> None:
        get, density = self.named, self.spent_gas[self.now].dens_mass
        viscosity, speed, disk = self._all("viscosity", "speed", "disk.radius")
        journals = 2 * get("bearing.length")
        films = {
            "bearing.friction": (get("radius"), journals, get("bearing.clearance")),
            "disk.rim_friction": (disk, get("disk.thickness"), get("disk.radial_clearance")),
            "rotor.windage": (get("radius"), get("length") - journals, get("clearance")),
        }
        terms = [
            self.derive(name, petroff_power(viscosity, speed, *film))
            for name, film in films.items()
        ]
        reynolds = self.derive(
            "disk.reynolds_number", 2 * pi * speed * disk**2 * density / viscosity
        )
        coefficient = bearings.moment_coefficient(reynolds, get("disk.axial_clearance") / disk)
        faces = bearings.face_friction(coefficient, density, speed, disk)
        terms += [self.derive("disk.face_friction", faces), get("seal.friction")]
        friction = self.define("rotor.friction", sum(terms))
        self.define("alternator.power", get("turbine_power") - friction)

    def _add_alternator(self) -> None:
        get = self.named
        gap, pole, pole_length, lip, shell, turns, wire, lead = (
            get(f"alternator.{key}")
            for key in (
                *("gap", "pole_diameter", "pole_length", "lip_diameter", "shell_thickness"),
                *("turns", "wire_diameter", "lead_length"),
            )
        )
        magnet = self._all("magnet.diameter", "magnet.length")
        height = pole_length + get("alternator.lip_thickness")
        bore = alternator.shell_bore(magnet[0] / 2 + gap, height, lip)
        stator = alternator.stator_reluctance(
            gap, pole, pole_length, lip, bore, shell, get("alternator.permeability")
        )
        both = 1 / (1 / stator + 1 / alternator.leakage_reluctance(gap, *magnet))
        strength = self._all("magnet.remanence", "magnet.coercivity")
        flux = self.define(
            "alternator.flux", alternator.magnet_flux(both, *magnet, *strength) * both / stator
        )
        speed, temperature = get("speed"), self.gas[self.now].temperature
        self.derive("alternator.voltage", 2 * pi * speed * turns * flux / 2**0.5)
        self.define("alternator.reactance", 2 * pi * speed * turns**2 / both)
        self.define(
            "alternator.internal_resistance",
            alternator.internal_resistance(
                temperature, speed, turns, get("alternator.layers"), pole, wire, lead
            ),
        )
        face, ring = pi * pole**2 / 4, pole * shell
        poles = alternator.ferrite_loss(speed, flux / face, 6 * face * pole_length)
        # The flux divides between the two halves of the shell.
        yoke = alternator.ferrite_loss(speed, flux / (2 * ring), pi * (2 * bore + shell) * ring)
        self.derive("alternator.core_loss", poles + yoke)
        room = COPPER.conductivity_integral(alternator.ROOM_TEMPERATURE) * pyomo_unit("W/m")
        conducted = room - COPPER.conductivity_integral(temperature)
        self.derive("alternator.lead_heat_leak", 6 * pi * wire**2 / 4 * conducted / lead)

    def _add_load(self) -> None:
        """Shaft power is ``3 I**2 R`` plus the core loss. Nothing here constrains the rotor."""
        power, core, voltage, reactance, internal = (
            self.named(f"alternator.{key}")
            for key in ("power", "core_loss", "voltage", "reactance", "internal_resistance")
        )
        peak = core + alternator.peak_electric_power(voltage, reactance, internal)
        self.derive("alternator.utilization", power / self.derive("alternator.peak_power", peak))
        total = alternator.circuit_resistance(power - core, voltage, reactance)
        load = self.derive("alternator.load_resistance", total - internal)
        current = self.derive("alternator.current", voltage / (total**2 + reactance**2) ** 0.5)
        self.derive("alternator.load_power", 3 * current**2 * load)
        self.derive("alternator.copper_loss", 3 * current**2 * internal)

    def geometry_problems(self, values: Mapping[str, float]) -> Iterator[str]:
        return names.geometry_problems(values)

    def estimate_speed(self) -> None:
        """Set what does not depend on the turbine: shaft, journals, whirl and speed."""
        self.dimensions()
        gas, get = self.gas[self.now], self.named
        if gas.enth_mass.fixed:
            gas.estimate()
        else:
            gas.assign(pressure=gas.pressure.value, temperature=gas.temperature.value)
        if not 0 < get("exhaust_pressure").value < gas.pressure.value:
            raise NoSolutionError(
                f"The bearings exhaust at {get('exhaust_pressure').value:.6g} Pa, which must be "
                f"above 0 and below their supply pressure, {gas.pressure.value:.6g} Pa."
            )
        spent = self.spent_gas[self.now]
        spent.assign(pressure=get("exhaust_pressure").value, temperature=gas.temperature.value)
        self.follow(self.viscosity, self.heat_capacity_ratio, self.overhang, self.mass)

        def imbalance(ratio: float) -> float:
            suggest(get("bearing.pocket_ratio"), ratio)
            return evaluate(self.pocket_balance.body)

        imbalance(brentq(imbalance, 0, 1, xtol=1e-14))
        for state in (gas, spent):
            suggest(state.flow_mass, 2 * evaluate(get("bearing.flow")))
        self.follow(self.bearing_stiffness, self.whirl_speed)
        if get("speed_fraction").fixed:
            self.follow(self.speed)
        else:
            suggest(get("speed_fraction"), get("speed").value / get("whirl_speed").value)

    def estimate(self) -> None:
        """Set every unfixed variable from the gas, the turbine's power and the fixed ones."""
        self.estimate_speed()
        self.follow(self.friction, self.alternator_power, self.alternator_flux)
        self.follow(self.alternator_reactance, self.alternator_internal_resistance)

    def undefined(self) -> tuple[str, ...]:
        """With too little power or too much, no load resistance holds the speed."""
        power, core, peak = (
            evaluate(self.named(f"alternator.{key}"))
            for key in ("power", "core_loss", "peak_power")
        )
        return () if core < power <= peak else tuple(q.name for q in names.LOAD_RESULTS)

    def warnings(self, seal: Any = None) -> list[DesignWarning]:
        """Why the solved rotor might not work. Pass its ``LabyrinthSeal``, if it has one."""
        return list(checks.warnings(self, seal))

    def _get_stream_table_contents(self, time_point: float = 0) -> None:
        return None
