"""Solving one point of a sweep, in whichever process is asked to."""

from dataclasses import dataclass, field
from typing import Any

from cryocycle.cases.definition import Definition
from cryocycle.cases.goals import read_goal, solve_origin
from cryocycle.cases.model_cache import EXCLUSIVE, Snapshot
from cryocycle.cases.result import CRASHED, SOLVED, status_of
from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import CryocycleError
from cryocycle.core.lazy import resolve
from cryocycle.core.threads import one_blas_thread

#: A point's cells by column.
Row = dict[str, Any]


@dataclass
class Task:
    """What is done at every point. Each solve starts from the last that this object finished."""

    sweep_id: str
    case: Definition
    optimize: bool
    starts: int
    seed: int
    start: Snapshot | None
    time_limit: float | None
    _started: bool = field(default=False, init=False)

    def __call__(self, changes: dict[str, Any]) -> Row:
        resolve(self.case.schema.plant)  # The first point is not charged for importing IDAES.
        try:
            with EXCLUSIVE, one_blas_thread(), time_limit(self.time_limit):
                return self._solve(self.case.replace(changes))
        except CryocycleError as error:
            return {"status": status_of(error), "reason": str(error)}
        except Exception as error:  # One point's fault must not cost the rest of a long sweep.
            return crashed(f"{type(error).__name__}: {error}")

    def _solve(self, case: Definition) -> Row:
        start = None if self._started else self.start
        goal = read_goal(case) if self.optimize else None
        if goal is None:
            solution, _ = case.cache.solve(case.spec, start)
        else:
            solve_origin(case, goal, start)
        self._started = True
        row: Row = {"status": SOLVED}
        if goal is not None:
            optimum, _ = case.cache.optimize(goal, self.starts, self.seed)
            solution = optimum.after
            row["binding"] = "; ".join(f"{limit.name} {limit.side}" for limit in optimum.binding)
        row["warnings"] = " ".join(dict.fromkeys(warning.code for warning in solution.warnings))
        return row | dict(solution.values)


def crashed(reason: str) -> Row:
    return {"status": CRASHED, "reason": reason}


_resident: dict[str, Task] = {}


def solve_in_worker(task: Task, changes: dict[str, Any]) -> Row:
    """Solve a point with this process's first copy of ``task``, which holds the compiled model."""
    with EXCLUSIVE:
        if task.sweep_id not in _resident:
            _resident.clear()
        resident = _resident.setdefault(task.sweep_id, task)
        resident.time_limit = task.time_limit
        return resident(changes)
