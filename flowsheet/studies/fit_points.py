"""Solves the points of a fit, each from its own last solution, and finds their derivatives."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.names import Role, Specification
from cryocycle.flowsheet.plant import Plant, smooth
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.studies.fit_problem import DataPoint
from cryocycle.flowsheet.studies.snapshot import Snapshot
from cryocycle.flowsheet.studies.solving import solve
from cryocycle.solver.jacobian import ReducedJacobian
from cryocycle.solver.program import compile_block


class SolvedPoint(NamedTuple):
    """The model's values of what was measured at a point.

    Attributes:
        slopes: Their derivatives, with a column for each estimated input.
        unknowns: The values of the model's unknowns, from which to solve the point again.
    """

    calculated: np.ndarray
    slopes: np.ndarray
    unknowns: np.ndarray
    warnings: tuple[DesignWarning, ...]


class _Model:
    """A solved plant, which all the points of one structure share."""

    def __init__(self, plant: Plant, names: Sequence[str]) -> None:
        self.plant = plant
        self.jacobian = ReducedJacobian(plant.model, [plant.handle(name) for name in names])
        self.remember()

    def remember(self) -> None:
        self._program = compile_block(self.plant.model)
        self.unknowns = self._program.read()

    def start_from(self, near: SolvedPoint | None) -> None:
        fits = near is not None and len(near.unknowns) == len(self.unknowns)
        self._program.write(near.unknowns if near and fits else self.unknowns)


class PointSolver:
    """Solves points at values of the inputs ``names``. The first starts from ``start``, if any."""

    def __init__(self, names: Sequence[str], start: Snapshot | None = None) -> None:
        self._names, self._start = names, start
        self._models: dict[Any, _Model] = {}

    def solve(self, point: DataPoint, values: np.ndarray, near: SolvedPoint | None) -> SolvedPoint:
        """Solve ``point`` from its solution ``near``, or raise ``NoSolutionError``."""
        if isinstance(point.spec, str):
            raise NoSolutionError(point.spec)
        spec = point.spec.changed(dict(zip(self._names, values.tolist(), strict=True)))
        if problems := list(get_schema(spec.model).problems(spec)):
            raise NoSolutionError(" ".join(problems))
        structure = spec.given, spec.free, repr(_settings(spec))
        if model := self._models.get(structure):
            model.start_from(near)
            # More cells, once one point has needed them, serve all and keep the residuals smooth.
            plant, solution = solve(spec.changed(_settings(model.plant.spec)), plant=model.plant)
        else:
            plant, solution = solve(spec, start=self._start)
        if model and model.plant is plant:
            model.remember()
        else:
            model = self._models[structure] = _Model(plant, self._names)
        if lacking := [n for n in point.measured if n not in solution.values]:
            raise NoSolutionError(f"The model has no value of {', '.join(lacking)} there.")
        plant.measure_slopes([plant.handle(name) for name in self._names])
        slopes = model.jacobian([smooth(plant.quantities[name]) for name in point.measured])
        if not np.isfinite(slopes).all():
            raise NoSolutionError("The model's derivatives are not finite there.")
        calculated = np.array([solution.values[name] for name in point.measured])
        return SolvedPoint(calculated, slopes, model.unknowns, solution.warnings)


def _settings(spec: Specification) -> Mapping[str, Any]:
    return {n: v for n, v in spec.inputs.items() if spec.quantities[n].role is Role.SETTING}
