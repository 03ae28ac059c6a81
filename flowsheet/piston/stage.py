"""A floating-piston expander inside any flowsheet: its named quantities, checks and diagram."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.environ import Block, Constraint, Var, units, value

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.names import Role, Specification
from cryocycle.flowsheet.piston.stage_names import INPUTS, numbered, rejection_of
from cryocycle.flowsheet.plant import Least, Rebuild, smooth
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston.commands import BLOW_OUT, EXHAUST, INTAKE, PHASES
from cryocycle.unitmodels.piston.design import ALWAYS, AUTO, INERTIAL, RESERVOIRS
from cryocycle.unitmodels.piston.gauge import Unconfirmed
from cryocycle.unitmodels.piston.inspection import indicator_diagram
from cryocycle.unitmodels.piston.judging import MOST_RELATIVE_FLOW, TOUCHING, stop_margins
from cryocycle.unitmodels.piston.unit import CoarseMesh, PistonExpander

#: The mesh is not refined unasked beyond this many elements in a phase.
_MOST_REFINED = 12
#: With allowances for ringing, results repeat to this share, and margins to this of the stroke.
_ROUGH, _ROUGH_MARGIN = 2e-3, 3e-4


class PistonStage:
    """Adds a ``PistonExpander`` to ``fs``, under the names of ``stage_names``.

    Attributes:
        unit: The expander, which is ``fs.piston`` with the suffix. Its ports are left to wire.
        quantities: Its inputs and results by name, as a ``Plant`` wants them.
    """

    def __init__(self, fs: Any, package: Any, spec: Specification, suffix: str = "") -> None:
        self.suffix, self.name = suffix, f"piston{suffix}"
        self.unit = unit = PistonExpander(
            property_package=package,
            level=spec[f"{self.name}.level"],
            rejection=rejection_of(spec.given, suffix),
            elements=spec[f"{self.name}.elements"],
            ringing=spec[f"{self.name}.ringing"],
        )
        fs.add_component(self.name, unit)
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
        self._ties: list[tuple[Any, Any]] = []
        names: dict[str, Any] = {}
        for key in ("volume", "temperature"):
            own = self.unit.component(f"reservoir_{key}")
            members = {f"reservoirs.{key}_{r}": own[self.unit.now, r] for r in RESERVOIRS}
            names |= members
            if numbered(f"reservoirs.{key}", self.suffix) not in spec:
                continue
            common.add_component(key, shared := Var(units=units.get_units(own)))
            names[f"reservoirs.{key}"] = shared
            for name, member in members.items():
                if spec.quantities[numbered(name, self.suffix)].role is Role.RESULT:
                    member.unfix()
                    common.add_component(name.partition(".")[2], Constraint(expr=member == shared))
                    self._ties.append((member, shared))
        return names

    def _results(self) -> dict[str, Any]:
        unit, cycle, t = self.unit, self.unit.cycle, self.unit.now
        inlet, outlet = unit.properties_in[t], unit.properties_out[t]

        def margin(side: int, blow: int, approach: range) -> Least:
            """The piston turns round in a blow, or else is nearest as a phase ends."""
            nodes = [*(k + 1 for k in approach), *cycle.nodes_of([blow])]
            margins = (stop_margins(cycle.design, cycle.cold_volume[s])[side] for s in nodes)
            return Least(margin - cycle.ringing.overshoot[side] for margin in margins)

        names = {
            "piston.cooling": unit.cooling[t],
            "piston.flow": inlet.flow_mass,
            "piston.specific_cooling": inlet.enth_mass - outlet.enth_mass,
            "piston.efficiency": unit.efficiency[t],
            "piston.period": unit.period[t],
            "piston.work": unit.work[t],
            "piston.blow_by": unit.blow_by[t] if unit.config.level == INERTIAL else 0.0,
            "piston.cold_margin": margin(0, 0, range(EXHAUST, len(PHASES))),
            "piston.warm_margin": margin(1, BLOW_OUT, range(INTAKE, BLOW_OUT)),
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

    def sturdier(self, elements: int, most_elements: int) -> dict[str, Any]:
        """The setting to try after a failure: allowances for ringing, or else ``elements``."""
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
            if settings := self.sturdier(2 * self.unit.config.elements, _MOST_REFINED):
                raise Rebuild(f"{label}{error}", settings) from error
            raise NoSolutionError(f"{label}{error}") from error
        except NoSolutionError as error:
            raise type(error)(f"{label}{error}") from error
        except InputError as error:
            raise NoSolutionError(f"{label}{error}") from error

    def estimate(self) -> None:
        """Estimate the unit from its inlet's pressure and enthalpy and its outlet's pressure."""
        for member, shared in self._ties:
            suggest(member, shared.value)
        with self._naming():
            self.unit.estimate()

    def allow_for_ringing(self, **options: float) -> bool:
        with self._naming():
            return bool(self.unit.allow_for_ringing(**options))

    def verify(self) -> list[DesignWarning]:
        with self._naming():
            warnings = self.unit.check()
        label = f"In {self.name}: " if self.suffix else ""
        return [DesignWarning(w.code, label + w.message) for w in warnings]

    def margins(self) -> dict[str, Any]:
        """What keeps an optimum a cycle with both its strokes, each of which ends in time."""
        cycle, d = self.unit.cycle, self.unit.cycle.design
        margins = {}
        for k, travel in (
            (INTAKE, d.cutoff_volume - cycle.cold_volume[INTAKE]),
            (EXHAUST, cycle.cold_volume[EXHAUST] - d.recompression_volume),
        ):
            stroke = f"the {PHASES[k]} stroke of {self.name}"
            margins[f"{stroke} is not skipped"] = travel / d.swept_volume - 0.01
            if d.inertial:
                margins[f"{stroke} ends in time"] = 0.95 - cycle.duration[k] / d.stroke_time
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
        """That of the results that rest on measured allowances, as ``Plant.roughness`` wants it."""
        if not value(self.unit.cycle.ringing.in_use):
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
        ``energy_imbalance`` are shares of the throughput and of the work.
        """
        unit, design = self.unit, self.unit.design()
        mass, energy = unit.imbalances()
        return {
            **indicator_diagram(unit.cycle),
            "phases": [phase.summary() for phase in unit.phases()],
            "reservoir_pressures": {r: unit.reservoir_pressure[unit.now, r]() for r in RESERVOIRS},
            "stops": list(design.stops),
            "mass_imbalance": mass,
            "energy_imbalance": energy,
        }
