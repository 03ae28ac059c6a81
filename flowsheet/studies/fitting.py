"""Estimates some given values of any model from measurements at several operating points."""

import contextlib
import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cryocycle.core.errors import NoSolutionError, TimeLimitError
from cryocycle.flowsheet.studies import fit_statistics
from cryocycle.flowsheet.studies.fit_points import PointSolver, SolvedPoint
from cryocycle.flowsheet.studies.fit_problem import (
    DataPoint,
    Estimate,
    FailedPoint,
    Fit,
    Parameter,
    Progress,
    Residual,
)
from cryocycle.flowsheet.studies.least_squares import (
    Axis,
    Evaluation,
    Minimum,
    in_coordinates,
    linear_step,
    minimize,
    slopes,
)
from cryocycle.flowsheet.studies.snapshot import Snapshot

#: Up to this many points, each is always left out by a fit of its own.
FEW_POINTS = 10
#: A large change in an input that starts from zero moves the results by this fraction.
_LARGE_EFFECT = 0.3
_OTHER_STARTS = 6


def fit(
    points: Sequence[DataPoint],
    parameters: Sequence[Parameter],
    *,
    stated: bool,
    leave_one_out: bool = True,
    start: Snapshot | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find the values of ``parameters`` with the least chi-square over ``points``.

    Args:
        points: In the order in which to solve them at first, each from the one before.
        stated: The uncertainties are the user's, and not merely defaults.
        start: Saved values from which to solve the first point.
    """
    study = _Study(points, parameters, start, progress or (lambda stage, done, total: None))
    first = study.first_evaluation()
    axes = [Axis(p, size) for p, size in zip(parameters, study.sizes(first), strict=True)]
    at, iterations, obstacle = study.search(first, axes)
    jacobian = in_coordinates(at, axes)
    trust = fit_statistics.assess(
        at.residuals, jacobian, stated, np.abs(at.values / slopes(at, axes))
    )
    measurements = [(row, name) for row in at.points for name in study.points[row].measured]
    outlying = fit_statistics.outliers(at.residuals, jacobian, [n for _, n in measurements], stated)
    predicted = dict(study.predictions(at, axes)) if leave_one_out else {}

    names = [parameter.name for parameter in parameters]
    points = sorted(points, key=lambda point: point.row)
    estimates = {
        parameter.name: Estimate(
            value,
            error * axis.slope(value) if math.isfinite(error) else None,
            parameter.start,
            "min" if value <= axis.lower else "max" if value >= axis.upper else None,
        )
        for parameter, axis, value, error in zip(
            parameters, axes, at.values.tolist(), trust.errors.tolist(), strict=True
        )
    }
    return Fit(
        estimates=estimates,
        correlations={
            name: dict(zip(names, row, strict=True))
            for name, row in zip(names, trust.correlations.tolist(), strict=True)
        },
        residuals=tuple(_residuals(points, at, predicted, {measurements[n] for n in outlying})),
        failed=tuple(
            FailedPoint(point.row, point.label, study.reasons[point.row])
            for point in points
            if point.row not in at.points
        ),
        indistinguishable=tuple(tuple(names[n] for n in g) for g in trust.indistinguishable),
        undetermined=tuple(names[n] for n in trust.undetermined),
        chi_square=at.chi_square,
        degrees_of_freedom=trust.degrees_of_freedom,
        error_scale=trust.error_scale,
        poor=trust.poor,
        iterations=iterations,
        obstacle=obstacle,
        point_warnings={row: done.warnings for row, done in at.points.items() if done.warnings},
    )


def _residuals(
    points: Sequence[DataPoint],
    at: Evaluation,
    predicted: Mapping[int, np.ndarray],
    outlying: set[tuple[int, str]],
) -> Iterator[Residual]:
    for point in points:
        for index, (name, reading) in enumerate(point.measured.items()):
            residual = Residual(point.row, point.label, name, reading.value, reading.uncertainty)
            if point.row in at.points:
                calculated = float(at.points[point.row].calculated[index])
                outlier = (point.row, name) in outlying
                residual = replace(residual, calculated=calculated, outlier=outlier)
            if point.row in predicted:
                residual = replace(residual, predicted=float(predicted[point.row][index]))
            yield residual


class _Study:
    """The points of one fit, and the reason why each that failed did so."""

    def __init__(
        self,
        points: Sequence[DataPoint],
        parameters: Sequence[Parameter],
        start: Snapshot | None,
        progress: Progress,
    ) -> None:
        self.points = {point.row: point for point in points}
        self.reasons: dict[int, str] = {}
        self._parameters, self._progress = parameters, progress
        self._solver = PointSolver([parameter.name for parameter in parameters], start)
        self._passes = itertools.count(1)

    def first_evaluation(self) -> Evaluation:
        """The points that solve at the start, or at other values if those are too few."""
        first_reasons: dict[int, str] = {}
        for values in self._starts():
            solved = self._admit(values, {}, "solving at the starting values")
            if sum(len(point.calculated) for point in solved.values()) >= len(values):
                return self._assemble(values, solved)
            first_reasons = first_reasons or dict(self.reasons)
        row, reason = next(iter(first_reasons.items()))
        raise NoSolutionError(
            f"{len(first_reasons)} of the {len(self.points)} points do not solve, which leaves too "
            f"few measurements to estimate {', '.join(p.name for p in self._parameters)}. Check "
            "the units of the data, and give the case values nearer to the truth.\n"
            f"At {self.points[row].label}: {reason}"
        )

    def _starts(self) -> Iterator[np.ndarray]:
        """The case's own values, then others within the bounds that are finite."""
        starts = np.array([parameter.start for parameter in self._parameters])
        yield starts
        lower, upper = np.array([(p.lower, p.upper) for p in self._parameters]).T
        bounded = np.isfinite(upper - lower)
        fractions, draw = np.full(len(starts), 0.5), random.Random(0).uniform
        for _ in range(_OTHER_STARTS if bounded.any() else 0):
            with np.errstate(invalid="ignore"):
                yield np.where(bounded, lower + fractions * (upper - lower), starts)
            fractions = np.array([draw(0.05, 0.95) for _ in starts])

    def sizes(self, at: Evaluation) -> list[float]:
        """What is a large change in each input: its own size, or more if it has little effect."""
        readings = [m for row in at.points for m in self.points[row].measured.values()]
        results = np.linalg.norm([abs(m.value) / m.uncertainty + 1 for m in readings])
        sizes = []
        for parameter, effect in zip(
            self._parameters, np.linalg.norm(at.jacobian.T, axis=1), strict=True
        ):
            # An effect that is only round-off gives no measure of the input.
            telling = _LARGE_EFFECT * results / effect if effect > 1e-12 * results else 0.0
            size = max(abs(parameter.start), float(telling)) or 1.0
            sizes.append(min(size, parameter.upper - parameter.lower))
        return sizes

    def search(self, at: Evaluation, axes: Sequence[Axis]) -> Minimum:
        """Minimise, and go on with any point that solves only at the better values."""
        iterations = 0
        while True:
            at, more, obstacle = minimize(self._iterate, at, axes)
            iterations += more
            solved = self._admit(at.values, at.points, "trying the failed points again")
            if len(solved) == len(at.points):
                return Minimum(at, iterations, obstacle)
            at = self._assemble(at.values, solved)

    def predictions(self, at: Evaluation, axes: Sequence[Axis]) -> Iterator[tuple[int, np.ndarray]]:
        """Each point as predicted by a fit to the others, where they determine as much."""
        full_rank = fit_statistics.rank(in_coordinates(at, axes))
        rows = np.array([row for row, point in at.points.items() for _ in point.calculated])
        for done, (row, solved) in enumerate(at.points.items()):
            self._progress("leaving each point out", done, len(at.points))
            others = {other: point for other, point in at.points.items() if other != row}
            rest = Evaluation(
                at.values, at.residuals[rows != row], at.jacobian[rows != row], others
            )
            if fit_statistics.rank(in_coordinates(rest, axes)) < full_rank:
                continue
            step = linear_step(rest, axes, 1.0)
            shift = np.sum((in_coordinates(at, axes) @ step.change) ** 2)
            if len(at.points) > FEW_POINTS and shift < max(at.variance, 1.0):
                # The estimates move by less than a standard error, over which the model is linear.
                yield row, solved.calculated + solved.slopes @ (slopes(at, axes) * step.change)
                continue
            with _unless_unsolvable():
                refit = minimize(self._evaluate, rest, axes)
                if not refit.obstacle:
                    point = self._solver.solve(self.points[row], refit.at.values, solved)
                    yield row, point.calculated
        self._progress("leaving each point out", len(at.points), len(at.points))

    def _iterate(self, values: np.ndarray, near: Evaluation) -> Evaluation:
        rms = math.sqrt(near.chi_square / len(near.residuals))
        stage = f"pass {next(self._passes)}, from residuals of {rms:.3g} uncertainties"
        return self._evaluate(values, near, stage)

    def _evaluate(self, values: np.ndarray, near: Evaluation, stage: str = "") -> Evaluation:
        """All the points of ``near`` at ``values``. Those that have ever failed are tried first."""
        solved = {}
        for row in sorted(near.points, key=lambda row: row not in self.reasons):
            point = self._solve(row, values, near.points[row])
            if point is None:
                label = self.points[row].label
                raise NoSolutionError(f"Further on, {label} does not solve: {self.reasons[row]}")
            solved[row] = point
            if stage:
                self._progress(stage, len(solved), len(near.points))
        return self._assemble(values, solved)

    def _admit(
        self, values: np.ndarray, solved: Mapping[int, SolvedPoint], stage: str
    ) -> dict[int, SolvedPoint]:
        """The points in ``solved``, with every other that solves at ``values``."""
        admitted = dict(solved)
        waiting = [row for row in self.points if row not in solved]
        for done, row in enumerate(waiting, 1):
            if (point := self._solve(row, values, None)) is not None:
                admitted[row] = point
            self._progress(stage, done, len(waiting))
        return admitted

    def _solve(self, row: int, values: np.ndarray, near: SolvedPoint | None) -> SolvedPoint | None:
        try:
            return self._solver.solve(self.points[row], values, near)
        except TimeLimitError:
            raise
        except NoSolutionError as error:
            self.reasons[row] = str(error)
            return None

    def _assemble(self, values: np.ndarray, solved: Mapping[int, SolvedPoint]) -> Evaluation:
        points = dict(sorted(solved.items()))
        readings = [m for row in points for m in self.points[row].measured.values()]
        measured, uncertainty = np.array([(m.value, m.uncertainty) for m in readings]).T
        calculated = np.concatenate([point.calculated for point in points.values()])
        slopes = np.vstack([point.slopes for point in points.values()])
        residuals = (calculated - measured) / uncertainty
        return Evaluation(values, residuals, slopes / uncertainty[:, np.newaxis], points)


@contextlib.contextmanager
def _unless_unsolvable() -> Iterator[None]:
    try:
        yield
    except TimeLimitError:
        raise
    except NoSolutionError:
        pass
