"""Finding the best design of any model, from one start or several."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, InputError, NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.plant import Plant
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.studies.continuation import check, physical_errors
from cryocycle.flowsheet.studies.goal import Binding, Goal, LocalOptimum, Optimum
from cryocycle.flowsheet.studies.nonlinear_program import Step, broken_limits, take_step
from cryocycle.flowsheet.studies.snapshot import Snapshot, capture
from cryocycle.flowsheet.studies.solving import solve, unused_inputs

#: Optima whose objectives differ by less than this fraction are the same optimum.
_SAME_OPTIMUM = 1e-4
_MOST_STEPS, _MOST_REPEATS = 40, 3
_SHORTEST_REACH = 0.01
#: With stepped results, a longer move than this fraction of an input's range is never the last.
_TRUSTED_MOVE = 0.03
#: A gain of less than this fraction is lost in the sawtooth of stepped results.
_SAWTOOTH = 2e-3
#: A random start with no solution is moved half way to the case this many times.
_RETREATS = 5
#: An input crosses its range in this many moves to lift a result off a plateau.
_LIFTS = 5


@dataclass(frozen=True)
class _Design:
    """A solved point. ``plant`` may since have moved on, and ``snapshot`` can bring it back."""

    spec: Specification
    solution: Solution
    plant: Plant
    snapshot: Snapshot
    #: Its results come from time stepping, so the equations hold them only to first order.
    is_stepped: bool

    def moved(self, values: Mapping[str, float]) -> "_Design":
        spec = self.spec.changed(values)
        if problems := not spec.free and list(get_schema(spec.model).problems(spec)):
            raise NoSolutionError(" ".join(problems))
        return _design(spec, *solve(spec, plant=self.plant))

    def revisited(self) -> "_Design":
        return _design(self.spec, *solve(self.spec, start=self.snapshot))


def _design(spec: Specification, plant: Plant, solution: Solution) -> _Design:
    return _Design(spec, solution, plant, capture(plant), bool(plant.roughness()))


def optimize(plant: Plant, goal: Goal, starts: int = 1, seed: int = 0) -> tuple[Plant, Optimum]:
    """The best local optimum from the solved ``plant`` and ``starts - 1`` seeded random starts."""
    if problems := goal.problems(plant.spec):
        raise InputError(*problems)
    if starts < 1:
        raise InputError(f"The number of starts must be at least 1, not {starts}.")
    before = plant.solution([*check(plant), *unused_inputs(plant.spec)])
    origin = _design(plant.spec, plant, before)

    found: list[tuple[_Design, list[Binding]]] = []
    failures: list[NoSolutionError] = []
    for number, point in enumerate(_starting_points(origin, goal, starts, seed)):
        check_deadline()
        try:
            start = _start_near(origin.revisited() if number else origin, goal, point)
            found.append(_descend(_off_plateaus(start, goal), goal))
        except NoSolutionError as error:
            failures.append(error)
    check_deadline()
    if not found:
        raise min(failures, key=lambda failure: isinstance(failure, ConvergenceError))

    found.sort(key=lambda f: f[0].solution.values[goal.objective], reverse=goal.maximize)
    (best, binding), others = found[0], _distinct([design for design, _ in found], goal)[1:]
    optimum = Optimum(
        before, best.solution, best.spec, tuple(binding), tuple(others), starts, len(failures)
    )
    return best.plant, optimum


def _starting_points(
    origin: _Design, goal: Goal, starts: int, seed: int
) -> Iterator[dict[str, float]]:
    yield _within_ranges(origin, goal)
    random = np.random.default_rng(seed)
    for _ in range(starts - 1):
        yield goal.point(random.random(len(goal.vary)).tolist())


def _within_ranges(design: _Design, goal: Goal) -> dict[str, float]:
    given = {**design.spec.inputs, **design.spec.targets}
    return {name: min(max(given[name], low), high) for name, (low, high) in goal.vary.items()}


def _start_near(origin: _Design, goal: Goal, point: dict[str, float]) -> _Design:
    home = _within_ranges(origin, goal)
    for _ in range(_RETREATS if point != home else 0):
        with contextlib.suppress(NoSolutionError):
            return origin.moved(point)
        check_deadline()
        point = {name: (number + home[name]) / 2 for name, number in point.items()}
    return origin.moved(home)


def _off_plateaus(design: _Design, goal: Goal) -> _Design:
    """Move a design on until each broken limit has derivatives that show the way to meet it."""
    for _ in range(_LIFTS):
        plateaus, moves = design.plant.plateaus(), {}
        for limit, _reached in broken_limits(design.plant, goal) if plateaus else ():
            name, sign = plateaus.get(limit.name, ("", 0))
            if name in goal.vary:
                (low, high), now = goal.vary[name], design.plant[name]
                if (moved := min(max(now + sign * (high - low) / _LIFTS, low), high)) != now:
                    moves[name] = moved
        if not moves:
            break
        try:
            design = design.moved(moves)
        except NoSolutionError:
            return design.revisited()
    return design


def _descend(design: _Design, goal: Goal) -> tuple[_Design, list[Binding]]:
    """Solve the whole problem at once; failing that, meet the limits and go on in shorter moves."""
    reach = widest = design.plant.widest_move
    seek_feasibility, repeats = False, _MOST_REPEATS
    held_by: set[str] = set()
    met_stepping, last_change = False, np.zeros(len(goal.vary))
    failure = NoSolutionError("The optimum kept moving.")
    for _ in range(_MOST_STEPS):
        check_deadline()
        try:
            with physical_errors():
                was_feasible = not broken_limits(design.plant, goal)
                step = take_step(design.plant, goal, reach, seek_feasibility)
            promised = design.plant[goal.objective]
            if met_stepping and was_feasible and _gains_too_little(design, step, promised, goal):
                return design.moved({}), _binding_at(design, step)
            reached = design.moved(step.values)
        except NoSolutionError as error:
            failure, stuck = error, design.revisited()
            # The last move may have ended on a plateau, from which no step leads to the limit.
            if (design := _off_plateaus(stuck, goal)).spec.inputs != stuck.spec.inputs:
                continue
            if not seek_feasibility and broken_limits(design.plant, goal):
                seek_feasibility = True
            elif (reach := reach / 3) < _SHORTEST_REACH:
                break
            continue
        # A plant of another structure may give another objective, or have other margins.
        is_held = any(b.kind == "physical" and b.name not in held_by for b in step.binding)
        rebuilt = reached.plant is not design.plant and (
            is_held or not _agree(design, reached, goal)
        )
        # The end of one smooth branch is the start of the next.
        rebuilt |= is_held and design.plant.starts_from_names
        # So may one that measures something afresh where it has moved to, as a piston does.
        if repeats and not _same(promised, reached.solution.values[goal.objective]):
            rebuilt, repeats = True, repeats - 1
        if design.is_stepped or reached.is_stepped:
            change = _changes(design, reached, goal)
            met_stepping, move = True, float(np.abs(change).max())
            if was_feasible and _is_worse(reached, design, goal):
                design, reach = design.moved({}), move / 3
                if move <= _TRUSTED_MOVE:
                    return design, _binding_at(design, step)
                continue
            rebuilt |= move > _TRUSTED_MOVE
            # A limit whose secant is too flat is overshot to and fro. Half way meets it.
            turned_back, last_change = change @ last_change < -(change @ change) / 2, change
            if turned_back and not was_feasible and broken_limits(reached.plant, goal):
                ends = design.solution.values, reached.solution.values
                with contextlib.suppress(NoSolutionError):
                    reached = reached.moved({n: (ends[0][n] + ends[1][n]) / 2 for n in goal.vary})
                    rebuilt = True
        held_by |= {b.name for b in step.binding}
        design = reached
        if seek_feasibility:
            # A step on secants may meet a limit that it did not expect to.
            seek_feasibility = bool(step.broken and broken_limits(design.plant, goal))
            if seek_feasibility and not step.at_move_limit:
                raise NoSolutionError(_conflict(design.spec, step))
        elif not (step.at_move_limit or rebuilt or broken_limits(design.plant, goal)):
            return design, step.binding
        elif step.at_move_limit:
            reach = min(widest, 1.5 * reach)
    raise ConvergenceError(
        f"The optimisation did not converge. {failure}\n"
        "Narrow the ranges in optimize.vary, or try more starts."
    )


def _gains_too_little(design: _Design, step: Step, promised: float, goal: Goal) -> bool:
    """Whether a full step promises too little to tell from the sawtooth of stepped results."""
    gain = abs(promised - design.solution.values[goal.objective])
    return not step.at_move_limit and gain <= _SAWTOOTH * abs(promised)


def _binding_at(design: _Design, step: Step) -> list[Binding]:
    """What binds a step that was not taken, less the ends of ranges that ``design`` is not at."""
    values = design.solution.values
    return [b for b in step.binding if b.kind != "vary" or _same(values[b.name], b.bound)]


def _changes(first: _Design, second: _Design, goal: Goal) -> np.ndarray:
    """The change in each varied value, as a fraction of its range."""
    before, after = first.solution.values, second.solution.values
    return np.array([(after[n] - before[n]) / (hi - lo) for n, (lo, hi) in goal.vary.items()])


def _is_worse(first: _Design, second: _Design, goal: Goal) -> bool:
    rise = first.solution.values[goal.objective] - second.solution.values[goal.objective]
    return bool(rise < 0 if goal.maximize else rise > 0)


def _agree(optimised: _Design, solved: _Design, goal: Goal) -> bool:
    """Whether a plant built afresh confirms the objective that the optimised one reached."""
    return _same(optimised.plant[goal.objective], solved.solution.values[goal.objective])


def _same(first: float, second: float) -> bool:
    return abs(first - second) <= _SAME_OPTIMUM * max(abs(first), abs(second))


def _distinct(designs: list[_Design], goal: Goal) -> list[LocalOptimum]:
    """The different optima among ``designs``, which are in order."""
    optima: list[LocalOptimum] = []
    for design in designs:
        values = design.solution.values
        if optima and _same(optima[-1].objective, values[goal.objective]):
            last = optima.pop()
            optima.append(LocalOptimum(last.objective, last.inputs, last.starts + 1))
        else:
            optima.append(
                LocalOptimum(values[goal.objective], {n: values[n] for n in goal.vary}, 1)
            )
    return optima


def _conflict(spec: Specification, step: Step) -> str:
    def stated(name: str, side: str, bound: float) -> str:
        if name not in spec.quantities:
            return name
        words = "at least" if side == "min" else "at most"
        return f"{name} {words} {spec.quantities[name].text(bound)}"

    lines = ["No design was found that meets all the limits."]
    for limit, reached in step.broken:
        side = "min" if reached < limit.bound else "max"
        quantity = spec.quantities.get(limit.name)
        nearest = f": the nearest is {quantity.text(reached)}" if quantity else ""
        lines.append(f"Cannot meet {stated(limit.name, side, limit.bound)}{nearest}.")
    if step.binding:
        opposed = "; ".join(stated(b.name, b.side, b.bound) for b in step.binding)
        lines.append(f"In conflict with that: {opposed}.")
    lines.append("Relax one of these, or vary more inputs.")
    return "\n".join(lines)
