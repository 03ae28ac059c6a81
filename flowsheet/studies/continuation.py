"""Moving a solved plant to other inputs, or to given results, in steps that each converge."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.environ import Block, Constraint, Var, units

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import (
    ConvergenceError,
    DesignWarning,
    NoSolutionError,
    StateError,
)
from cryocycle.core.names import Specification
from cryocycle.flowsheet.equipment import Law
from cryocycle.flowsheet.plant import Extreme, Plant, Rebuild, check_range, smooth
from cryocycle.flowsheet.schema import get_schema
from cryocycle.solver.derivatives import total_derivatives

#: Newton's method converges in a few iterations from a good start. Beyond these, a shorter step
#: or a cold start is the quicker way.
STEP_ITERATIONS = 30
#: Continuation that has failed this often takes short steps, and each gets fewer iterations.
_PATIENCE, _SHORT_STEP_ITERATIONS = 3, 12
_SHORTEST_STEP = 1 / 256
_MOST_STEPS = 60
#: A result that moves by less than this fraction when an input doubles does not depend on it.
_NO_EFFECT = 1e-8
#: Below this fraction, it has levelled off, as it does by a peak.
_LEVEL = 0.2
NO_OPERATING_POINT = "No point was found at which this hardware runs."


class OutOfReach(NoSolutionError):
    """Continuation stopped short, ``progress`` of the way, with the given results at ``end``."""

    def __init__(self, message: str, progress: float = 0, end: Sequence[float] = ()) -> None:
        super().__init__(message)
        self.progress, self.end = progress, tuple(end)


@contextmanager
def physical_errors() -> Iterator[None]:
    """Report a state out of range, or arithmetic that broke down, as the lack of a solution."""
    try:
        yield
    except StateError as error:
        raise NoSolutionError(str(error)) from error
    except ArithmeticError as error:
        raise ConvergenceError(f"The calculation broke down ({error}).") from error
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise ConvergenceError(f"The calculation broke down ({error}).") from error


def has_laws(spec: Specification) -> bool:
    """Whether some of the freed inputs are set by the hardware, and not by a result to meet."""
    return any(law.quantity in spec.free for law in _laws(spec))


def _laws(spec: Specification) -> list[Law]:
    return get_schema(spec.model).equipment(spec.given).laws()


def free_inputs(plant: Plant, spec: Specification) -> None:
    """Pose ``spec`` on a plant that has every input given, with targets at their present values."""
    plant.spec = spec
    if not spec.targets:
        return
    plant.model.targets = Block(list(spec.targets))
    for name, block in plant.model.targets.items():
        result = smooth(plant.quantities[name])
        block.given = Var(units=units.get_units(result))
        block.given.fix(plant[name])
        block.holds = Constraint(expr=result == block.given)
        plant.targets[name] = block.given
    for name in spec.free:
        plant.quantities[name].unfix()


def converge_on_extremes(plant: Plant, **options: Any) -> None:
    """Converge, following the extreme member of any target that is a least or a greatest."""
    extremes = [n for n in plant.targets if isinstance(plant.quantities[n], Extreme)]
    held: list[int] = []
    for _ in range(8):
        members = [plant.quantities[name].active() for name in extremes]
        if held == [id(plant), *map(id, members)]:
            return
        held = [id(plant), *map(id, members)]
        for name, member in zip(extremes, members, strict=True):
            plant.model.targets[name].holds.set_value(member == plant.targets[name])
        plant.converge(**options)
    raise ConvergenceError(f"The place that sets {', '.join(extremes)} did not settle.")


def check(plant: Plant) -> list[DesignWarning]:
    """The plant's own checks, after those that its freed inputs would have met as given values."""
    spec = plant.spec
    for name in spec.free:
        check_range(plant, name)
    if spec.free:
        as_given = spec.natural({name: plant[name] for name in spec.free})
        if problems := list(get_schema(spec.model).problems(as_given)):
            raise NoSolutionError(" ".join(problems))
    return plant.verify()


def reach_targets(plant: Plant) -> list[DesignWarning]:
    """Move the targets from their present values to those of the plant's specification."""
    goals = plant.spec.targets
    origins = {name: plant.targets[name].value for name in goals}
    variables = list(plant.model.component_data_objects(Var))
    progress, step, failures = 0.0, 1.0, 0
    reason: NoSolutionError | None = None
    for _ in range(_MOST_STEPS):
        check_deadline()
        fraction = min(1.0, progress + step)
        before = [variable.value for variable in variables]
        shrinks = any(abs(plant.targets[n].value) > 10 * abs(goals[n]) > 0 for n in goals)
        for name in goals:
            plant.targets[name].fix(_between(origins[name], goals[name], fraction))
        try:
            with physical_errors():
                iterations = STEP_ITERATIONS if failures < _PATIENCE else _SHORT_STEP_ITERATIONS
                converge_on_extremes(plant, final=fraction == 1, persist=False, max_iter=iterations)
                if fraction == 1 and shrinks:
                    # The tolerance referred to the larger values from which the step set out.
                    converge_on_extremes(plant, persist=False, max_iter=iterations)
                warnings = check(plant)
        except Rebuild:
            raise
        except NoSolutionError as error:
            # The first physical reason is the one nearest to what was asked for.
            if reason is None or isinstance(reason, ConvergenceError):
                reason = error
            for variable, number in zip(variables, before, strict=True):
                variable.set_value(number, skip_validation=True)
            if (failures := failures + 1) == 1:
                _refuse_independent(plant)
            step = (fraction - progress) / 2
            if step < _SHORTEST_STEP:
                break
        else:
            if fraction == 1:
                return warnings
            progress, step = fraction, 1.5 * step
    end = [plant[name] for name in goals]
    raise OutOfReach(_shortfall(plant, goals, reason, progress), progress, end)


def _refuse_independent(plant: Plant) -> None:
    """Refuse a given result on which no freed input has any effect at the present solution."""
    spec = plant.spec
    for name in spec.targets:
        slopes = zip(spec.free, _slopes_over_freed(plant, name), strict=True)
        least = _NO_EFFECT * abs(plant[name])
        if all(
            abs(slope) * (abs(plant[free]) or math.inf) <= least for free, slope in slopes if slope
        ):
            raise OutOfReach(
                f"{name} does not depend on {' or '.join(spec.free)}, and stays at "
                f"{spec.quantities[name].text(plant[name])}. Set free an input that has an effect "
                f"on it: `cryocycle solve --sensitivity {name}` ranks them."
            )


def _slopes_over_freed(plant: Plant, name: str) -> list[float]:
    """The derivatives of a result over the freed inputs, as if no result were given."""
    freed = [plant.quantities[free] for free in plant.spec.free]
    plant.model.targets.deactivate()
    try:
        for variable in freed:
            variable.fix()
        return total_derivatives(plant.model, smooth(plant.quantities[name]), freed)
    except NoSolutionError:
        return [math.nan] * len(freed)
    finally:
        plant.model.targets.activate()
        for variable in freed:
            variable.unfix()


def _levelling(plant: Plant) -> str:
    """Why the solver found no way on, if that is because the one given result levels off."""
    if len(plant.spec.free) > 1:
        return ""
    (free,), (name,) = plant.spec.free, plant.spec.targets
    change, size = abs(_slopes_over_freed(plant, name)[0] * plant[free]), abs(plant[name])
    if not 0 < change < _LEVEL * size:
        return ""
    return f"{name} levels off: 1 % of {free} moves it by only {change / size:.2g} %."


def _between(origin: float, goal: float, fraction: float) -> float:
    if fraction == 1:
        return goal
    if origin * goal > 0:
        return float(origin * (goal / origin) ** fraction)
    return origin + (goal - origin) * fraction


def _shortfall(
    plant: Plant, goals: Mapping[str, float], reason: NoSolutionError | None, progress: float
) -> str:
    def listed(values: Mapping[str, float]) -> str:
        quantities = plant.spec.quantities
        return ", ".join(f"{n} = {quantities[n].text(v)}" for n, v in values.items())

    if has_laws(plant.spec):
        factors = [law.factor for law in _laws(plant.spec)]
        asked = listed({name: goal for name, goal in goals.items() if name not in factors})
        lines = [NO_OPERATING_POINT + (f" It was asked for {asked}." if asked else "")]
        if isinstance(reason, ConvergenceError):
            unknowns = get_schema(plant.spec.model).unknowns(plant.spec)
            lines.append(f"The search ended at {listed({name: plant[name] for name in unknowns})}.")
        return "\n".join([*lines, str(reason or "")]).strip()
    lines = [f"No value of {', '.join(plant.spec.free)} was found that gives {listed(goals)}."]
    if isinstance(reason, ConvergenceError) and (level := _levelling(plant)):
        lines.append(level)
    elif reason is not None:
        lines.append(str(reason))
    nearest = {name: plant[name] for name in (*goals, *plant.spec.free)}
    place = "got as far as" if progress > 0 else "could not move on from"
    lines.append(f"The search {place} {listed(nearest)}.")
    lines.append("Ask for less, or set free an input that has more effect on it.")
    return "\n".join(lines)
