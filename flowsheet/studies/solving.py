"""From a specification to a checked solution, for every model."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, DesignWarning, NoSolutionError
from cryocycle.core.lazy import resolve
from cryocycle.core.names import Quantity, Role, Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.plant import Impossible, Plant, Rebuild, Snapshot
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.studies.continuation import (
    NO_OPERATING_POINT,
    STEP_ITERATIONS,
    OutOfReach,
    check,
    converge_on_extremes,
    free_inputs,
    has_laws,
    physical_errors,
    reach_targets,
)
from cryocycle.flowsheet.studies.snapshot import restore

_MOST_REBUILDS = 8
#: How many estimates of the freed inputs are tried, and how many of those that reach the solver.
_MOST_ESTIMATES, _MOST_CONTINUATIONS = 24, 3
#: How many are tried for a plant that has failed to solve for its freed inputs directly.
_MOST_SECOND_TRIES = 4
_COLD_ITERATIONS = 150
_ADVICE = (
    "Check the inputs of the units named above. If they are as meant, solve a nearby case, save "
    "it with `cryocycle init --save FILE`, and pass that as --start."
)

Checked = tuple[Plant, list[DesignWarning]]


def solve(
    spec: Specification, *, plant: Plant | None = None, start: Snapshot | None = None
) -> tuple[Plant, Solution]:
    """Solve ``spec``, or raise ``NoSolutionError`` with the reason.

    Args:
        plant: A solved plant to move to ``spec`` if it has the same structure. It is changed.
        start: Saved values to start from. If neither helps, the solve starts from cold.
    """
    checked = None
    with contextlib.suppress(NoSolutionError), physical_errors():
        if start is not None:
            checked = _from_snapshot(spec, start)
        elif plant is not None and _same_structure(plant.spec, spec):
            checked = _from_plant(plant, spec)
    try:
        plant, warnings = checked or _from_cold(spec)
    except NoSolutionError as error:
        check_deadline()
        if isinstance(error, ConvergenceError):
            raise ConvergenceError(f"The solve did not converge. {error}\n{_ADVICE}") from error
        if type(error) in (Impossible, OutOfReach, Rebuild):
            raise NoSolutionError(str(error)) from error
        raise
    with physical_errors():
        return plant, plant.solution([*warnings, *unused_inputs(spec)])


def unused_inputs(spec: Specification) -> list[DesignWarning]:
    """A warning for the written values that have no effect."""
    if not spec.unused:
        return []
    message = f"Other values of this case switch off {', '.join(spec.unused)}."
    return [DesignWarning("input-unused", message)]


def _plant_class(spec: Specification) -> type[Plant]:
    kind: type[Plant] = resolve(get_schema(spec.model).plant)
    return kind


def _same_structure(old: Specification, new: Specification) -> bool:
    def structure(spec: Specification) -> tuple[Any, ...]:
        settings = {n: v for n, v in spec.inputs.items() if spec.quantities[n].role is Role.SETTING}
        return spec.model, spec.fluid, spec.given, set(spec.inputs), set(spec.targets), settings

    return structure(old) == structure(new)


def _moved(plant: Plant, spec: Specification) -> Checked:
    plant.spec = spec
    plant.fix_inputs(spec.inputs)
    for name, number in spec.targets.items():
        plant.targets[name].fix(number)
    converge_on_extremes(plant, persist=False, max_iter=STEP_ITERATIONS)
    return plant, check(plant)


def _from_plant(plant: Plant, spec: Specification) -> Checked:
    if not plant.starts_from_names:
        return _moved(plant, spec)
    before = plant.named_state()
    try:
        with physical_errors():
            return _moved(plant, spec)
    except Rebuild as rebuild:
        return _from_estimate(spec, {}, rebuild.start or before)
    except ConvergenceError:
        return _from_estimate(spec, {}, before)


def _from_snapshot(spec: Specification, start: Snapshot) -> Checked | None:
    if _plant_class(spec).starts_from_names:
        return _from_estimate(spec, {}, start)
    saved = {name: start[name][0] for name in spec.free if start.get(name)}
    estimate = saved if len(saved) == len(spec.free) else next(_estimates(spec), None)
    if estimate is None:
        return None
    plant = _plant_class(spec)(spec.natural(estimate))
    if not restore(plant, start):
        return None
    free_inputs(plant, spec)
    return _moved(plant, spec)


def _from_cold(spec: Specification) -> Checked:
    if not spec.free:
        return _directly(spec)
    if not _plant_class(spec).starts_from_names:
        return _by_continuation(spec, _MOST_ESTIMATES)
    try:
        return _directly(spec)
    except NoSolutionError as refusal:
        check_deadline()
        if has_laws(spec):
            raise NoSolutionError(f"{NO_OPERATING_POINT} {refusal}") from refusal
        if isinstance(refusal, Impossible):
            raise
        is_physical = not isinstance(refusal, ConvergenceError)
        if is_physical and get_schema(spec.model).refusal_stands(spec):
            raise
        # Continuation may yet find a solution, or else it shows how near one can come.
        try:
            return _by_continuation(spec, _MOST_SECOND_TRIES)
        except OutOfReach:
            raise
        except NoSolutionError:
            raise refusal from None


def _directly(spec: Specification) -> Checked:
    """Solve from the plant's own starting point, or else from the others that it can find."""
    built: list[Plant] = []
    try:
        return _from_estimate(spec, {}, built=built.append)
    except NoSolutionError as error:
        check_deadline()
        with physical_errors():
            for start in built[0].other_starts(error) if built else ():
                with contextlib.suppress(NoSolutionError):
                    return _from_estimate(spec, {}, start)
        raise


def _by_continuation(spec: Specification, most_estimates: int) -> Checked:
    """Solve with the freed inputs at estimates, and move from there to the given results."""
    failures: list[NoSolutionError] = []
    shortfalls: list[OutOfReach] = []
    for estimate in itertools.islice(_estimates(spec), most_estimates):
        try:
            return _from_estimate(spec, estimate)
        except Impossible:
            raise
        except OutOfReach as error:
            repeated = any(_same_end(error, shortfall) for shortfall in shortfalls)
            shortfalls.append(error)
            if repeated or len(shortfalls) == _MOST_CONTINUATIONS:
                break
        except NoSolutionError as error:
            failures.append(error)
            if sum(isinstance(f, ConvergenceError) for f in failures) == _MOST_CONTINUATIONS:
                break
    if shortfalls:
        raise min(shortfalls, key=lambda shortfall: _miss(shortfall, spec))
    if failures and has_laws(spec):
        raise NoSolutionError(f"{NO_OPERATING_POINT} {failures[0]}")
    reason = f" At the first one tried: {failures[0]}" if failures else ""
    raise NoSolutionError(
        f"No value of {', '.join(spec.free)} was found at which the case solves.{reason}"
    )


def _miss(shortfall: OutOfReach, spec: Specification) -> float:
    """How far from the given results continuation ended, relative to their sizes."""
    pairs = zip(shortfall.end, spec.targets.values(), strict=False)
    return max((abs(end - goal) / (abs(goal) or 1) for end, goal in pairs), default=math.inf)


def _same_end(first: OutOfReach, second: OutOfReach) -> bool:
    """Whether two continuations met the same obstacle, which a third would meet too."""
    if not (first.end and second.end and (first.progress or second.progress)):
        return False
    return all(math.isclose(a, b, rel_tol=0.02) for a, b in zip(first.end, second.end, strict=True))


def _from_estimate(
    spec: Specification,
    estimate: Mapping[str, float],
    start: Snapshot | None = None,
    built: Callable[[Plant], None] = lambda plant: None,
) -> Checked:
    """Solve with the freed inputs at ``estimate``, then free them; rebuild as the plant asks.

    With no estimate, the plant solves for them directly. ``built`` is shown each new plant.
    """
    for remaining in reversed(range(_MOST_REBUILDS)):
        check_deadline()
        plant = None
        try:
            with physical_errors():
                plant = _plant_class(spec)(spec.natural(estimate) if estimate else spec, start)
                built(plant)
                plant.initialize_towards(spec)
                plant.converge(final=not estimate, max_iter=_COLD_ITERATIONS)
                if not estimate:
                    return plant, check(plant)
                free_inputs(plant, spec)
                return plant, reach_targets(plant)
        except Rebuild as rebuild:
            if not remaining:
                raise
            spec, start = spec.changed(rebuild.settings), rebuild.start
            if plant is not None:
                estimate = {name: plant[name] for name in estimate}
    raise AssertionError("The last rebuild returns or raises.")


def _estimates(spec: Specification) -> Iterator[dict[str, float]]:
    """Values of the freed inputs: those that laws set from their starts, the rest estimated."""
    schema, tried = get_schema(spec.model), []
    laws = schema.equipment(spec.given).laws()
    for start in list(schema.starts(spec)) or [{}]:
        known = {n: v for n, v in start.items() if n in spec.free and v in spec.quantities[n].range}
        factors = [law.factor for law in laws if law.quantity in known]
        rest = replace(
            spec,
            inputs={**spec.inputs, **known},
            free=tuple(name for name in spec.free if name not in known),
            targets={name: goal for name, goal in spec.targets.items() if name not in factors},
        )
        for estimate in _own_estimates(rest) if rest.free else [{}]:
            if (found := known | estimate) not in tried:
                tried.append(found)
                if not list(schema.problems(spec.natural(found))):
                    yield found


def _own_estimates(spec: Specification) -> Iterator[dict[str, float]]:
    """The plant's estimates of the freed inputs, then values from across their ranges."""
    trials = {name: _trial_values(spec.quantities[name]) for name in spec.free}
    first = {name: numbers[0] for name, numbers in trials.items()}
    general = (
        {name: numbers[index % len(numbers)] for name, numbers in trials.items()}
        for index in range(max(map(len, trials.values())))
    )
    for partial in itertools.chain(_plant_estimates(spec), general):
        estimate = {name: float(partial.get(name, first[name])) for name in spec.free}
        if all(number in spec.quantities[name].range for name, number in estimate.items()):
            yield estimate


def _plant_estimates(spec: Specification) -> Iterator[Mapping[str, float]]:
    try:
        with physical_errors():
            yield from _plant_class(spec).estimates(spec)
    except ConvergenceError:
        return


def _trial_values(quantity: Quantity) -> list[float]:
    """Values to try for a freed input about which the plant knows nothing."""
    lower, upper = quantity.range.lower, quantity.range.upper
    if math.isfinite(upper - lower) and upper <= 1:
        numbers = [
            lower + fraction * (upper - lower) for fraction in (0.7, 0.4, 0.9, 0.2, 0.97, 0.05)
        ]
    else:
        size = quantity.default or _USUAL_SIZES.get(quantity.unit, 1.0)
        origin = lower if math.isfinite(lower) else 0.0
        numbers = [origin + size * factor for factor in (1, 3, 0.3, 10, 0.1, 100, 0.01, 1e3, 1e-3)]
    return numbers if quantity.default is None else [quantity.default, *numbers]


_USUAL_SIZES = {"K": 60.0, "Pa": 1e6, "kg/s": 1e-2, "m": 1e-2, "W/K": 1e3, "rev/s": 1e3}
