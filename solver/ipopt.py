"""One run of IPOPT, through cyipopt, on a scaled program."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cyipopt
import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import InputError
from cryocycle.solver.program import Bounds, Program
from cryocycle.solver.scaling import Scaling

_DEFAULTS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # IPOPT would read any ipopt.opt in the working folder
    "tol": 1e-9,
    "max_iter": 500,
    "nlp_scaling_method": "none",
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
    # Quasi-dense ordering: a recuperator's duty enters every cell, and every cell enters its UA.
    "mumps_pivot_order": 6,
}
#: A square system is solved from where it stands, and has no use for a barrier or multipliers.
_SQUARE = {
    "tol": 1e-13,
    "acceptable_iter": 0,
    "bound_push": 1e-9,
    "bound_frac": 1e-9,
    "mu_init": 1e-9,
    "bound_mult_init_val": 1e-6,
    "constr_mult_init_max": 0.0,
}
#: Scaled residuals that end a square solve: at once, and when round-off stops their fall.
EXACT, _STALLED = 1e-12, 1e-8

_INVALID_OPTION = -12
_VERDICTS = {
    0: "solved",
    1: "solved",
    6: "solved",
    2: "infeasible",
    3: "stalled",
    4: "unbounded",
    -1: "iteration limit",
    -2: "stalled",
    -3: "singular",
    -4: "time limit",
    -5: "time limit",
    -10: "over-specified",
    -11: "infeasible",
    -13: "undefined",
}


class Run(NamedTuple):
    """Where IPOPT stopped, unscaled.

    Attributes:
        duals: The rate at which the objective changes with each constraint's bound.
        lower_duals: The same for each unknown's lower bound.
        upper_duals: The same for each unknown's upper bound.
    """

    verdict: str
    iterations: int
    x: np.ndarray
    duals: np.ndarray
    lower_duals: np.ndarray
    upper_duals: np.ndarray


class _Callbacks:
    """The scaled program as cyipopt calls it. Rows without an unknown are left out."""

    def __init__(self, program: Program, scaling: Scaling, sense: int, curvature: bool) -> None:
        self._program, self._rows, self._curvature = program, program.equations, curvature
        self._sizes = 1 / scaling.unknowns
        self.row_factors = scaling.rows.copy()
        self.row_factors[-1] *= sense
        pattern = program.jacobian_pattern
        self._factors = self.row_factors[pattern.rows] * self._sizes[pattern.columns]
        self._split = int(np.searchsorted(pattern.rows, len(program.constraints)))
        self.stop_when_feasible = self.feasible = self.interrupted = False
        self.iterations, self._residual = 0, math.inf

    def _evaluate(self, function: Any, factors: np.ndarray, x: np.ndarray) -> np.ndarray:
        return _finite(function(x * self._sizes)) * factors

    def objective(self, x: np.ndarray) -> float:
        return float(self._evaluate(self._program.values, self.row_factors, x)[-1])

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate(self._program.values, self.row_factors, x)[self._rows]

    def gradient(self, x: np.ndarray) -> np.ndarray:
        gradient = np.zeros(len(x))
        columns = self._program.jacobian_pattern.columns[self._split :]
        gradient[columns] = self._evaluate(self._program.jacobian, self._factors, x)[self._split :]
        return gradient

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._evaluate(self._program.jacobian, self._factors, x)[: self._split]

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        pattern = self._program.jacobian_pattern
        rows = np.searchsorted(self._rows, pattern.rows[: self._split])
        return rows, pattern.columns[: self._split]

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        if self._curvature and len(self._program.hessian_pattern.rows):
            return self._program.hessian_pattern.rows, self._program.hessian_pattern.columns
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int)

    def hessian(self, x: np.ndarray, multipliers: np.ndarray, objective: float) -> np.ndarray:
        if not (self._curvature and len(self._program.hessian_pattern.rows)):
            return np.zeros(1)
        weights = np.zeros(len(self.row_factors))
        weights[self._rows], weights[-1] = multipliers, objective
        pattern = self._program.hessian_pattern
        hessian = _finite(self._program.hessian(x * self._sizes, weights * self.row_factors))
        return hessian * self._sizes[pattern.rows] * self._sizes[pattern.columns]

    def intermediate(
        self, restoring: int, iteration: int, objective: float, residual: float, *_: float
    ) -> bool:
        check_deadline()
        self.iterations = iteration
        if self.stop_when_feasible and not restoring:
            self.feasible = residual < EXACT or self._residual / 2 < residual < _STALLED
            self._residual = residual
        return not (self.feasible or self.interrupted)


def run_ipopt(
    program: Program,
    x: np.ndarray,
    variable_bounds: Bounds,
    constraint_bounds: Bounds,
    scaling: Scaling,
    options: Mapping[str, Any],
    *,
    sense: int = 1,
    square: bool = False,
    curvature: bool = True,
) -> Run:
    """Minimise ``sense`` times the objective from ``x``.

    Args:
        options: IPOPT's options, each of the type that it has there.
        square: There are as many equations as unknowns and nothing else, so feasible is optimal.
        curvature: Use second derivatives. Newton's steps on a square system do not depend on them.
    """
    rows = program.equations
    callbacks = _Callbacks(program, scaling, sense, curvature)
    callbacks.stop_when_feasible = square
    problem = cyipopt.Problem(
        len(x),
        len(rows),
        callbacks,
        *(bound * scaling.unknowns for bound in variable_bounds),
        *(bound[rows] * scaling.rows[rows] for bound in constraint_bounds),
    )
    # A steep objective is scaled far down, and the barrier must still be small in its own units.
    barrier = {"compl_inf_tol": float(np.clip(1e-6 * scaling.rows[-1], 1e-20, 1e-4))}
    for name, setting in {**_DEFAULTS, **(_SQUARE if square else barrier), **options}.items():
        _set_option(problem, name, setting)
    with _deferred_interrupt(callbacks), np.errstate(all="ignore"):
        try:
            scaled_x, info = problem.solve(x * scaling.unknowns)
        finally:
            problem.close()  # and with it any log file
    if info["status"] == _INVALID_OPTION:
        raise InputError(_unusable(options))

    objective_factor = callbacks.row_factors[-1]
    duals = np.zeros(len(program.constraints))
    duals[rows] = -info["mult_g"] * scaling.rows[rows] / objective_factor
    return Run(
        "solved" if callbacks.feasible else _VERDICTS.get(info["status"], "failed"),
        callbacks.iterations,
        np.clip(scaled_x / scaling.unknowns, *variable_bounds),
        duals,
        info["mult_x_L"] * scaling.unknowns / objective_factor,
        -info["mult_x_U"] * scaling.unknowns / objective_factor,
    )


def _set_option(problem: Any, name: str, setting: Any) -> None:
    if isinstance(setting, bool):
        setting = "yes" if setting else "no"
    # IPOPT will not take 1 for 1.0.
    for attempt in (setting, float(setting)) if isinstance(setting, int) else (setting,):
        with contextlib.suppress(TypeError):
            problem.add_option(name, attempt)
            return
    raise InputError(f"IPOPT has no option {name} that takes {setting!r}. See its documentation.")


def _unusable(options: Mapping[str, Any]) -> str:
    """IPOPT finds only at the start of a run that an option needs a library that it lacks."""
    libraries = ("linear_solver", "linear_system_scaling", "dependency_detector")
    named = {name: options[name] for name in libraries if name in options} or options
    listed = ", ".join(f"{name}={setting}" for name, setting in named.items())
    return (
        f"This build of IPOPT cannot run with {listed}. The one that pip installs has the linear "
        "solver mumps, and none of HSL or Pardiso. Leave the option out, or install another build."
    )


def _finite(numbers: np.ndarray) -> np.ndarray:
    if not np.isfinite(numbers).all():
        raise cyipopt.CyIpoptEvaluationError
    return numbers


@contextlib.contextmanager
def _deferred_interrupt(callbacks: _Callbacks) -> Iterator[None]:
    """Hold Ctrl-C until IPOPT has finished its iteration and left its compiled code."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(callbacks, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if callbacks.interrupted:
        raise KeyboardInterrupt
