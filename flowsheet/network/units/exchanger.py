"""A counterflow exchanger of two or more streams."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from cryocycle.core.names import NON_NEGATIVE, OPEN_FRACTION, Quantity, Range, Role, Specification
from cryocycle.flowsheet.equipment import Passage
from cryocycle.flowsheet.network.formulas import (
    Atom,
    Formula,
    Function,
    Point,
    Ratio,
    Sum,
    dome_distance,
    energy,
    flow,
    pressure,
    state,
    temperature,
)
from cryocycle.flowsheet.network.laws import WithLaws
from cryocycle.flowsheet.network.unit import (
    Connection,
    Context,
    Guess,
    Path,
    Scatter,
    Unit,
    UnitModel,
    drop,
    loss,
    option,
    variable,
)
from cryocycle.flowsheet.network.units.catalyst import Catalyst
from cryocycle.flowsheet.network.units.core import FACTOR, Core
from cryocycle.flowsheet.network.units.effectiveness import Effectiveness
from cryocycle.flowsheet.network.units.stack import Stack
from cryocycle.unitmodels.exchanger.composite import Curves, Pass

MOST_PASSES = 12
#: Each pass is sampled at this many points in the shortcut model.
_POINTS = 33
_RATINGS = ("ua", "pinch", "effectiveness", "warm_difference", "cold_difference")
_EFFECTIVENESS = variable(
    "effectiveness", "", "duty over the largest that the inlets allow", OPEN_FRACTION
)
_HEAT_LEAK = loss("heat_leak", "W", "heat from the surroundings, which the cold passes take up")
_MESH = Quantity(
    "mesh",
    "",
    "adaptive cells, which are the default, or cells of equal duty for two streams",
    Role.SETTING,
    optional=True,
    kind=str,
    choices=("adaptive", "equal"),
)
_AXIAL_HEAT = variable("axial_heat", "W", "heat conducted from end to end", NON_NEGATIVE)


class Exchanger(WithLaws):
    type = kind = "exchanger"
    summary = "Counterflow heat exchange between hot and cold passes, which may boil or condense"
    connections = (
        Connection("hot", "passes", 'the passes that lose heat, each "in -> out"', 1, MOST_PASSES),
        Connection("cold", "passes", "the passes that gain heat", 1, MOST_PASSES),
        Connection(
            "independent",
            "streams",
            "the outlets that need not leave at the temperature of the others on their side",
            0,
            2 * MOST_PASSES,
        ),
    )
    limited = ("pressure_drop", "heat_leak", "pass_duty", "pinch", "axial_resistance")

    @cached_property
    def sides(self) -> dict[str, list[Path]]:
        links = {side: self.links[side] for side in ("hot", "cold")}
        return {side: list(zip(ends[::2], ends[1::2], strict=True)) for side, ends in links.items()}

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        return (*self.sides["hot"], *self.sides["cold"])

    @cached_property
    def catalyst(self) -> Catalyst:
        return Catalyst(self)

    @cached_property
    def stack(self) -> Stack:
        return Stack(self.name, self.written)

    @cached_property
    def core(self) -> Core:
        return Core(self.name, self.inlets, self.written)

    def rated(self) -> Mapping[str, float | None]:
        return self.core.rated() or dict.fromkeys(self.stack.rates)

    def rated_by(self, key: str) -> list[str]:
        return self.core.rated_by(key) if self.core else super().rated_by(key)

    def problems(self, spec: Specification, fluids: Mapping[str, Any]) -> Iterator[str]:
        yield from self.stack.problems(spec, [fluids[inlet] for inlet in self.inlets])
        yield from self.core.problems(spec)
        yield from self.catalyst.problems(spec)

    def para_obstacle(self) -> str | None:
        return "stack" if self.stack else "mesh" if self.has_equal_cells else None

    def conversions(self) -> Mapping[Path, str]:
        return self.catalyst.conversions()

    @property
    def conducts(self) -> bool:
        """Whether its axial conduction is lumped. That of a core is spread along it."""
        return ("axial_resistance" in self.written and not self.core) or bool(self.stack)

    @property
    def has_equal_cells(self) -> bool:
        """Whether it is built as a ``Recuperator``, which has two streams and no heat leak."""
        return "mesh=equal" in self.written or bool(self.stack)

    def layout(self) -> dict[str, Any]:
        return super().layout() | {"hot": len(self.sides["hot"])}

    def connect(self, units: Mapping[str, Unit]) -> Iterator[str]:
        if self.has_equal_cells and len(self.paths) > 2:
            fault = "it cannot be a stack" if self.stack else "its mesh cannot be equal"
            yield f"{self.name} has more than two streams, so {fault}."
        if self.stack and "mesh=adaptive" in self.written:
            yield f"{self.name}.mesh cannot be adaptive, since a stack has cells of equal duty."
        if self.core and self.has_equal_cells:
            other = "a stack" if self.stack else "an equal mesh"
            yield f"{self.name} is a plate-fin core, so it cannot have {other} too."
        self._dew_points = {s for u in units.values() for s, x in u.saturated().items() if x == 1}
        for name in self.links["independent"]:
            if name not in self.outlets:
                yield (
                    f"{self.name}.independent names {name}, but its outlets are "
                    f"{', '.join(self.outlets)}."
                )

    def passages(self) -> tuple[Passage, ...]:
        sides = [side for side, paths in self.sides.items() for _ in paths]
        return tuple(
            Passage(self.name, inlet, f"{self.name}.pressure_drop.{inlet}", sides[number], number)
            for number, (inlet, _) in enumerate(self.paths)
        )

    def quantities(self) -> Iterator[Quantity]:
        return self.with_laws(self._own_quantities())

    def _own_quantities(self) -> Iterator[Quantity]:
        yield variable("ua", "W/K", "conductance: duty over log-mean difference, along the curves")
        yield variable("pinch", "K", "least distance between the composite curves", difference=True)
        if len(self.paths) == 2:
            yield _EFFECTIVENESS
        yield variable("duty", "W", "heat that the hot passes lose")
        for end, hot, cold in (("warm", "inlet", "outlet"), ("cold", "outlet", "inlet")):
            meaning = f"the {end}est hot {hot} less the {end}est cold {cold}, in temperature"
            yield variable(f"{end}_difference", "K", meaning, difference=True)
        for inlet, outlet in self.paths:
            yield drop(f"pressure_drop.{inlet}", f"the pass from {inlet} to {outlet}")
        for inlet, outlet in self.paths:
            meaning = f"heat that the pass from {inlet} to {outlet} exchanges"
            yield variable(f"pass_duty.{inlet}", "W", meaning, NON_NEGATIVE)
        yield from self.catalyst.quantities()
        yield from self.stack.quantities()
        if not self.has_equal_cells:
            yield _HEAT_LEAK
        yield from self.core.quantities()
        if not self.core:
            yield option("axial_resistance", "K/W", "thermal resistance from end to end")
        if self.conducts:
            yield _AXIAL_HEAT
        yield _MESH
        meaning = "cells along the exchanger; if omitted, as many as accuracy needs"
        yield Quantity(
            "cells", "", meaning, Role.SETTING, range=Range(1, 2560), optional=True, kind=int
        )

    def unused_quantities(self) -> Iterator[Quantity]:
        yield from self.catalyst.unused_quantities()
        yield from self.stack.unused_quantities()
        yield from self.core.unused_quantities()
        if len(self.paths) != 2:
            yield replace(_EFFECTIVENESS, needs="to an exchanger of two streams; give ua or pinch")
        if self.has_equal_cells:
            yield replace(_HEAT_LEAK, needs="to an exchanger whose mesh is adaptive")
        if not (self.conducts or self.core):
            yield replace(_AXIAL_HEAT, needs="with axial_resistance")

    def _heat(self, side: str, paths: Iterable[Path] | None = None) -> Sum:
        """What the passes of a side exchange, positive if heat flows the right way."""
        inlets, outlets = zip(*(paths or self.sides[side]), strict=True)
        return (1 if side == "cold" else -1) * (energy(*outlets) - energy(*inlets))

    @cached_property
    def _conducted(self) -> Sum:
        return self.parameter("axial_heat") if self.conducts else Sum()

    @cached_property
    def _level(self) -> Sum:
        """The scale of its temperature differences."""
        return temperature(*(outlet for _, outlet in self.sides["hot"]))

    @cached_property
    def _reads(self) -> list[Formula]:
        streams = flow(*self.inlets, *self.outlets), state(*self.inlets, *self.outlets)
        return [*streams, self._conducted, *self.catalyst.formulas().values()]

    @cached_property
    def _pinch(self) -> Formula:
        return Function(self._reads, lambda point: self.curves(point).pinch, self._level)

    def curves(self, point: Point) -> Curves:
        if self not in point.cache:
            hot, cold = ([self.as_pass(point, s, p) for p in self.sides[s]] for s in self.sides)
            inlets = np.array([temperature(inlet).value(point) for inlet in self.inlets])
            span = np.minimum(inlets.max(axis=0) / np.maximum(inlets.min(axis=0), 1.0), 100.0)
            point.cache[self] = Curves(hot, cold, _POINTS, span)
        curves: Curves = point.cache[self]
        return curves

    def as_pass(self, point: Point, side: str, path: Path) -> Pass:
        pressures = [point[Atom("pressure", stream)] for stream in path]
        start, end = (point[Atom("enthalpy", stream)] for stream in path)
        if self.conducts:
            # The core passes more than the ports show, by what is conducted along it.
            heat = self._heat(side)
            least = 1e-6 * heat.size(point)
            end = end + (end - start) * self._conducted.value(point) / np.maximum(
                heat.value(point), least
            )
        # A trial pass that runs backwards counts as idle, at the state in which it leaves. With its
        # inlet on the curve, a plant with heat flowing the wrong way could meet its specification.
        start = (np.maximum if side == "hot" else np.minimum)(start, end)
        order = slice(None, None, -1 if side == "hot" else 1)
        ends = (
            point[Atom("flow", path[0])],
            np.array(pressures[order]).T,
            np.array([start, end][order]).T,
        )
        if point.has_para_fraction(path[0]):
            return self.catalyst.as_pass(point, side, path, ends)
        return Pass(point.properties(path[0]), *ends)

    def formulas(self) -> Mapping[str, Formula]:
        duty = self._heat("hot")
        core: Formula = duty + self._conducted
        reads, own = self._reads, {FACTOR: self.parameter(FACTOR)} if self.core else {}
        if own:
            # The surfaces must be as large as if they passed this much, and conducted nothing.
            core, reads = Ratio(core, own[FACTOR]), [*reads, own[FACTOR]]

        def conductance(point: Point) -> Any:
            curves = self.curves(point)
            pinch = np.maximum(curves.pinch, 1e-4 * self._level.size(point))
            return core.value(point) * curves.resistances(pinch).sum(axis=1)

        def missing_pinch(point: Point, ua: Any) -> Any:
            curves = self.curves(point)
            return curves.pinch_for(core.value(point) / ua) - curves.pinch

        formulas: dict[str, Formula] = {
            "ua": Function(reads, conductance, self._level, missing_pinch),
            "pinch": self._pinch,
            "duty": duty,
            "warm_difference": self._end_difference(np.maximum, 0),
            "cold_difference": self._end_difference(np.minimum, 1),
            **self.catalyst.formulas(),
            **own,
        }
        if not self.has_equal_cells:
            formulas["heat_leak"] = self._heat("cold") - duty
        for side, paths in self.sides.items():
            for path in paths:
                formulas[f"pressure_drop.{path[0]}"] = pressure(path[0]) - pressure(path[1])
                formulas[f"pass_duty.{path[0]}"] = self._heat(side, [path])
        if len(self.paths) == 2:
            formulas["effectiveness"] = self.effectiveness.formula()
        if self.conducts:
            formulas |= {key: self.parameter(key) for key in ("axial_resistance", "axial_heat")}
        return formulas | self.law_formulas()

    def _tied(self, side: str) -> list[str]:
        return [o for _, o in self.sides[side] if o not in self.links["independent"]]

    def _end_difference(self, extreme: Any, hot_port: int) -> Formula:
        ends = []
        for side, port in (("hot", hot_port), ("cold", 1 - hot_port)):
            others = self._tied(side)[1:]
            ends.append([temperature(p[port]) for p in self.sides[side] if p[port] not in others])
        hot, cold = ends
        if len(hot) == len(cold) == 1:
            return hot[0] - cold[0]

        def difference(point: Point) -> Any:
            high, low = (reduce(extreme, (port.value(point) for port in end)) for end in ends)
            return high - low

        return Function([*hot, *cold], difference, hot[0])

    @cached_property
    def effectiveness(self) -> Effectiveness:
        """It applies to two streams only."""
        return Effectiveness(self.paths, self._heat("hot"))

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        if self.has_equal_cells:
            yield self._heat("cold") - self._heat("hot")
        yield from self.drop_balances()
        yield from self.conductance_balances(self.formulas()["ua"], self._level)
        yield from self.catalyst.balances(self._reads if self.conducts else [])
        for tied in map(self._tied, self.sides):
            yield from (temperature(other) - temperature(tied[0]) for other in tied[1:])
        if self.conducts:
            resistance = self.parameter("axial_resistance")

            def excess(point: Point) -> Any:
                cold = self.curves(point).cold.temperature
                span = cold[:, -1] - cold[:, 0]
                return self._conducted.value(point) - span / resistance.value(point)

            yield Function([*self._reads, resistance], excess, self._heat("hot"))

    def typical(self) -> Mapping[str, float]:
        own = {"axial_resistance": 1e4 if self.stack else 100.0, "axial_heat": 0.0, FACTOR: 1.0}
        return {**super().typical(), **own, **self.catalyst.typical()}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield from self.law_guesses()
        if all(f"design.temperature.{inlet}" in self.written for inlet in self.inlets):
            return
        part = scatter(0.04 * scatter.approach, 3.0)
        yield from self.catalyst.guesses(scatter)
        hot, cold = (
            (1 / len(paths)) * temperature(*(inlet for inlet, _ in paths))
            for paths in self.sides.values()
        )

        def excess(difference: Formula, like: Formula) -> Formula:
            def value(point: Point) -> Any:
                return difference.value(point) - part * (hot.value(point) - cold.value(point))

            return Function([difference, hot, cold], value, like)

        yield Guess(excess(self._pinch, self._level), 0.0, 1.0, _RATINGS[1:])
        # An exchanger with nothing to do would meet that guess too, as would one that is flooded.
        yield Guess(hot - (1 + scatter(0.7, 3.0)) * cold, 0.0, 0.03 + scatter.firmness / 2)
        if scatter.firmness:
            warm = excess(self._end_difference(np.maximum, 0), hot)
            yield Guess(warm, 0.0, scatter.firmness, ("warm_difference",))
        for paths in self.sides.values():
            for _, outlet in paths[1:]:
                if {outlet, paths[0][1]} & {*self.links["independent"]}:
                    yield Guess(temperature(outlet) - temperature(paths[0][1]), 0.0, 0.1)

    def conflict(
        self, temperatures: Mapping[str, float | None], values: Mapping[str, float]
    ) -> str | None:
        hot, cold = self.sides.values()
        pinch = values.get(f"{self.name}.pinch", 0.0)
        for place, highs, lows in (
            *(("at its warm end", [a for a, _ in hot], [b]) for _, b in cold),
            *(("at its cold end", [b], [a for a, _ in cold]) for _, b in hot),
            ("between its inlets", [a for a, _ in hot], [a for a, _ in cold]),
        ):
            known = {s: t for s in (*highs, *lows) if (t := temperatures[s]) is not None}
            if len(known) < len(highs) + len(lows):
                continue
            high, low = max(highs, key=known.__getitem__), min(lows, key=known.__getitem__)
            ports = f"{high} is given as {known[high]:.5g} K, and {low} as {known[low]:.5g} K"
            if (gap := known[high] - known[low]) < -1e-3 * known[low]:
                return f"The temperatures in {self.name} cross {place}, by {-gap:.3g} K: {ports}."
            if pinch > 1.01 * max(gap, 0):
                return (
                    f"{self.name}.pinch is {pinch:.4g} K, but there are only {gap:.4g} K {place}: "
                    f"{ports}. Give a smaller pinch."
                )
        return None

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        if key == "pinch":
            ports = ", ".join(
                f"{inlet} to {outlet} goes from {shown(f'{inlet}.temperature')} to "
                f"{shown(f'{outlet}.temperature')}"
                for inlet, outlet in self.paths
            )
            ends = [e for e in ("warm", "cold") if shown(f"{self.name}.{e}_difference")[0] == "-"]
            place = f"at its {ends[0]} end" if ends else "inside it"
            return f"The temperatures in {self.name} cross {place}, by {-value:.3g} K: {ports}."
        if key.startswith("pass_duty."):
            inlet, outlet = next(path for path in self.paths if key == f"pass_duty.{path[0]}")
            side, verb = (
                ("hot", "gain") if (inlet, outlet) in self.sides["hot"] else ("cold", "lose")
            )
            return (
                f"Heat would flow the wrong way in {self.name}: its {side} pass from {inlet} "
                f"({shown(f'{inlet}.temperature')}) to {outlet} ({shown(f'{outlet}.temperature')}) "
                f"would {verb} {-value:.4g} W."
            )
        return None

    def wet_streams(self, point: Point, margin: float) -> Iterator[str]:
        for path in self.paths:
            if self.has_equal_cells and path == self.paths[1] and path[0] in self._dew_points:
                # Saturated vapour that is only ever warmed needs no second phase, which is costly.
                continue
            entering, leaving = (dome_distance(point, stream) for stream in path)
            isobar = point.isobars(path[1])
            crossing = (
                dome_distance(point, path[1], isobar.dew_enthalpy)
                if entering * leaving < 0
                else entering
            )
            if min(abs(entering), abs(leaving), abs(crossing)) < margin:
                yield from path

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.network.units.core_model import CoreModel
        from cryocycle.flowsheet.network.units.exchanger_model import ExchangerModel
        from cryocycle.flowsheet.network.units.recuperator_model import RecuperatorModel
        from cryocycle.flowsheet.network.units.stack_model import StackModel

        if self.core:
            return CoreModel(self, context)
        if self.stack:
            return StackModel(self, context)
        return (RecuperatorModel if self.has_equal_cells else ExchangerModel)(self, context)
