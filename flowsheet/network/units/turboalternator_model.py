"""The blocks of a turbine's seal and rotor, and the equations that join them to the cycle."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from math import pi
from typing import Any

from pyomo.environ import Constraint, Var

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Role
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.flowsheet.network.units.turbine import TurbineModel
from cryocycle.flowsheet.off_design import expander_options
from cryocycle.unitmodels import Turboalternator, Turboexpander
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.radial_turbine.geometry import similarity_velocity_ratio
from cryocycle.unitmodels.turboalternator.names import FITS

#: The fraction of each fit that an optimum must leave to spare.
_SPARE = 0.01
#: While the cycle is still being estimated, the leak is held below this fraction of the flow.
_LARGEST_LEAK = 0.8
#: Where a freed speed starts, in rev/s, on a shaft whose bearings are not described.
_USUAL_SPEED = 1000.0
_SPEEDS = ("speed", "whirl_speed", "rigid_frequency", "conical_frequency", "bending_frequency")
_POWERS = {
    "turbine": "rotor.turbine_power",
    "journals": "bearing.friction",
    "disk_faces": "disk.face_friction",
    "disk_rim": "disk.rim_friction",
    "seal": "seal.friction",
    "windage": "rotor.windage",
    "alternator": "alternator.power",
    "alternator_peak": "alternator.peak_power",
}


class TurboalternatorModel(TurbineModel):
    """A turbine's block, with ``seal`` and ``rotor`` where the case has them."""

    unit: Any

    def __init__(self, unit: Any, context: Context) -> None:
        options = expander_options(context.spec, unit.suffix) | context.options(unit)
        super().__init__(unit, context.add(unit.name, Turboexpander(has_heat_leak=True, **options)))
        self._context = context
        self.seal: Any = None
        self.rotor: Any = None
        self._radius: Any = None
        self._speed: Any = self.block.stage.speed if self.wheel else None
        self._links: list[tuple[Any, Any]] = []
        self._leak_meets: Any = None

    def _add(self, part: str, component: Any) -> Any:
        return self._context.add(self.unit.part_name(part), component)

    def _link(self, variable: Any, source: Any) -> None:
        variable.unfix()
        self._links.append((variable, source))

    @property
    def _has_profile(self) -> bool:
        return self.seal is not None and self.seal.config.has_geometry

    def connect(self, models: Mapping[str, UnitModel]) -> None:
        unit = self.unit
        states = {
            s: end.state for m in models.values() for s, end in (m.inlets | m.outlets).items()
        }
        gas = states[unit.bearing_gas]
        if "warm_temperature" in unit.written:
            self.block.add_variable("warm_temperature", "K", "Temperature of the bearings")
            self.take_variables("warm_temperature")
        warm = self.quantities.setdefault("warm_temperature", gas.temperature)
        if unit.seal:
            self.seal = models[unit.seal.name].block
            self._link(self.seal.warm_temperature[0], warm)
            for model in (m for m in models.values() if m.unit.type == "mixer"):
                if unit.seal.leaks[0] in model.inlets:
                    self._leak_meets = model
        if unit.has_bearings:
            self._add_rotor(gas.pressure, warm)
        else:
            self._add_bare_shaft()
        if self._has_profile:
            self._link(self.seal.shaft_radius[0], self._radius)
            if self._speed is not None:
                self._link(self.seal.speed[0], self._speed)
        if self._links:
            equations = {i: own == source for i, (own, source) in enumerate(self._links)}
            self._add("hardware_links", Constraint(list(equations), rule=equations))
        if unit.has_curve:
            self._add_curve()
        elif unit.drives_law:
            diameter = self.block.add_variable("wheel_diameter", "m", "Diameter of the wheel")
            self.quantities["wheel.diameter"] = diameter
        # Where the two share a name, the seal holds it.
        found = {key: q for part in self._parts() for key, q in part.quantities().items()}
        found |= {"rotor.radius": self._radius, "rotor.speed": self._speed}
        self.quantities |= {key: found[key] for key in unit.parts if key in found}
        if "rotor.speed" in unit.law_quantities and self._speed is not None:
            self.quantities["rotor.speed"] = self._speed

    def _parts(self) -> list[Any]:
        return [part for part in (self.rotor, self.seal) if part is not None]

    def _add_bare_shaft(self) -> None:
        parts = self.unit.parts
        if "rotor.radius" in parts:
            start = parts["rotor.radius"].default
            radius = Var(initialize=start, units=pyomo_unit("m"), doc="Radius of the shaft")
            self._radius = self._add("shaft_radius", radius)
        if "rotor.speed" in self.unit.written and not self.wheel:
            speed = Var(initialize=_USUAL_SPEED, units=pyomo_unit("1/s"), doc="Shaft speed")
            self._speed = self._add("shaft_speed", speed)

    def _add_rotor(self, pressure: Any, temperature: Any) -> None:
        unit, context = self.unit, self._context
        rotor = Turboalternator(
            property_package=context.packages[unit.inlets[0]],
            holes=context.spec[f"{unit.name}.bearing.holes"],
            two_phase=False,
        )
        self.rotor = self._add("rotor", rotor)
        self._link(rotor.gas[0].pressure, pressure)
        self._link(rotor.gas[0].temperature, temperature)
        self._link(rotor.exhaust_pressure[0], self.block.properties_out[0].pressure)
        self._link(rotor.turbine_power[0], self.block.power[0])
        if self.wheel:
            self._link(rotor.speed[0], self._speed)
        else:
            self._speed = rotor.speed[0]
        self._radius = rotor.radius[0]
        if self._has_profile:
            self._link(rotor.seal_length[0], self.seal.length[0])
            self._link(rotor.seal_friction[0], self.seal.friction[0])
            self._link(rotor.seal_coupling[0], self.seal.coupling())

    def _add_curve(self) -> None:
        """Without a sized wheel, the wheel is cut into the end of the shaft."""
        self.take_variables("peak_efficiency", "velocity_ratio", "tip_speed")
        block = self.block
        self._tip_speed = (
            block.stage.tip_speed if self.wheel else 2 * pi * self._speed * self._radius
        )
        self._add("wheel_tip_speed", Constraint(expr=block.tip_speed[0] == self._tip_speed))

    def _follow_links(self) -> None:
        for variable, source in self._links:
            # Early on, a source may have no value yet.
            with suppress(ValueError):
                suggest(variable, evaluate(source))

    @contextmanager
    def _dimensions_fixed(self) -> Iterator[None]:
        """The parts estimate what is not fixed, so a freed dimension is fixed at its value."""
        inputs = [key for key, q in self.unit.parts.items() if q.role is Role.INPUT]
        variables = [self.quantities[key] for key in inputs]
        if self.rotor is not None and not self.wheel and self._speed.value is None:
            variables.append(self.rotor.speed_fraction[0])
        with _fixed([v for v in variables if v.value is not None]):
            yield

    def _estimate_shaft(self) -> None:
        """Set what does not depend on the turbine's power: the clearances, and then the speed."""
        self._follow_links()
        if self.seal is not None:
            self.seal.estimate_geometry()
            self._follow_links()
        if self.rotor is not None and not self.wheel:
            self.rotor.estimate_speed()
            self._follow_links()

    def _similarity_ratio(self) -> float:
        stage = self.block.stage
        numbers = stage.specific_speed, stage.specific_diameter, stage.head_factor
        return float(similarity_velocity_ratio(*map(evaluate, numbers)))

    def _estimate_turbine(self) -> None:
        held = []
        if self.wheel and self.unit.has_curve:
            held.append(self.block.velocity_ratio[0])
            suggest(held[0], self._similarity_ratio())
        elif self.unit.drives_law:
            diameter = self.block.wheel_diameter[0].value
            suggest(self.block.tip_speed[0], pi * diameter * self._speed.value)
        with _fixed(held):
            self.block.estimate()
        self._follow_links()

    def rate(self) -> Mapping[str, float]:
        unit, found = self.unit, {}
        with self._dimensions_fixed():
            self._estimate_shaft()
            if self.wheel:
                self._estimate_turbine()
                found = {key: evaluate(self.quantities[key]) for key in unit.rated()}
            elif unit.has_curve:
                found["tip_speed"] = evaluate(self._tip_speed)
            elif unit.drives_law:
                found["rotor.speed"] = self._speed.value
            if self._has_profile:
                seal = self.seal
                cold = seal.properties_out[0].temperature.value
                leakage, found["seal.heat_leak"] = seal.losses(
                    seal.profile_at(seal.profile_solver(), cold)
                )
                most = _LARGEST_LEAK * seal.properties_in[0].flow_mass.value
                found["seal.leakage"] = min(leakage, most)
        return {key: found[key] for key in unit.rated()}

    def estimate(self) -> None:
        with self._dimensions_fixed():
            self._estimate_shaft()
            self._estimate_turbine()
            if self.seal is not None:
                self.seal.estimate()
                self._follow_links()
            if self.rotor is not None:
                self.rotor.estimate()

    def verify(self) -> Iterator[DesignWarning]:
        about = self.unit.about
        try:
            for part in self._parts():
                part.dimensions()
            if self.seal is not None:
                self.seal.check()
        except InputError as error:
            raise NoSolutionError(about(f"The solution cannot be built. {error}")) from error
        except NoSolutionError as error:
            raise NoSolutionError(about(str(error))) from error
        self._refuse_leak_uphill()
        warnings = self.rotor.warnings(self.seal) if self.rotor is not None else []
        warnings += self.seal.warnings() if self.seal is not None else []
        yield from (DesignWarning(warning.code, about(warning.message)) for warning in warnings)
        yield from super().verify()

    def _refuse_leak_uphill(self) -> None:
        if (mixer := self._leak_meets) is None:
            return
        (mixed,) = (end.state.pressure.value for end in mixer.outlets.values())
        if mixed > (exhaust := self.block.properties_out[0].pressure.value) * (1 + 1e-6):
            raise NoSolutionError(
                f"The leak of {self.unit.name} leaves an exhaust at {exhaust:.6g} Pa, so it cannot "
                f"enter {mixer.unit.name} at {mixed:.6g} Pa. Lead it to a lower pressure."
            )

    def undefined(self) -> Iterable[str]:
        return self.rotor.undefined() if self.rotor is not None else ()

    def margins(self) -> Mapping[str, Any]:
        """What keeps an optimum possible to build."""
        margins: dict[str, Any] = {}
        if self.rotor is not None:
            sizes = self.rotor.quantities()
            margins |= {fit.rule: fit.spare(sizes) - _SPARE for fit in FITS}
        if self._has_profile:
            margins["the seal's grooves leave lands"] = self.seal.land_share[0] - _SPARE
        return {**super().margins(), **{self.unit.about(r): x for r, x in margins.items()}}

    def details(self) -> Mapping[str, Any]:
        """Data for figures, in SI.

        ``seals`` has lists from the cold end: ``position``, ``temperature`` and ``conduction``
        (towards the cold end). ``rotors`` has ``speeds`` (``speed``, ``whirl_speed`` and the
        ``rigid_``, ``conical_`` and ``bending_frequency``) and ``powers``, in which ``turbine`` is
        the sum of ``journals``, ``disk_faces``, ``disk_rim``, ``seal``, ``windage`` and
        ``alternator``. The last is negative if the rotor is underpowered, and may reach
        ``alternator_peak``.
        """
        details = dict(super().details())
        if self._has_profile:
            details["seals"] = self.seal.curves()
        if (rotor := self.rotor) is not None:
            details["rotors"] = {
                "speeds": {key: float(evaluate(rotor.named(key))) for key in _SPEEDS},
                "powers": {key: float(evaluate(rotor.named(n))) for key, n in _POWERS.items()},
            }
        return details


@contextmanager
def _fixed(variables: Iterable[Any]) -> Iterator[None]:
    free = [variable for variable in variables if not variable.fixed]
    for variable in free:
        variable.fix()
    try:
        yield
    finally:
        for variable in free:
            variable.unfix()
