"""The seal, rotor and plate stack of a Brayton stage, joined to its cycle."""

from collections.abc import Mapping
from contextlib import suppress
from math import exp, log, pi
from typing import Any

from pyomo.environ import Constraint, Var

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Specification
from cryocycle.flowsheet import hardware_names as names
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.seal.profile import ProfileSolver
from cryocycle.unitmodels.seal.unit import LabyrinthSeal
from cryocycle.unitmodels.turboalternator.names import FITS
from cryocycle.unitmodels.turboalternator.unit import Turboalternator

#: The share of each fit that an optimum must leave to spare.
_SPARE = 0.01
#: The step in log temperature at which the seal is solved for the coarse calculation.
_RUNG = 0.15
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


class Hardware:
    """Adds ``fs.seal`` and ``fs.rotor`` where the case has them. The plant wires the seal's ports.

    Args:
        supply: The state at the warm end, which also feeds the bearings.
        exhaust_pressure: That of the turbine, to which seal and bearings are open.
    """

    def __init__(self, spec: Specification, fs: Any, supply: Any, exhaust_pressure: Any) -> None:
        self.fs, self.supply, self.exhaust_pressure = fs, supply, exhaust_pressure
        self.stack = fs.recuperator.component("stack")
        self.seal: Any = None
        self.rotor: Any = None
        self.radius: Any = None
        self.speed: Any = None
        self._solver: ProfileSolver | None = None
        self._losses: dict[float, tuple[float, float]] = {}
        self._links: list[tuple[Any, Any]] = []
        self._has_profile = names.has_seal_geometry(spec.given)
        if names.has_seal(spec.given):
            self._add_seal(spec)
        self._add_shaft(spec)
        if self._links:
            fs.hardware_links = Constraint(
                range(len(self._links)), rule=lambda _, i: self._links[i][0] == self._links[i][1]
            )
        found = {}
        for unit in self._units():
            found.update(unit.quantities())
        found.update({"rotor.radius": self.radius, "rotor.speed": self.speed})
        self.quantities = {n: q for n, q in found.items() if n in spec.quantities and q is not None}

    def _units(self) -> list[Any]:
        """Where two units share a name, the later one holds it."""
        units = [self.stack, self.rotor, self.seal]
        return [unit for unit in units if unit is not None]

    def _link(self, variable: Any, source: Any) -> None:
        variable.unfix()
        self._links.append((variable, source))

    def _follow_links(self) -> None:
        for variable, source in self._links:
            # Early on, a source may have no value yet.
            with suppress(ValueError):
                suggest(variable, evaluate(source))

    def _add_seal(self, spec: Specification) -> None:
        counts = {key: spec[f"seal.{key}"] for key in ("grooves", "cells") if self._has_profile}
        self.fs.seal = seal = LabyrinthSeal(
            property_package=self.fs.properties,
            has_geometry=self._has_profile,
            rates=names.seal_rates(spec.given),
            **counts,
        )
        self.seal = seal
        self._link(seal.warm_temperature[0], self.supply.temperature)

    def _add_shaft(self, spec: Specification) -> None:
        fs, seal = self.fs, self.seal
        wheel = fs.turbine.component("stage")
        if names.has_machine(spec.given):
            self._add_rotor(spec, wheel)
        elif "rotor.radius" in spec:
            fs.shaft_radius = self.radius = Var(units=pyomo_unit("m"), doc="Radius of the shaft")
            if wheel is not None:
                self.speed = wheel.speed
            elif "rotor.speed" in spec:
                fs.shaft_speed = self.speed = Var(units=pyomo_unit("1/s"), doc="Shaft speed")
        if "turbine.peak_efficiency" in spec and wheel is None:
            self._link(fs.turbine.tip_speed[0], 2 * pi * self.speed * self.radius)
        if self._has_profile:
            self._link(seal.shaft_radius[0], self.radius)
            if self.speed is not None:
                self._link(seal.speed[0], self.speed)

    def _add_rotor(self, spec: Specification, wheel: Any) -> None:
        self.fs.rotor = rotor = Turboalternator(
            property_package=self.fs.properties, holes=spec["bearing.holes"], two_phase=False
        )
        self.rotor, self.radius, self.speed = rotor, rotor.radius[0], rotor.speed[0]
        self._link(rotor.gas[0].pressure, self.supply.pressure)
        self._link(rotor.gas[0].temperature, self.supply.temperature)
        self._link(rotor.exhaust_pressure[0], self.exhaust_pressure)
        self._link(rotor.turbine_power[0], self.fs.turbine.power[0])
        if "rotor.speed_fraction" not in spec:
            rotor.speed_fraction.unfix()
        if wheel is not None:
            self._link(rotor.speed[0], wheel.speed)
        if self._has_profile:
            self._link(rotor.seal_length[0], self.seal.length[0])
            self._link(rotor.seal_friction[0], self.seal.friction[0])
            self._link(rotor.seal_coupling[0], self.seal.coupling())

    def prepare(self) -> None:
        """Settle what does not depend on the cold end, once the inputs are fixed."""
        self._follow_links()
        if self.seal is not None:
            suggest(self.seal.properties_in[0].pressure, evaluate(self.exhaust_pressure))
            self.seal.estimate_geometry()
            self._follow_links()
        if self.rotor is not None and self.fs.turbine.component("stage") is None:
            self.rotor.estimate_speed()
            self._follow_links()
        if self._has_profile:
            self._solver, self._losses = self.seal.profile_solver(), {}

    def tip_speed(self) -> float:
        return self.fs.turbine.tip_speed[0].value

    def seal_losses(self, cold: float) -> tuple[float, float]:
        """The leakage and the heat leak, at this temperature after the seal."""
        if self._solver is None:
            return (0.0, 0.0) if self.seal is None else self.seal.losses(None)
        # The coarse calculation asks often, so it interpolates between profiles solved once.
        warm = self._solver.warm
        rung, share = divmod(log(warm / cold) / _RUNG, 1)
        for step in (rung, rung + 1):
            if step not in self._losses:
                profile = self.seal.profile_at(self._solver, warm * exp(-_RUNG * step))
                self._losses[step] = self.seal.losses(profile)
        (flow, heat), (colder_flow, colder_heat) = self._losses[rung], self._losses[rung + 1]
        return flow + share * (colder_flow - flow), heat + share * (colder_heat - heat)

    def finish(self) -> None:
        """Estimate the rotor, once the turbine and the seal have been."""
        self._follow_links()
        if self.rotor is not None:
            self.rotor.estimate()

    def verify(self) -> list[DesignWarning]:
        try:
            for unit in self._units():
                unit.dimensions()
        except InputError as error:
            raise NoSolutionError(f"The solution cannot be built. {error}") from error
        warnings = self.rotor.warnings(self.seal) if self.rotor is not None else []
        if self.seal is not None:
            self.seal.check()
            warnings += self.seal.warnings()
        return warnings + (self.stack.warnings() if self.stack is not None else [])

    def undefined(self) -> tuple[str, ...]:
        return self.rotor.undefined() if self.rotor is not None else ()

    def margins(self) -> dict[str, Any]:
        """What keeps an optimum possible to build."""
        margins: dict[str, Any] = {}
        if self.rotor is not None:
            sizes = self.rotor.quantities()
            margins.update({fit.rule: fit.spare(sizes) - _SPARE for fit in FITS})
        if self._has_profile:
            margins["the seal's grooves leave lands"] = self.seal.land_share[0] - _SPARE
        if self.stack is not None:
            fillets = 2 * self.stack.fillet[0] / self.stack.spacer_thickness[0]
            margins["the fillets fit on the spacers"] = 1 - fillets - _SPARE
        return margins

    def details(self) -> Mapping[str, Any]:
        """Data for figures, in SI.

        ``seal`` has lists from the cold end: ``position``, ``temperature`` and ``conduction``
        (towards the cold end). ``rotor`` has ``speeds`` (``speed``, ``whirl_speed`` and the
        ``rigid_``, ``conical_`` and ``bending_frequency``) and ``powers``, in which ``turbine`` is
        the sum of ``journals``, ``disk_faces``, ``disk_rim``, ``seal``, ``windage`` and
        ``alternator``. The last is negative if the rotor is underpowered, and may reach
        ``alternator_peak``.
        """
        details: dict[str, Any] = {}
        if self._has_profile:
            details["seal"] = self.seal.curves()
        if (rotor := self.rotor) is not None:
            details["rotor"] = {
                "speeds": {key: float(evaluate(rotor.named(key))) for key in _SPEEDS},
                "powers": {
                    key: float(evaluate(rotor.named(name))) for key, name in _POWERS.items()
                },
            }
        return details
