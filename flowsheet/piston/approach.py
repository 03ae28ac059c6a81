"""Solving one expander by itself, from cold or from a solution at other conditions."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Final

from pyomo.environ import Var

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, NoSolutionError
from cryocycle.flowsheet.piston.chase import converge_with_ringing
from cryocycle.flowsheet.piston.stage import PistonStage
from cryocycle.flowsheet.plant import Rebuild
from cryocycle.solver.interface import solve_block
from cryocycle.unitmodels.piston.design import INERTIAL

_ITERATIONS, _STEP_ITERATIONS = 30, 15
_MOST_RETRIED_ELEMENTS: Final = 6
#: Above this supply temperature, helium's cycle is close to the one stepped on the ideal gas.
_NEARLY_IDEAL: Final = 80.0
_SHORTEST_STEP: Final = 1 / 32


def start(stage: PistonStage, block: Any) -> None:
    """Solve ``block`` from cold. It is the stage's unit or holds it, with its supply fixed."""
    unit = stage.unit
    try:
        return _start_by(stage, block, [])
    except ConvergenceError as error:
        failure = error
    temperature = unit.properties_in[unit.now].temperature
    stepped_on_other_gas = unit.config.level != INERTIAL and unit.package().fluid.condenses
    if stepped_on_other_gas and temperature.value < _NEARLY_IDEAL:
        with suppress(NoSolutionError):
            return _start_by(stage, block, [(temperature, _NEARLY_IDEAL)])
        check_deadline()
    # A valve or a stop can chatter between two collocation points. Another mesh moves them.
    if settings := stage.sturdier(unit.config.elements + 1, _MOST_RETRIED_ELEMENTS):
        raise Rebuild(str(failure), settings)
    raise failure


def _start_by(stage: PistonStage, block: Any, easier: Sequence[tuple[Any, float]]) -> None:
    """Solve with some fixed variables at easier values, and then walk them back."""
    goals = [(variable, variable.value) for variable, _ in easier]
    try:
        for variable, number in easier:
            variable.set_value(number)
        stage.estimate()
        _converge(stage, block, _ITERATIONS)
        walk(stage, block, goals)
    finally:
        for variable, number in goals:
            variable.set_value(number)


def walk(stage: PistonStage, block: Any, goals: Sequence[tuple[Any, float]]) -> None:
    """Take fixed, positive variables of a solved ``block`` to their goals, in steps."""
    moves = [(variable, variable.value, goal) for variable, goal in goals if variable.value != goal]
    variables = list(block.component_data_objects(Var)) if moves else []
    left, step = float(bool(moves)), 1.0
    while left > 0:
        step = min(step, left)
        before = [variable.value for variable in variables]
        for variable, origin, goal in moves:
            variable.set_value(goal * (origin / goal) ** (left - step))
        try:
            _converge(stage, block, _STEP_ITERATIONS)
        except ConvergenceError:
            if step <= _SHORTEST_STEP:
                raise
            for variable, number in zip(variables, before, strict=True):
                variable.set_value(number, skip_validation=True)
            step /= 2
        else:
            left, step = left - step, 2 * step


def _converge(stage: PistonStage, block: Any, iterations: int) -> None:
    def solve() -> None:
        stage.unit.default_scaler().variable_scaling_routine(stage.unit, overwrite=True)
        solve_block(block, persist=False, max_iter=iterations)

    converge_with_ringing([stage], solve, final=False)
    stage.unit.phases()
