"""The search for a solution of the shortcut model, in any layout, or for the reason against one.

If an attempt fails, the next starts from other usual values, drawn from a seeded sequence. Between
attempts, the search tries to leave the false minima at which they have ended.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.flowsheet.network import first_guesses as first
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.attempts import SOLVED, Attempt, Attempts, scatter_of
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import Point, System

_LEAST_ATTEMPTS, _MOST_ATTEMPTS = 3, 18
#: The search stops at this much work, which is about five seconds. It reads no clock, so that it
#: has the same outcome on any machine.
_MOST_WORK = 35_000
#: So many attempts that end at one impossible root show that no other is to be expected.
_REPEATS = 7
#: So many of the values that a false minimum misses are given up, one at a time.
_MOST_GIVEN_UP = 3
_MOST_REASONS = 4
#: The largest residual that the tables leave at a solution of the full equations.
_TABLE_MISS = 2e-3
#: A pinch below this fraction of the temperature is closed. At a root that was hard to find, one
#: below the second is reason enough to look further.
_CLOSED, _NARROW = 2e-5, 1e-3
#: A duty below this fraction of the enthalpy flow is round-off.
_IDLE = 1e-7
#: A second steady state is sought from flows this many times as large.
_LESS_FLOW = 0.15


class Shortcut(Attempts):
    """A ``Problem`` with the search for its solution."""

    #: Whether the last point found only misses a solution by little. The full equations decide.
    is_near_miss = False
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
        self._refuse_temperatures()
        if point := self.near(start) or self.another():
            return point
        raise self.refusal()

    def another(self) -> Point | None:
        """The next point that the search finds, which is none of those before."""
        return next(self._search, None)

    @cached_property
    def _failures(self) -> list[Attempt]:
        return []

    @cached_property
    def _search(self) -> Iterator[Point]:
        return self._points()

    def _points(self) -> Iterator[Point]:
        failures, offered = self._failures, list[np.ndarray]()
        # A plant whose pinch has closed may be only a stalled form of the one that was meant.
        closed: list[Attempt] = []
        # One with an idle exchanger is refused later, so it serves only to give the reason.
        idle: list[Attempt] = []

        def offer(solution: Attempt) -> Iterator[Point]:
            if not any(map(solution.is_at, offered)):
                self.is_near_miss = False
                offered.extend([solution.x, x := self.cheapest(solution.x)])
                yield self.point(x)

        for number, attempts in enumerate(self._rounds()):
            for attempt in attempts:
                if not attempt.is_solution:
                    failures.append(attempt)
                elif self._has_idle_exchanger(attempt.x):
                    idle.append(attempt)
                elif self._has_closed_pinch(attempt.x, _CLOSED if number < 2 else _NARROW):
                    closed.append(attempt)
                else:
                    yield from offer(attempt)
            while closed and (number == 1 or len(closed) > 1):
                yield from offer(closed.pop(0))
            if number < 2 and not closed and (point := self._without_provisional(number)):
                yield point
            if number == 1 and self.explain and not offered:
                self.explain(self)
            misses = [a for a in failures if a.is_near_miss and not any(map(a.is_at, offered))]
            if number > 1 and misses and not closed:
                self.is_near_miss = True
                offered.append((miss := min(misses, key=lambda attempt: attempt.error)).x)
                yield self.point(self._most_usual(miss))
            roots = [attempt for attempt in (*failures, *idle) if attempt.is_root]
            if sum(root.is_at(roots[-1].x) for root in roots) >= _REPEATS:
                break
        for attempt in (*closed, *idle[:1]):
            yield from offer(attempt)

    def _rounds(self) -> Iterator[Iterator[Attempt]]:
        """Attempts from usual values, and from the second on, a way out of the best minimum."""
        left: list[np.ndarray] = []
        for number in range(_MOST_ATTEMPTS):
            if number >= _LEAST_ATTEMPTS and self.unknowns.work > _MOST_WORK:
                return
            yield self._attempt(number)
            # A minimum that breaks no limit goes first, and each before any is tried again.
            untried = [
                (rank + len(failed.broken), failed.error, rank, failed)
                for failed in self._failures
                for rank in [sum(map(failed.is_at, left))]
                if rank < _MOST_GIVEN_UP and np.isfinite(failed.error)
            ]
            if number and untried and self.unknowns.work <= _MOST_WORK:
                *_, rank, failed = min(untried, key=lambda entry: entry[:2])
                left.append(failed.x)
                yield self._leave_minimum(failed, rank)

    def _without_provisional(self, number: int) -> Point | None:
        if not self.provisional:
            return None
        values = {name: x for name, x in self.values.items() if name not in self.provisional}
        attempts = Shortcut(self.network, self.fluids, values)._attempt(number)
        solved = (attempt.x for attempt in attempts if attempt.is_solution)
        return next((self.point(x) for x in solved if not self._has_idle_exchanger(x)), None)

    def near(self, start: np.ndarray | None) -> Point | None:
        """The solution that Newton's steps from ``start`` lead to, if they lead to one."""
        if start is not None and (attempt := self._finish(start)).is_solution:
            return self.point(attempt.x)
        return None

    def is_exact_solution(self, x: np.ndarray) -> bool:
        """Whether ``x`` misses a solution by about the error of the tables, as a true one does."""
        system = System(self.unknowns, [*self.balances, *self.given], self.free)
        return bool(SOLVED < np.abs(system.linearise(x)[0]).max(initial=0) < _TABLE_MISS)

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

    def _refuse_temperatures(self) -> None:
        """Refuse given temperatures between which a unit cannot work, whatever else is."""
        known = {s: self.values.get(f"{s}.temperature") for s in self.network.streams}
        for unit in self.network.units.values():
            if reason := unit.conflict(known, self.values):
                raise NoSolutionError(f"The plant cannot work as specified.\n{reason}")

    def _has_idle_exchanger(self, x: np.ndarray) -> bool:
        point, network = self.point(x), self.network
        names = (f"{name}.duty" for name, unit in network.units.items() if unit.type == "exchanger")
        duties = (network.formulas[name] for name in names)
        return any(duty.value(point)[0] < _IDLE * duty.size(point) for duty in duties)

    def _has_closed_pinch(self, x: np.ndarray, least: float = _CLOSED) -> bool:
        point = self.point(x)
        pinches = (limit.formula for limit in self.limits if limit.kind == "pinch")
        return any(pinch.value(point)[0] < least * pinch.size(point) for pinch in pinches)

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
        scatter = scatter_of(0)
        usual = [*first.usual_values(self, scatter, x), *first.flows_near(self, x, _LESS_FLOW, 0.3)]
        other = self._finish(self._ease(x, usual, scatter))
        if not other.is_solution or other.is_at(x):
            return x
        is_stalled = self._has_closed_pinch(other.x) and not self._has_closed_pinch(x)
        if is_stalled or self._has_idle_exchanger(other.x):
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
        _, jacobian = System(self.unknowns, linear, free).linearise(first.first_vector(self))
        rows = np.vstack([jacobian, np.equal(sorted(free), index)])
        return bool(np.linalg.matrix_rank(rows, 1e-5) == np.linalg.matrix_rank(jacobian, 1e-5))

    def refusal(self) -> NoSolutionError:
        """Why the search has found no solution."""
        failures = self._failures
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
