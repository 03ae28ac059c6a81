"""Keeps the last solved model of a family of cases, so that the next solve can start from it."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cryocycle.core.errors import NoSolutionError, TimeLimitError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.studies.goal import Goal, Optimum

Snapshot = Mapping[str, Sequence[float]]

#: Pyomo and IPOPT's linear solver are not thread-safe, so a process runs one study at a time.
EXCLUSIVE = threading.RLock()


class _Held(NamedTuple):
    plant: Any
    state: Snapshot
    #: What the plant shows now, or None if its inputs have moved on.
    solution: Solution | None


class ModelCache:
    """Holds at most one plant, and only between studies. A copy or a pickle of it is empty."""

    def __init__(self) -> None:
        self._held: _Held | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ModelCache, ()

    def solve(
        self, spec: Specification, start: Snapshot | None = None
    ) -> tuple[Solution, Snapshot]:
        """Solve ``spec`` from ``start``, or else from the last solution."""
        from cryocycle.flowsheet.studies.snapshot import restore
        from cryocycle.flowsheet.studies.solving import solve

        last, self._held = self._held, None
        try:
            plant, solution = solve(spec, plant=last.plant if last else None, start=start)
        except NoSolutionError as error:
            # After a refusal the next solve still starts from a solution. A solve that was cut
            # short may have left the model half changed.
            if last and not isinstance(error, TimeLimitError) and restore(last.plant, last.state):
                self._held = last._replace(solution=None)
            raise
        return solution, self.hold(plant, solution)

    def optimize(self, goal: Goal, starts: int, seed: int) -> tuple[Optimum, Snapshot]:
        """Optimise from the solution that was just found."""
        from cryocycle.flowsheet.studies.optimizing import optimize

        assert self._held is not None
        plant, self._held = self._held.plant, None
        plant, optimum = optimize(plant, goal, starts=starts, seed=seed)
        return optimum, self.hold(plant, optimum.after)

    def hold(self, plant: Any, solution: Solution) -> Snapshot:
        """Keep ``plant``, which shows ``solution``, and return its values."""
        from cryocycle.flowsheet.studies.snapshot import capture

        self._held = _Held(plant, capture(plant), solution)
        return self._held.state

    def take(self, spec: Specification, solution: Solution, state: Snapshot) -> Any:
        """A plant at ``solution`` that is no longer held: the one here, or one built anew."""
        from cryocycle.flowsheet.studies.solving import solve

        if self._held is None or self._held.solution is not solution:
            return solve(spec, start=state)[0]
        plant, self._held = self._held.plant, None
        return plant
