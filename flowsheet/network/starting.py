"""A solution of the shortcut model, for any layout and with no guess from the user.

Each attempt goes through the same stages, all of them least-squares problems:

1. Flows and pressures, from the balances and the values given for them.
2. Enthalpies, as if each unit were a usual one. From warm, this is a cool-down. The flows are then
   scaled to the duties and conductances that are given.
3. Everything together, while the usual values count for less and less, and at last for nothing.

Limits, such as that temperatures do not cross, are penalties, which are zero at a true solution. If
an attempt fails, the next starts from other usual values, drawn from a seeded sequence.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.flowsheet.network import first_guesses as first
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.limits import Limit
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import LEAST_GLIDE, Equation, Point, System
from cryocycle.flowsheet.network.unit import Scatter

_MOST_ATTEMPTS = 24
#: The attempts stop when their number times that of the streams reaches this, but not before four.
_MOST_WORK = 260
#: So many attempts that end at one impossible root show that no other is to be expected.
_REPEATS = 7
_MOST_REASONS = 4
#: The largest residual of a solution.
_SOLVED = 2e-6
#: The largest that the tables leave at a solution of the full equations.
_TABLE_MISS = 2e-3
#: The weight of the usual values in each step of the last stage, with the glide of boiling there.
_EASING = ((1.0, 0.05), (0.2, 0.02), (0.03, 0.005))
#: A second steady state is sought from flows this many times as large.
_LESS_FLOW = 0.15


@dataclass
class Attempt:
    """Where one search ended.

    Attributes:
        error: Its largest residual.
        worst: The quantities or units whose residuals are near that.
        broken: The limits that do not hold there.
    """

    x: np.ndarray
    error: float
    worst: list[str]
    broken: list[Limit]

    @property
    def is_root(self) -> bool:
        return self.error < _SOLVED

    @property
    def is_solution(self) -> bool:
        return self.is_root and not self.broken


class Shortcut(Problem):
    """A ``Problem`` with the search for its solution."""

    warnings: tuple[DesignWarning, ...] = ()
    #: Called once two attempts have failed. It ends the search if it finds why none can succeed.
    explain: Callable[[Problem], None] | None = None
    #: The names whose values only stand in for hardware. They give way if no plant has them.
    provisional: Collection[str] = ()

    def vector(self, values: Mapping[str, float]) -> np.ndarray | None:
        """The unknowns from quantities by name, or None if any stream's are missing."""
        if not all(name in values for name in self.names[: self.unknowns.enthalpies.stop]):
            return None
        usual = zip(self.names, first.first_vector(self), strict=True)
        x = np.array([values.get(name, number) for name, number in usual])
        x[list(self.pinned)] = list(self.pinned.values())
        return x if np.all(x > self.unknowns.floor) else None

    def solve(self, start: np.ndarray | None = None) -> Point:
        """A solution, near ``start`` if there is one, or ``NoSolutionError`` with the reason."""
        self._refuse_pressures()
        if near := self.near(start):
            return near
        failures: list[Attempt] = []
        for number in range(min(max(4, _MOST_WORK // len(self.network.streams)), _MOST_ATTEMPTS)):
            for attempt in self._attempt(number):
                if attempt.is_solution:
                    return self.point(self.cheapest(attempt.x))
                failures.append(attempt)
            if number < 2 and (point := self._without_provisional(number)):
                return point
            if number == 1 and self.explain:
                self.explain(self)
            roots = [attempt.x for attempt in failures if attempt.is_root]
            if sum(_is_same(x, roots[-1]) for x in roots) >= _REPEATS:
                break
        raise self._refusal(failures)

    def _without_provisional(self, number: int) -> Point | None:
        if not self.provisional:
            return None
        values = {name: x for name, x in self.values.items() if name not in self.provisional}
        attempts = Shortcut(self.network, self.fluids, values)._attempt(number)
        return next((self.point(attempt.x) for attempt in attempts if attempt.is_solution), None)

    def near(self, start: np.ndarray | None) -> Point | None:
        """The solution that Newton's steps from ``start`` lead to, if they lead to one."""
        if start is not None and (attempt := self._finish(start)).is_solution:
            return self.point(attempt.x)
        return None

    def is_exact_solution(self, x: np.ndarray) -> bool:
        """Whether ``x`` misses a solution by about the error of the tables, as a true one does."""
        system = System(self.unknowns, [*self.balances, *self.given], self.free)
        with np.errstate(all="ignore"):
            return bool(_SOLVED < np.abs(system.linearise(x)[0]).max(initial=0) < _TABLE_MISS)

    def _refuse_pressures(self) -> None:
        """Refuse pressures that are wrong whatever the flows and temperatures are."""
        known = self.network.known_pressures(self.values)
        for stream, number in known.items():
            if number <= 0:
                unit = self.network.source.get(stream) or self.network.destination[stream]
                raise NoSolutionError(
                    f"The pressure drops leave {stream}, at {unit.name}, with {number:.6g} Pa. "
                    "Lower them, or raise the pressure that is given."
                )
        x = first.first_vector(self)
        x[self.unknowns.pressures] = [known.get(stream, 1e5) for stream in self.unknowns.streams]
        point = Point(self.unknowns, x[:, None], thermal=False)
        reasons = [
            self.reason(self.point(x), limit)
            for limit in self.limits
            if all(atom.key == "pressure" and atom.name in known for atom in limit.formula.atoms)
            and (
                self.breaks(point, limit)
                or (limit.kind == "pressure_ratio" and self.value(point, limit.name) <= 1)
            )
        ]
        if reasons:
            raise NoSolutionError("\n".join(reasons[:_MOST_REASONS]))

    def _attempt(self, number: int) -> Iterator[Attempt]:
        unknowns, scatter = self.unknowns, _scatter(number)
        x = first.first_vector(self)
        usual = list(first.usual_values(self, scatter, x))
        thermal = self.free & {*range(len(x))[unknowns.enthalpies], *unknowns.para.values()}

        sizes = first.flows_near(self, x, scatter(1.0, 3.0), 0.003)
        equations = (*self.balances, *self.given, *usual, *sizes, *self.penalties)
        hydraulic = [equation for equation in equations if self.is_hydraulic(equation.formula)]
        # Flows shrink together where they are too large, but one alone vanishes where too small.
        x[list(self.free.intersection(range(len(unknowns.streams))))] *= 10
        x, _ = minimise(System(unknowns, hydraulic, self.free - thermal), x, 30, 1e-2)

        intensive = [equation for equation in self.given if not first.is_extensive(self, equation)]
        cooling = System(unknowns, [*self.balances, *intensive, *usual], thermal)
        cooling.glide = _EASING[0][1]
        x, _ = minimise(cooling, first.with_known_states(self, x), 10, 0.05)
        x, _ = minimise(cooling, first.scaled_to_size(self, x, scatter), 4, 0.05)

        attempt = self._finish(
            self._ease(x, [*usual, *first.flows_near(self, x, 1.0, 0.02)], scatter)
        )
        yield attempt
        if not attempt.is_solution:
            # Plain Newton steps may leave a false minimum. And without the limits there may be a
            # root, which shows what the plant would have to do.
            yield self._finish(attempt.x, plain=True)

    def _ease(self, x: np.ndarray, usual: list[Equation], scatter: Scatter) -> np.ndarray:
        # Later attempts let some given values count for little at first.
        given = [
            e._replace(weight=e.weight * min(scatter(1.0, 10.0), 1.0)) if e.weight == 1 else e
            for e in self.given
        ]
        system = System(self.unknowns, [*self.balances, *given, *self.penalties, *usual], self.free)
        is_usual, weights = (
            np.isin(list(map(id, system.equations)), list(map(id, usual))),
            system.weights,
        )
        for weight, system.glide in _EASING:
            system.weights = np.where(is_usual, weight * weights, np.maximum(weights, 1 - weight))
            x, _ = minimise(system, x, 12, 0.02)
        return x

    @cached_property
    def _system(self) -> System:
        return System(self.unknowns, [*self.balances, *self.given, *self.penalties], self.free)

    def _finish(self, x: np.ndarray, plain: bool = False) -> Attempt:
        system = self._system
        is_limit = np.array([bool(equation.side) for equation in system.equations], bool)
        system.weights = np.array([e.weight * (not (plain and e.side)) for e in system.equations])
        system.glide = LEAST_GLIDE
        x, residuals = minimise(system, x, 25 if plain else 40, damped=not plain)
        errors = np.abs(np.where(is_limit, 0, np.nan_to_num(residuals, nan=np.inf)))
        error, point = float(errors.max(initial=0)), self.point(x)
        worst = (system.equations[i].name for i in np.argsort(-errors)[:6] if errors[i] > error / 4)
        broken = [limit for limit in self.limits if self.breaks(point, limit)]
        return Attempt(x, error, list(dict.fromkeys(worst)), broken)

    def largest_stream(self, x: np.ndarray) -> str:
        flows = dict(zip(self.network.streams, x, strict=False))
        return max(flows, key=lambda stream: flows[stream] * self.fluids[stream].gas_constant)

    def cheapest(self, x: np.ndarray) -> np.ndarray:
        """``x``, or a steady state of less flow and power if one is found.

        Exchangers of a given UA lose more as the flow rises, so a plant's capacity has a peak, and
        on each side of it is a flow that carries a given load.
        """
        largest = self.largest_stream(x)
        has_ua = any(n.endswith((".ua", ".ua_factor")) for n in self.values)
        if not has_ua or self._is_set_by_flows(largest):
            return x
        scatter = _scatter(0)
        usual = [*first.usual_values(self, scatter, x), *first.flows_near(self, x, _LESS_FLOW, 0.3)]
        other = self._finish(self._ease(x, usual, scatter))
        if not other.is_solution or _is_same(other.x, x):
            return x
        names = ("cycle.input_power", f"{largest}.flow")
        costs = [[self.value(self.point(each), name) for name in names] for each in (x, other.x)]
        (_, low), (_, high) = sorted(costs)
        self.warnings = (two_steady_states(largest, low, high),)
        return x if costs[0] < costs[1] else other.x

    def _is_set_by_flows(self, stream: str) -> bool:
        """Whether given flows and fractions alone determine a stream's flow."""
        linear = [
            e for e in (*self.balances, *self.given) if {a.key for a in e.formula.atoms} == {"flow"}
        ]
        free = self.free.intersection(range(len(self.network.streams)))
        index = self.unknowns.row[f.Atom("flow", stream)]
        if index not in free:
            return True
        _, jacobian, _ = System(self.unknowns, linear, free).linearise(first.first_vector(self))
        rows = np.vstack([jacobian, np.equal(sorted(free), index)])
        return bool(np.linalg.matrix_rank(rows, 1e-5) == np.linalg.matrix_rank(jacobian, 1e-5))

    def _refusal(self, failures: list[Attempt]) -> NoSolutionError:
        roots = [attempt for attempt in failures if attempt.is_root]
        best = min(
            roots or failures, key=lambda attempt: len(attempt.broken) if roots else attempt.error
        )
        point = self.point(best.x)
        reasons = list(
            dict.fromkeys(self.reason(point, limit) for limit in best.broken[:_MOST_REASONS])
        )
        if roots:
            return NoSolutionError("\n".join(["The plant cannot work as specified.", *reasons]))
        lines = ["No steady state was found that has all the given values. At the nearest:"]
        quantities, found = self.network.quantities, {}
        for name in best.worst:
            if (
                self.values.get(name)
                and (number := self.value(point, name)) in quantities[name].range
            ):
                found[name] = map(quantities[name].text, (number, self.values[name]))
        lines += [f"{name} is {' instead of '.join(texts)}." for name, texts in found.items()][:3]
        units = dict.fromkeys(name.partition(".")[0] for name in best.worst if name not in found)
        lines += [f"The equations of {', '.join(units)} are not met."] if units else []
        advice = "Ask less of these units, or give them more flow, pressure ratio or UA."
        return NoSolutionError("\n".join([*dict.fromkeys(lines), *reasons[:2], advice]))


def two_steady_states(stream: str, low: float, high: float) -> DesignWarning:
    return DesignWarning(
        "two-steady-states",
        f"The same values also fit a steady state with {stream}.flow = {high:.4g} kg/s. This "
        f"one, with {low:.4g} kg/s, takes less power. For the other, give that flow instead.",
    )


def _scatter(attempt: int) -> Scatter:
    random, reach = np.random.default_rng(attempt), min(attempt / 2, 1.5)
    return lambda usual, spread: float(usual * spread ** (reach * random.uniform(-1, 1)))


def _is_same(x: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.allclose(x, other, rtol=1e-2, atol=1e-9))
