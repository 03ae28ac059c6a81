"""An objective and its limits, added to a plant as one nonlinear program and then removed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from idaes.core.scaling.util import get_scaling_factor_suffix
from pyomo.environ import Block, ConstraintList, Objective, Var, VarList

from cryocycle.core.formula import evaluate
from cryocycle.flowsheet.plant import Extreme, Least, Plant, smooth
from cryocycle.flowsheet.studies.goal import Binding, Goal
from cryocycle.solver.interface import solve_block
from cryocycle.solver.outcome import Outcome

#: Limits are drawn in by this fraction, so that they still hold when the optimum is solved again.
_SAFETY = 2e-8
#: A bound binds only if it is nearer than this fraction of its size.
_NEAR = 1e-4
#: The start is a solved design, so IPOPT is told to stay by it and not to seek the interior.
_OPTIONS: dict[str, Any] = {
    "tol": 1e-8,
    "max_iter": 200,
    "mu_init": 1e-3,
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "slack_bound_push": 1e-4,
    "bound_mult_init_method": "mu-based",
    # With looser pivots MUMPS miscounts negative eigenvalues, and IPOPT damps steps for nothing.
    "mumps_pivtol": 1e-3,
}
#: A short move that takes longer than this is better made shorter still.
_SHORT_MOVE: dict[str, Any] = _OPTIONS | {"max_iter": 80}


@dataclass
class Limit:
    """One side of a limit, or an equality, as the rows that impose it."""

    name: str
    sides: tuple[Literal["min", "max"], ...]
    bound: float
    kind: Literal["limit", "physical"]
    quantity: Any
    size: float
    #: The fraction of its size by which it is drawn in, to hold although its quantity is rough.
    room: float = 0.0
    rows: list[Any] = field(default_factory=list)

    def shortfall(self) -> float:
        """By how much it is broken, as a fraction of its size; negative where it has room."""
        excess = (evaluate(smooth(self.quantity)) - self.bound) / self.size
        return float(max(excess if side == "max" else -excess for side in self.sides))


@dataclass(frozen=True)
class Step:
    """The end of one solve of the program.

    Attributes:
        values: The varied values.
        broken: Each limit that does not hold, with the value reached.
        at_move_limit: A varied value stopped at its move limit, so the optimum lies further on.
    """

    values: dict[str, float]
    binding: list[Binding]
    broken: list[tuple[Limit, float]]
    at_move_limit: bool


def take_step(plant: Plant, goal: Goal, reach: float, seek_feasibility: bool) -> Step:
    """Optimise a solved plant, which is left a square problem at the point reached.

    Args:
        reach: How far each varied value may move, as a fraction of its range.
        seek_feasibility: Minimise the limits' shortfall in place of the objective.
    """
    with plant.smooth_branch() as branch:
        return _take_step(plant, goal, reach, seek_feasibility, branch)


def _take_step(
    plant: Plant, goal: Goal, reach: float, seek_feasibility: bool, branch: Mapping[str, Any]
) -> Step:
    plant.scale()
    varied = {name: plant.handle(name) for name in goal.vary}
    own_bounds = {name: variable.bounds for name, variable in varied.items()}
    block = plant.model.optimization = Block()
    try:
        for name, variable in varied.items():
            _release(variable, goal.vary[name], reach)
        has_secants = bool(plant.measure_slopes())
        limits = [*_limits(plant, goal), *_physical(plant.margins()), *_physical(branch)]
        block.rows, block.shortfalls = ConstraintList(), VarList(bounds=(0, None))
        for limit in limits:
            _impose(block, limit, elastic=seek_feasibility and limit.kind == "limit")
        if seek_feasibility:
            size = 1.0
            block.objective = Objective(expr=sum(block.shortfalls.values()))
        else:
            size = _set_objective(block, plant.quantities[goal.objective], goal.maximize)
        outcome = solve_block(plant.model, **(_OPTIONS if reach == 1 else _SHORT_MOVE))
        step = _read(outcome, goal, varied, limits, size)
        if has_secants:
            return replace(step, binding=[replace(b, method="secant") for b in step.binding])
        return step
    finally:
        plant.model.del_component(block)
        for name, variable in varied.items():
            variable.bounds = own_bounds[name]
            variable.fix()


def broken_limits(plant: Plant, goal: Goal) -> list[tuple[Limit, float]]:
    """Each of the goal's limits that does not hold at present, with the value reached.

    One on a rough result must keep some of its room, or the same design solved again may break it.
    """
    return _broken([limit for limit in _limits(plant, goal) if limit.kind == "limit"], 0.25)


def _broken(limits: list[Limit], kept: float = 0.0) -> list[tuple[Limit, float]]:
    broken = (limit for limit in limits if limit.shortfall() + kept * limit.room > 1e-6)
    return [(limit, evaluate(smooth(limit.quantity))) for limit in broken]


def _release(variable: Any, span: tuple[float, float], reach: float) -> None:
    (lower, upper), now = span, variable.value
    move = reach * (upper - lower)
    variable.unfix()
    variable.setlb(max(lower, now - move, -math.inf if variable.lb is None else variable.lb))
    variable.setub(min(upper, now + move, math.inf if variable.ub is None else variable.ub))
    factors = get_scaling_factor_suffix(variable.parent_block())
    factors[variable] = 1 / max(abs(now), (upper - lower) / 10)


def _limits(plant: Plant, goal: Goal) -> Iterator[Limit]:
    roughness = plant.roughness()

    def sides(name: str, quantity: Any, span: tuple[Any, Any], kind: Any) -> Iterator[Limit]:
        ends: Mapping[Any, Any] = (
            {("min", "max"): span[0]}
            if span[0] == span[1]
            else {("min",): span[0], ("max",): span[1]}
        )
        for side, bound in ends.items():
            if bound is not None and math.isfinite(bound):
                size = abs(bound) or abs(evaluate(smooth(quantity))) or 1.0
                room = roughness.get(name, 0.0) / size if len(side) == 1 else 0.0
                yield Limit(name, side, bound, kind, quantity, size, room)

    for name, span in goal.limits.items():
        yield from sides(name, plant.quantities[name], span, "limit")
    for name in plant.spec.free:
        allowed = plant.spec.quantities[name].range
        yield from sides(name, plant.quantities[name], (allowed.lower, allowed.upper), "physical")


def _physical(margins: Mapping[str, Any]) -> Iterator[Limit]:
    for description, margin in margins.items():
        margin = Least(margin) if isinstance(margin, list) else margin
        yield Limit(description, ("min",), 0.0, "physical", margin, 1.0)


def _members(quantity: Any, sign: int) -> list[Any]:
    """What must lie below (sign 1) or above (sign -1) a bound for ``quantity`` to."""
    if isinstance(quantity, Extreme) and quantity.sign == sign:
        return quantity.members
    return [smooth(quantity)]


def _impose(block: Any, limit: Limit, elastic: bool) -> None:
    allowance: Any = -_SAFETY - limit.room
    if elastic:
        allowance = block.shortfalls.add()
        allowance.set_value(max(limit.shortfall(), 0) + 1e-3)
    elif len(limit.sides) == 2:
        row = (smooth(limit.quantity) - limit.bound) / limit.size == 0
        limit.rows.append((1, block.rows.add(row)))
        if not isinstance(limit.quantity, Extreme):
            return
        allowance = _NEAR / 100
    for side in limit.sides:
        sign = 1 if side == "max" else -1
        for member in _members(limit.quantity, sign):
            excess = sign * (member - limit.bound) / limit.size
            # A limit on a constant is no equation, and is checked with the others afterwards.
            if not isinstance(excess - allowance, float):
                limit.rows.append((sign, block.rows.add((None, excess - allowance, 0))))


def _set_objective(block: Any, quantity: Any, maximize: bool) -> float:
    """Minimise the objective over a size that is negative to maximise it, and return that size."""
    sign = -1 if maximize else 1
    size = sign * (abs(evaluate(smooth(quantity))) or 1.0)
    members = _members(quantity, sign)
    if len(members) > 1:
        block.worst = Var(initialize=evaluate(smooth(quantity)) / size)
        for member in members:
            block.rows.add(member / size <= block.worst)
        block.objective = Objective(expr=block.worst)
    else:
        block.objective = Objective(expr=members[0] / size)
    return float(size)


def _read(
    outcome: Outcome, goal: Goal, varied: Mapping[str, Any], limits: list[Limit], size: float
) -> Step:
    program, run = outcome.program, outcome.run
    column = {id(variable): index for index, variable in enumerate(program.unknowns)}
    dual = dict(zip(map(id, program.constraints), run.duals.tolist(), strict=True))
    binding, at_move_limit = [], False

    def binds(distance: float, slope: float) -> bool:
        # At an interior point's optimum one of the two is tiny, and their product is the barrier.
        return distance < _NEAR and abs(slope) > max(distance, 1e-7)

    for name, variable in varied.items():
        if id(variable) not in column:
            continue
        lower, upper = goal.vary[name]
        ends: tuple[tuple[Literal["min", "max"], float, float, Any], ...] = (
            ("min", lower, variable.lb, run.lower_duals),
            ("max", upper, variable.ub, run.upper_duals),
        )
        for side, end, bound, duals in ends:
            slope = float(duals[column[id(variable)]])
            distance = abs(variable.value - bound) / (upper - lower)
            if binds(distance, slope * (upper - lower)):
                if abs(bound - end) > _NEAR * (upper - lower):
                    at_move_limit = True
                    continue
                binding.append(Binding(name, side, end, slope * size, "vary"))
                if distance < _SAFETY / 4:
                    variable.set_value(bound)
    for limit in limits:
        slope = sum(sign * dual[id(row)] for sign, row in limit.rows)
        if binds(abs(limit.shortfall() + limit.room), slope):
            side = limit.sides[0] if len(limit.sides) == 1 else "min" if slope > 0 else "max"
            worth = slope * size / limit.size
            binding.append(Binding(limit.name, side, limit.bound, worth, limit.kind))
    values = {name: float(variable.value) for name, variable in varied.items()}
    return Step(values, binding, _broken(limits), at_move_limit)
