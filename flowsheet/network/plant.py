"""Any network as a plant: started from its shortcut model, solved, and checked."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from cryocycle.core.errors import ConvergenceError, DesignWarning, NoSolutionError, StateError
from cryocycle.core.formula import evaluate
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.machines.piston.convergence import WithPistons
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.closure import CLOSURE, check_balances
from cryocycle.flowsheet.network.exergy import liquid_products
from cryocycle.flowsheet.network.limits import Limit, refusal
from cryocycle.flowsheet.network.matching import MatchedPlant
from cryocycle.flowsheet.network.network import network_of
from cryocycle.flowsheet.network.para import PRODUCT_LAWS
from cryocycle.flowsheet.network.ratings import sizings
from cryocycle.flowsheet.network.schema import numbers
from cryocycle.flowsheet.network.shortcut import Point
from cryocycle.flowsheet.network.undetermined import not_unique, undetermined
from cryocycle.flowsheet.network.wiring import WET_MARGIN, Wiring, is_variable
from cryocycle.flowsheet.plant import Rebuild, check_range, smooth
from cryocycle.properties import State, check_states

#: A stream whose quality is this near 0 or 1 is saturated.
_SATURATED = 1e-6
#: A quality below this may be within the rounded corner at the bubble line.
_TRACE = 1e-2
_MOST_ADJUSTMENTS, _MOST_ITERATIONS = 4, 25
_MOST_REFINEMENTS = 3
_SHORTEST_STEP = 1 / 64
#: An optimum keeps this fraction of its size from a bound that it may not touch.
_CLEARANCE = 1e-4


class NetworkPlant(WithPistons, MatchedPlant):
    """The ``flowsheet`` model."""

    starts_from_names = True
    # In longer moves the nodes leave the corners and pinches for which they were placed.
    widest_move = 0.2
    _is_estimate = False
    _last_point: Point | None = None
    _undetermined: Mapping[str, str] = MappingProxyType({})

    def build(self, fs: Any) -> Mapping[str, Any]:
        self.network = network = network_of(self.spec.given)
        self.fluids = network.fluids(self.spec.fluid)[0]
        saved = {name: values[0] for name, values in (self.start or {}).items() if len(values) == 1}
        self._refinements = {u: int(saved.get(f"{u}.refinement", 0)) for u in network.units}
        usual = network.rated | {
            f"{unit.name}.{key}": number
            for unit in network.units.values()
            for key, number in unit.first_ratings(self.spec.inputs).items()
        }
        self._sizings = sizings(network, self.spec.inputs, self._late())
        first = {n: saved.get(n, x) for n, x in usual.items() if n not in self._sizings}
        self._ratings = {name: number for name, number in first.items() if number is not None}
        self._notes: list[DesignWarning] = []
        self._start_from(saved)
        self._steps: list[tuple[Any, float, float]] = []
        self.wiring = Wiring(fs, self.spec, network, self.fluids, self._point, self._refinements)
        self.models = self.wiring.models
        self.pistons = [model.piston for model in self.models.values() if model.piston]
        for name, quantity in network.design_inputs.items():
            variable: Any = self.wiring.quantities.get(name)
            if name not in self.spec.inputs and is_variable(variable):
                start = self.spec.inputs.get(network.links.get(name, name), saved.get(name))
                if start is not None or variable.value is None:
                    variable.set_value(quantity.default if start is None else start)
        return self.wiring.quantities

    def fix_inputs(self, inputs: Mapping[str, Any]) -> None:
        super().fix_inputs({n: x for n, x in inputs.items() if n not in self._undetermined})

    def _late(self) -> list[str]:
        """The given results of which the shortcut model knows nothing, such as a wheel's speed."""
        known = {*self.network.formulas, *self.network.design_inputs}
        return [name for name in numbers(self.spec) if name not in known]

    def initialize(self) -> None:
        if self.network.rated:
            self._match_hardware()
            if self.start is None and not self._sizings:
                self._prefer_less_flow()
            self._refuse_unsized()
        with self._at_shortcut():
            for model in self.models.values():
                model.estimate()
            self.wiring.exergy.estimate()
            results = self.quantities | self.wiring.results
            self._estimates = {name: evaluate(smooth(results[name])) for name in self._late()}
        self._undetermined = undetermined(self._shortcut, self._point)
        for name, stream in self._undetermined.items():
            self.quantities[name].unfix()
            self.wiring.states[stream].enth_mass.fix()
        self.wiring.follow_extremes()
        self._is_estimate = True
        self._steps = [
            (self.quantities[name], estimate, self.spec[name])
            for name in self._late()
            if (estimate := self._estimates[name]) != self.spec[name]
        ]

    @contextmanager
    def _at_shortcut(self) -> Iterator[None]:
        """Give ports and quantities the shortcut's values, and then put the given values back."""
        network, given, wiring = self.network, numbers(self.spec), self.wiring
        for name in given.keys() - network.design_inputs.keys():
            self.quantities[name].unfix()
        for stream in network.streams:
            state, flow = self._exact_state(stream), float(f.flow(stream).value(self._point)[0])
            for end in wiring.ends(stream):
                end.state.assign(state, flow_mass=flow)
        for name, item in self.quantities.items():
            is_own = name.partition(".")[0] not in wiring.states and is_variable(item)
            if is_own and name in network.formulas:
                number = given[name] if name in given else self._shortcut.value(self._point, name)
                item.set_value(number, skip_validation=True)
        try:
            yield
        finally:
            self.fix_inputs(given)

    def _exact_state(self, stream: str) -> State:
        """The state at the shortcut's temperature or quality, which preserves its pinches."""
        fluid, point = self.fluids[stream], self._point
        if point.has_para_fraction(stream):
            # Rounded, the streams between two conversions share one fluid and its dome.
            fraction = round(float(f.para(stream).value(point)[0]), 5)
            fluid = fluid.with_para_fraction(min(max(fraction, 0.0), 1.0))
        pressure, temperature, quality = (
            float(formula(stream).value(point)[0])
            for formula in (f.pressure, f.temperature, f.quality)
        )
        temperature = max(temperature, fluid.lowest_temperature(pressure) * (1 + 1e-9))
        try:
            if point is self._saved_point:
                return fluid.state(pressure=pressure, enthalpy=f.enthalpy(stream).value(point)[0])
            if fluid.condenses and fluid.dome.spans(pressure) and -0.02 < quality < 1.02:
                boiling = fluid.saturation(pressure=pressure)
                enthalpy = boiling.liquid.enthalpy + quality * boiling.latent_heat
                return fluid.state(pressure=pressure, enthalpy=enthalpy)
            if abs(temperature / (fluid.critical_temperature or math.inf) - 1) < 0.03:
                near_critical = fluid.state(
                    pressure=pressure, enthalpy=f.enthalpy(stream).value(point)[0]
                )
                if abs(near_critical.temperature / temperature - 1) < 3e-3:
                    return near_critical
            return fluid.state(pressure=pressure, temperature=temperature)
        except StateError as error:
            raise NoSolutionError(f"In the stream {stream}: {error}") from error

    def converge(self, final: bool = True, **options: Any) -> None:
        # The shortcut's solution is a nearby one, from which Newton's steps lead the way.
        is_estimate, self._is_estimate = self._is_estimate, False
        quick = options | {"persist": False, "confirm": is_estimate, "max_iter": _MOST_ITERATIONS}
        try:
            super().converge(final, **quick)
        except ConvergenceError:
            if not is_estimate:
                raise
            models = self.models.values()
            # The tables' error may have made a close approach cross, which the cells cannot undo.
            with ExitStack() as stack, suppress(ConvergenceError):
                relaxed = [stack.enter_context(model.ports_only()) for model in models]
                if any(relaxed):
                    super().converge(False, **quick)
            for model in models:
                model.refuse_estimate()
            loosened = [model.loosen() for model in models]
            # Otherwise a closed pinch, or a state beside the critical point, may just take longer.
            super().converge(final, **(quick if any(loosened) else options))

    def iterate(self, solve: Callable[[], None], final: bool) -> None:
        steps, self._steps = self._steps, []
        if steps:
            self._continue_to_given(steps, solve)
        for remaining in reversed(range(_MOST_ADJUSTMENTS)):
            super().iterate(solve, final)
            if not (final and remaining) or self._broken_limit():
                return
            # A study may have freed some of the given values.
            given = {name: self.quantities[name] for name in numbers(self.spec)}
            held = {name: variable.value for name, variable in given.items() if variable.fixed}
            adjusted = [model.readjust() for model in self.models.values() if remaining > 1]
            if not (self.wiring.follow_extremes() or any(adjusted)):
                return
            self.fix_inputs(held)

    def _continue_to_given(
        self, steps: list[tuple[Any, float, float]], solve: Callable[[], None]
    ) -> None:
        """Move given results from their estimates to their values, in steps that each converge."""
        progress, step = -1.0, 1.0
        while progress < 1:
            fraction = min(1.0, progress + step)
            for variable, origin, goal in steps:
                variable.fix(origin + max(fraction, 0) * (goal - origin))
            try:
                super().iterate(solve, False)
                self.wiring.follow_extremes()
                progress, step = fraction, 1.5 * step
            except ConvergenceError as error:
                if progress < 0 or (step := (fraction - progress) / 2) < _SHORTEST_STEP:
                    reached = ", ".join(
                        f"{name} = {self.spec.quantities[name].text(number)}"
                        for name, x in self._estimates.items()
                        for number in [x + max(progress, 0) * (self.spec[name] - x)]
                    )
                    raise NoSolutionError(
                        f"No solution was found with the given {', '.join(self._estimates)}. The "
                        f"search got as far as {reached}. Ask for a value nearer that."
                    ) from error

    def _present_point(self) -> Point:
        x, last = np.array([self[name] for name in self._shortcut.names]), self._last_point
        if last is None or not np.array_equal(last.x[:, 0], x):
            last = self._last_point = self._shortcut.point(x)
        return last

    def _limit_size(self, limit: Limit, point: Point) -> float:
        return 1.0 if isinstance(limit.formula, f.Ratio) else limit.formula.size(point)

    def _broken_limit(self) -> Limit | None:
        point = self._present_point()
        for limit in self._shortcut.limits:
            # The nodes cannot cross, and between them each exchanger checks itself.
            if limit.kind != "pinch":
                excess = (
                    limit.side * (limit.bound - self[limit.name]) / self._limit_size(limit, point)
                )
                if not excess < (
                    CLOSURE if limit.bound in self.spec.quantities[limit.name].range else 0
                ):
                    return limit
        return None

    def _check_structure(self, point: Point, margin: float, start: Mapping[str, float]) -> None:
        """Ask for a rebuild if a state has come near the dome, or a product has changed phase."""
        is_stale = liquid_products(self.network, point) != self.wiring.exergy.liquids or any(
            not self.wiring.wet[name].issuperset(unit.wet_streams(point, margin))
            for name, unit in self.network.units.items()
        )
        if is_stale:
            raise Rebuild("The phases of the streams did not settle.", start=self._start_at(start))

    def _start_at(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        refinements = {f"{unit}.refinement": n for unit, n in self._refinements.items() if n}
        return {name: [float(number)] for name, number in {**values, **refinements}.items()}

    def named_state(self) -> dict[str, list[float]]:
        names = [*self._named(self._point), *self.network.rated, *self.network.design_inputs]
        return self._start_at({name: self[name] for name in names if name in self.quantities})

    def verify(self) -> list[DesignWarning]:
        point = self._present_point()
        self._check_structure(
            point, WET_MARGIN / 5, {n: x[0] for n, x in self.named_state().items()}
        )
        if limit := self._broken_limit():
            reason = refusal(self.network, self.fluids, limit, self.__getitem__)
            raise NoSolutionError(f"The plant cannot work as specified.\n{reason}")
        self._check_dimensions()
        check_states(self.model.fs)
        check_balances(self.network, point, self)
        warnings, self._notes = list(self._notes), []
        for name, stream in self._undetermined.items():
            if not math.isclose(
                self[name], self.spec[name], abs_tol=CLOSURE * self[f"{stream}.temperature"]
            ):
                raise ConvergenceError(f"{name} cannot be met while {stream} is wet.")
            warnings.append(not_unique(name, stream))
        for name, model in self.models.items():
            try:
                warnings += model.verify()
            except Rebuild as rebuild:
                self._refinements[name] += 1
                if self._refinements[name] > _MOST_REFINEMENTS:
                    raise NoSolutionError(str(rebuild)) from rebuild
                raise Rebuild(str(rebuild), rebuild.settings, self.named_state()) from rebuild
        for stream, state in self.wiring.states.items():
            if f"{stream}.quality" in self.spec.inputs and self.quality_of(state) is None:
                raise NoSolutionError(f"{stream} is given a quality, but would not be saturated.")
        return [*warnings, *self.wiring.exergy.verify()]

    def _check_dimensions(self) -> None:
        """Refuse a solved input of the hardware that could not have been given."""
        solved = self.network.design_inputs.keys() - self.spec.inputs.keys()
        for name in sorted(solved - self.network.links.keys()):
            if is_variable(self.quantities.get(name)):
                check_range(self, name)

    @staticmethod
    def quality_of(state: Any) -> float | None:
        fluid = state.params.fluid
        if state.temperature.value > 1.001 * fluid.critical_temperature:
            return None
        quality = evaluate(state.equilibrium_quality)
        is_wet = fluid.dome.spans(state.pressure.value) and -_SATURATED < quality < 1 + _SATURATED
        return (
            (float(round(quality)) if min(quality, 1 - quality) < 1e-9 else quality)
            if is_wet
            else None
        )

    def undefined(self) -> Collection[str]:
        return {
            *(
                f"{s}.quality"
                for s, state in self.wiring.states.items()
                if self.quality_of(state) is None
            ),
            *(f"{name}.{key}" for name, model in self.models.items() for key in model.undefined()),
            *self.wiring.exergy.undefined(),
            *(
                f"{stream}.{key}"
                for stream in self.network.para.products
                for key in PRODUCT_LAWS
                if stream not in self.wiring.exergy.liquids
            ),
        }

    def margins(self) -> Mapping[str, Any]:
        # A saturated stream is on the edge of its phase by definition, which is no limit.
        saturated = {stream for unit in self.network.units.values() for stream in unit.saturated()}
        states = [state for name, state in self.wiring.states.items() if name not in saturated]
        point = self._present_point()
        cold = [s for s in states if s.temperature.value < 2 * s.params.fluid.critical_temperature]
        margins: dict[str, Any] = {}
        if in_range := [margin for state in cold for margin in state.margins()]:
            margins["states stay inside the fluid's range"] = in_range
        for limit in self._shortcut.limits:
            if limit.kind not in ("temperature", "pinch"):
                quantity, size = self.spec.quantities[limit.name], self._limit_size(limit, point)
                margin = limit.side * (self.quantities[limit.name] - limit.bound) / size
                room = (
                    CLOSURE / 2
                    if limit.bound in quantity.range
                    else -min(_CLEARANCE, evaluate(margin) / 2)
                )
                word = "at least" if limit.side > 0 else "at most"
                margins[f"{limit.name} is {word} {quantity.text(limit.bound)}"] = margin + room
        for model in self.models.values():
            margins |= model.margins()
        return margins

    @contextmanager
    def smooth_branch(self) -> Iterator[Mapping[str, Any]]:
        branches = [branch for model in self.models.values() for branch in model.branches()]
        whole = [branch.constraint.expr for branch in branches]
        try:
            for branch in branches:
                branch.constraint.set_value(branch.equation)
            yield {branch.description: branch.margins for branch in branches}
        finally:
            for branch, equation in zip(branches, whole, strict=True):
                branch.constraint.set_value(equation)

    def streams(self) -> Mapping[str, Any]:
        return self.wiring.states

    def details(self) -> Mapping[str, Any]:
        """``processes`` and ``fluids`` for the schematic, and the units' own by their names."""
        details: dict[str, Any] = {
            "processes": self.network.layout(),
            "fluids": {stream: fluid.name for stream, fluid in self.fluids.items()},
        }
        for name, model in self.models.items():
            for key, data in model.details().items():
                details.setdefault(key, {})[name] = data
        return details

    def solution(self, warnings: Iterable[DesignWarning]) -> Solution:
        solution = super().solution(warnings)
        values = dict(solution.values)
        # A temperature that is only passed on from a given one is reported without round-off.
        temperatures = {name: x for name, x in values.items() if name.endswith("temperature")}
        for given in (temperatures[name] for name in temperatures.keys() & self.spec.inputs.keys()):
            values |= {
                name: given
                for name, x in temperatures.items()
                if name not in self.spec.inputs and math.isclose(x, given, rel_tol=1e-14)
            }
        # A value that round-off has carried past the end of its range is on it.
        for limit in self._shortcut.limits:
            if limit.side * (limit.bound - values[limit.name]) > 0:
                values[limit.name] = limit.bound
        values |= {
            f"{s.name}.quality": s.quality for s in solution.streams if s.quality is not None
        }
        for stream in solution.streams:
            names = f"{stream.name}.density", f"{stream.name}.volume_flow"
            # The model rounds the corner at the bubble line, where a trace of vapour is bulky.
            if 0 < (stream.quality or 0) < _TRACE and not self.spec.inputs.keys() & {*names}:
                density = self.wiring.states[stream.name].state().density
                values |= zip(names, (density, stream.flow / density), strict=True)
        streams = (
            replace(s, **{k: values[f"{s.name}.{k}"] for k in ("flow", "density", "temperature")})
            for s in solution.streams
        )
        return replace(solution, values=values, streams=tuple(streams))
