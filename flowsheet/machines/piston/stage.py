"""A floating-piston expander inside any flowsheet: its named quantities, checks and diagram."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pyomo.environ import Block, Constraint, Var, units

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.names import Role, Specification
from cryocycle.flowsheet.machines.piston.simulation_tables import indicator_diagram
from cryocycle.flowsheet.machines.piston.stage_names import INPUTS, numbered, rejection_of
from cryocycle.flowsheet.plant import Least, Rebuild, smooth
from cryocycle.solver.interface import solve_block
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston import solved_cycle
from cryocycle.unitmodels.piston.checks import MOST_RELATIVE_FLOW, TOUCHING
from cryocycle.unitmodels.piston.commands import EXHAUST, INTAKE, PHASES
from cryocycle.unitmodels.piston.design import (
    ALWAYS,
    AUTO,
    INERTIAL,
    RESERVOIRS,
    SAME_INPUTS,
    Design,
    relative_changes,
)
from cryocycle.unitmodels.piston.ringing import Unconfirmed
from cryocycle.unitmodels.piston.unit import CoarseMesh, PistonExpander

#: The most elements in a phase that are tried unasked: for accuracy, and after a failed solve.
_MOST_REFINED, _MOST_RETRIED = 12, 6
_ITERATIONS = 30
#: Above this supply temperature, helium's cycle is close to the one stepped on the ideal gas.
_NEARLY_IDEAL, _COOLING_STEPS = 80.0, 8
#: Stepped results repeat to this fraction, and their margins to this fraction of the stroke.
_ROUGH, _ROUGH_MARGIN = 2e-3, 3e-4
#: A rating, or the slopes for an optimiser, serve for inputs within this fraction of their own.
_NEARBY = 0.025


class PistonStage:
    """Adds a ``PistonExpander`` to ``fs``, under the names of ``stage_names``.

    Attributes:
        unit: The expander, which is ``fs.piston`` with the suffix. Its ports are left to wire.
        quantities: Its inputs and results by name, as a ``Plant`` wants them.
    """

    def __init__(
        self,
        fs: Any,
        package: Any,
        spec: Specification,
        suffix: str = "",
        add: Callable[[str, Any], Any] | None = None,
    ) -> None:
        """``add`` puts a block on the flowsheet under a name, in place of ``fs.add_component``."""
        self.suffix, self.name = suffix, numbered("piston.", suffix).removesuffix(".")
        self._rated: tuple[Design, tuple[float, float]] | None = None
        self.unit = unit = PistonExpander(
            property_package=package,
            level=spec[f"{self.name}.level"],
            rejection=rejection_of(spec.given, suffix),
            elements=spec[f"{self.name}.elements"],
            ringing=spec[f"{self.name}.ringing"],
        )
        (add or fs.add_component)(self.name, unit)
        t = unit.now
        names = {
            name: unit.component(field)[t]
            for name, (field, _, _) in INPUTS.items()
            if unit.component(field) is not None
        }
        names |= self._share_reservoir_inputs(spec) | self._results()
        self.quantities = {numbered(name, suffix): item for name, item in names.items()}

    def _share_reservoir_inputs(self, spec: Specification) -> dict[str, Any]:
        """Tie each reservoir that has no value of its own to the common one."""
        self.unit.common = common = Block(concrete=True)
        names: dict[str, Any] = {}
        for key in ("volume", "temperature"):
            own = self.unit.component(f"reservoir_{key}")
            members = {f"reservoirs.{key}_{r}": own[self.unit.now, r] for r in RESERVOIRS}
            names |= members
            if numbered(f"reservoirs.{key}", self.suffix) not in spec.quantities:
                continue
            common.add_component(key, shared := Var(units=units.get_units(own)))
            names[f"reservoirs.{key}"] = shared
            for name, member in members.items():
                if spec.quantities[numbered(name, self.suffix)].role is Role.RESULT:
                    member.unfix()
                    common.add_component(name.partition(".")[2], Constraint(expr=member == shared))
                    self.unit.tied_to[member] = shared
        return names

    def _results(self) -> dict[str, Any]:
        unit, t = self.unit, self.unit.now
        inlet, outlet = unit.properties_in[t], unit.properties_out[t]
        names = {
            "piston.cooling": unit.cooling[t],
            "piston.flow": inlet.flow_mass,
            "piston.specific_cooling": inlet.enth_mass - outlet.enth_mass,
            "piston.efficiency": unit.efficiency[t],
            "piston.period": unit.period[t],
            "piston.work": unit.work[t],
            "piston.blow_by": unit.blow_by[t] if unit.config.level == INERTIAL else 0.0,
            "piston.cold_margin": Least(unit.stop_margin["cold", :]),
            "piston.warm_margin": Least(unit.stop_margin["warm", :]),
        }
        for r in RESERVOIRS:
            taken_in = unit.relative_flow[t, r] * unit.reservoir_volume[t, r]
            names |= {
                f"reservoirs.pressure_{r}": unit.reservoir_pressure[t, r],
                f"reservoirs.heat_{r}": unit.heat_rejected[t, r],
                f"reservoirs.relative_flow_{r}": unit.relative_flow[t, r],
                f"reservoirs.least_volume_{r}": taken_in / MOST_RELATIVE_FLOW,
            }
        return names

    def _fallback_settings(self, elements: int, most_elements: int) -> dict[str, Any]:
        """The setting to try after a failure: results by time stepping, or else ``elements``."""
        config = self.unit.config
        if config.level == INERTIAL and config.ringing == AUTO:
            return {f"{self.name}.ringing": ALWAYS}
        return {f"{self.name}.elements": elements} if elements <= most_elements else {}

    @contextmanager
    def _naming(self) -> Iterator[None]:
        """Say which expander failed, where there are several."""
        label = f"In {self.name}: " if self.suffix else ""
        try:
            yield
        except (CoarseMesh, Unconfirmed) as error:
            if settings := self._fallback_settings(2 * self.unit.config.elements, _MOST_REFINED):
                raise Rebuild(f"{label}{error}", settings) from error
            raise NoSolutionError(f"{label}{error}") from error
        except NoSolutionError as error:
            raise type(error)(f"{label}{error}") from error
        except InputError as error:
            raise NoSolutionError(f"{label}{error}") from error

    def _share_values(self) -> None:
        for member, shared in self.unit.tied_to.items():
            suggest(member, shared.value)

    def rating(self) -> tuple[float, float]:
        """``PistonExpander.rating``. It is kept for inputs nearby, which hides its sawtooth."""
        self._share_values()
        design = self.unit.design()
        if self._rated is None or np.abs(relative_changes(self._rated[0], design)).max() > _NEARBY:
            with self._naming():
                self._rated = design, self.unit.rating()
        before, (efficiency, volume_flow) = self._rated
        return efficiency, volume_flow * design.throttle / before.throttle

    def estimate(self) -> None:
        """Estimate the unit from its inlet's pressure and enthalpy and its outlet's pressure."""
        self._share_values()
        with self._naming():
            self.unit.estimate()

    def initialize(self, block: Any) -> None:
        """Solve ``block`` from cold. It is the unit or holds it, with the unit's supply fixed."""
        unit = self.unit
        supplied = unit.properties_in[unit.now].temperature.value
        try:
            return self._solve_through(block, [supplied])
        except ConvergenceError as error:
            failure = error
        stepped_on_other_gas = unit.config.level != INERTIAL and unit.package().fluid.condenses
        if stepped_on_other_gas and supplied < _NEARLY_IDEAL:
            with suppress(NoSolutionError):
                cooler = np.geomspace(_NEARLY_IDEAL, supplied, _COOLING_STEPS).tolist()
                return self._solve_through(block, cooler)
            check_deadline()
        # A valve or a stop can chatter between two collocation points. Another mesh moves them.
        if settings := self._fallback_settings(unit.config.elements + 1, _MOST_RETRIED):
            raise Rebuild(str(failure), settings)
        raise failure

    def _solve_through(self, block: Any, temperatures: list[float]) -> None:
        """Estimate at the first supply temperature, and solve at each in turn."""
        unit = self.unit
        supply = unit.properties_in[unit.now].temperature
        try:
            supply.set_value(temperatures[0])
            self.estimate()
            for temperature in temperatures:
                supply.set_value(temperature)
                unit.default_scaler().variable_scaling_routine(unit, overwrite=True)
                solve_block(block, persist=False, max_iter=_ITERATIONS)
            unit.phases()
        finally:
            supply.set_value(temperatures[-1])

    def measure_slopes(self, also: Sequence[Any]) -> list[tuple[Any, tuple[float, float]]]:
        """As ``Plant.measure_slopes``."""
        if not self.unit.is_stepped:
            return []
        with self._naming():
            self.unit.measure_slopes(also, SAME_INPUTS if also else _NEARBY)
        surrogate = self.unit.surrogate
        return [(surrogate.inputs[n].variable, s.span) for n, s in surrogate.secants.items()]

    def allow_for_ringing(self, **options: float) -> bool:
        with self._naming():
            return bool(self.unit.allow_for_ringing(**options))

    def verify(self) -> list[DesignWarning]:
        with self._naming():
            warnings = self.unit.check()
        label = f"In {self.name}: " if self.suffix else ""
        return [DesignWarning(w.code, label + w.message) for w in warnings]

    def margins(self) -> dict[str, Any]:
        """What keeps each stroke of an optimum within its time and, if collocated, present."""
        cycle, d = self.unit.cycle, self.unit.cycle.design
        margins = {}
        for k, travel in (
            (INTAKE, d.cutoff_volume - cycle.cold_volume[INTAKE]),
            (EXHAUST, cycle.cold_volume[EXHAUST] - d.recompression_volume),
        ):
            stroke = f"the {PHASES[k]} stroke of {self.name}"
            if not self.unit.is_stepped:
                margins[f"{stroke} is not skipped"] = travel / d.swept_volume - 0.01
            if d.inertial:
                duration = self.unit.per_cycle[f"{PHASES[k]}_time"]
                margins[f"{stroke} ends in time"] = 0.95 - duration / d.stroke_time
        return margins

    def plateaus(self) -> dict[str, tuple[str, int]]:
        """The margins to the stops that the piston touches, as ``Plant.plateaus`` wants them."""
        remedies = {
            f"{self.name}.cold_margin": (f"{self.name}.recompression_volume", 1),
            f"{self.name}.warm_margin": (f"{self.name}.cutoff_volume", -1),
        }
        touching = TOUCHING * self.unit.swept_volume[0].value
        return {
            m: r for m, r in remedies.items() if evaluate(smooth(self.quantities[m])) < touching
        }

    def roughness(self) -> dict[str, float]:
        """That of results that come from time stepping, as ``Plant.roughness`` wants it."""
        if not self.unit.is_stepped:
            return {}
        margin = _ROUGH_MARGIN * self.unit.swept_volume[0].value
        return {
            numbered(name, self.suffix): (
                margin if name.endswith("_margin") else _ROUGH * abs(evaluate(result))
            )
            for name, result in self._results().items()
        }

    def details(self) -> dict[str, Any]:
        """Plain data for figures, in SI.

        ``time``, ``phase``, ``cold_volume``, ``cold_pressure``, ``warm_pressure``,
        ``cold_temperature`` and ``warm_temperature`` are lists round the closed cycle. ``phases``
        lists each one's ``name``, ``duration`` and ``ending``. ``reservoir_pressures`` is by name,
        ``stops`` holds the cold volumes at the two stops, and ``mass_imbalance`` and
        ``energy_imbalance`` are fractions of the throughput and of the work.
        """
        unit, design = self.unit, self.unit.design()
        if unit.is_stepped:
            return indicator_diagram(unit.ringing.design, unit.ringing.cycle, unit.package().fluid)
        mass, energy = unit.imbalances()
        return {
            **solved_cycle.indicator_diagram(unit.cycle),
            "phases": [phase.summary() for phase in unit.phases()],
            "reservoir_pressures": {r: unit.reservoir_pressure[unit.now, r]() for r in RESERVOIRS},
            "stops": list(design.stops),
            "mass_imbalance": mass,
            "energy_imbalance": energy,
        }
