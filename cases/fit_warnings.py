"""The reasons to distrust a fit, in words."""

import itertools
import math
from collections.abc import Iterable, Iterator

from cryocycle.cases.definition import Definition
from cryocycle.cases.display import in_unit, unit_for
from cryocycle.cases.fit_data import Data
from cryocycle.cases.text import printable
from cryocycle.core.errors import DesignWarning
from cryocycle.flowsheet.studies.fit_problem import Fit

_MOST_NAMED = 10
_CORRELATED = 0.99
#: Readings that all differ from the model by this factor are probably in another unit.
_WRONG_UNIT = 30


def listed(words: Iterable[str]) -> str:
    """``a, b and c``, cut short if there are many."""
    items = list(words)
    if len(items) > _MOST_NAMED:
        items[_MOST_NAMED - 1 :] = [f"{len(items) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def doubt(fit: Fit, name: str) -> str:
    """What is amiss with one estimate, in a few words, or nothing."""
    doubts = [
        f"cannot be told from {listed(other for other in group if other != name)}"
        for group in fit.indistinguishable
        if name in group
    ]
    if name in fit.undetermined:
        doubts.append("not determined by the data")
    if bound := fit.estimates[name].bound:
        doubts.append(f"on its {'lower' if bound == 'min' else 'upper'} bound")
    return "; ".join(doubts)


def warnings(fit: Fit, data: Data, case: Definition, leave_one_out: bool) -> list[DesignWarning]:
    found = [*_of_units(fit, data), *_of_search(fit, data), *_of_inputs(fit, case)]
    found += _of_points(fit, data, leave_one_out)
    return [DesignWarning(code, message) for code, message in found]


def _of_search(fit: Fit, data: Data) -> Iterator[tuple[str, str]]:
    if fit.obstacle:
        yield (
            "fit-not-converged",
            f"The search stopped short of the best fit, so the estimates and their standard "
            f"errors are not to be relied on. {fit.obstacle}",
        )
    if fit.poor:
        scatter = math.sqrt(fit.chi_square / fit.degrees_of_freedom)
        yield (
            "fit-poor",
            f"The residuals scatter {scatter:.3g} times as much as the "
            f"{'' if data.stated else 'default '}uncertainties allow. Either the "
            "measurements are less certain, or the model lacks something. The standard errors "
            "have been widened by that factor.",
        )
    if not fit.degrees_of_freedom:
        yield (
            "fit-unchecked",
            "There is no measurement to spare, so small residuals are no evidence for the model. "
            "The standard errors rest on the uncertainties alone.",
        )


def _of_inputs(fit: Fit, case: Definition) -> Iterator[tuple[str, str]]:
    for group in fit.indistinguishable:
        yield (
            "inputs-indistinguishable",
            f"The data cannot tell {listed(group)} apart: a change in one can be offset by "
            f"{'the other' if len(group) == 2 else 'the others'}, so their separate values mean "
            "little. Hold one fixed, or measure something on which they act differently.",
        )
    for first, second in itertools.combinations(fit.estimates, 2):
        correlation = fit.correlations[first][second]
        is_named = any(first in group and second in group for group in fit.indistinguishable)
        if abs(correlation) > _CORRELATED and not is_named:
            yield (
                "inputs-correlated",
                f"{first} and {second} act nearly alike: their correlation is {correlation:.3f}. "
                "The data tell them apart, but a small fault of the model could move both far.",
            )
    for name in fit.undetermined:
        effect = "no" if fit.estimates[name].standard_error is None else "too little"
        yield (
            "input-undetermined",
            f"The data do not determine {name}: it has {effect} effect on what was measured. "
            "Hold it fixed, or measure something that depends on it.",
        )
    for name, estimate in fit.estimates.items():
        if estimate.bound:
            quantity = case.quantity(name)
            yield (
                "input-on-bound",
                f"{name} stopped on its {'lower' if estimate.bound == 'min' else 'upper'} bound, "
                f"{in_unit(estimate.value, quantity, unit_for(case, quantity))}. The data would "
                "take it further, and its standard error holds on one side only.",
            )


def _of_units(fit: Fit, data: Data) -> Iterator[tuple[str, str]]:
    for name in data.uncertainties:
        ratios = sorted(
            abs(r.measured / r.calculated) if abs(r.residual or 0) > 5 * r.uncertainty else 1
            for r in fit.residuals
            if r.name == name and r.calculated
        )
        if ratios and (ratios[0] > _WRONG_UNIT or ratios[-1] < 1 / _WRONG_UNIT):
            unit = data.units.get(name) or data.quantities[name].unit or "plain numbers"
            yield (
                "unit-suspect",
                f"The readings of {name} are about {ratios[len(ratios) // 2]:.2g} times the "
                f"model's values. They were read in {printable(unit)}: check the column's unit.",
            )


def _of_points(fit: Fit, data: Data, leave_one_out: bool) -> Iterator[tuple[str, str]]:
    if fit.failed:
        yield (
            "points-failed",
            f"{len(fit.failed)} of {len(data.points)} points are not in the fit: "
            f"{listed(point.label for point in fit.failed)}. "
            f"At {fit.failed[0].label}: {fit.failed[0].reason}",
        )
    for name, labels in data.blanks.items():
        yield (
            "condition-missing",
            f"{name} is empty at {listed(labels)}, so the case's own value was used. If the test "
            "was at another, fill it in or remove the row.",
        )
    if outlying := [f"{r.name} at {r.label}" for r in fit.residuals if r.outlier]:
        yield (
            "outlier",
            f"Far from what the other measurements imply: {listed(outlying)}. Outliers stay in "
            "the fit and pull the estimates. Check them, and empty a cell to leave it out.",
        )
    solved = [residual for residual in fit.residuals if residual.calculated is not None]
    if leave_one_out and (lacking := {r.row: r.label for r in solved if r.predicted is None}):
        yield (
            "leave-one-out-incomplete",
            f"There is no prediction of {listed(lacking.values())} from the other points, which "
            "do not determine the inputs or lead to no solution. The leave-one-out errors lack "
            "those points.",
        )
    labels_by_code: dict[str, list[str]] = {}
    examples: dict[str, str] = {}
    for row, found in fit.point_warnings.items():
        for code, message in {warning.code: warning.message for warning in found}.items():
            labels_by_code.setdefault(code, []).append(data.points[row - 1].label)
            examples.setdefault(code, message)
    for code, labels in labels_by_code.items():
        yield code, f"In the fitted model, at {listed(labels)}. At the first: {examples[code]}"
