"""The tables of a fit as text, which the terminal and the report both show."""

from collections.abc import Iterator

from cryocycle.cases import FitResult
from cryocycle.cases.display import difference, figure, in_unit, show, unit_for
from cryocycle.cases.fit_data import DEFAULT_UNCERTAINTY
from cryocycle.cases.fit_result import Errors
from cryocycle.cases.fit_warnings import doubt, listed
from cryocycle.cases.quantities import express
from cryocycle.cases.text import printable
from cryocycle.cli.tables import Table
from cryocycle.flowsheet.studies.fit_problem import Residual


def column_unit(result: FitResult, name: str) -> str:
    """The unit in which a column of the data was written, or else the usual one."""
    quantity = result.data.quantities[name]
    return printable(result.data.units.get(name, "")) or unit_for(result.case, quantity)


def summary(result: FitResult) -> Iterator[Table]:
    """The estimates, their correlations, the size of the errors, and the points that failed."""
    yield _estimates(result)
    if len(result.estimates) > 1:
        yield _correlations(result)
    yield _errors(result)
    failed = [(point.label, " ".join(point.reason.split("\n"))) for point in result.failed]
    yield Table("Points that are not in the fit", ("Point", "Reason"), ("words", "words"), failed)


def residuals(result: FitResult, most: int | None = None) -> Table:
    """Every measurement, or the ``most`` that are furthest from the model."""
    shown = [residual for residual in result.residuals if residual.residual is not None]
    note = "A residual is calculated less measured."
    if most is not None and len(shown) > most:
        note += f" These are the largest {most} of {len(shown)}; --json has every one."
        shown = sorted(shown, key=lambda r: -abs(r.residual or 0) / r.uncertainty)[:most]
    headings = ["Point", "Name", "Measured", "Calculated", "Residual", "In uncertainties"]
    return Table(
        "Residuals",
        [*headings, "Leave-one-out error", ""],
        ["words", "name", *["number"] * 5, "tag"],
        [_residual_row(result, residual) for residual in shown],
        note,
    )


def _residual_row(result: FitResult, residual: Residual) -> list[str]:
    name, error = residual.name, residual.residual or 0.0
    quantity, unit = result.data.quantities[name], column_unit(result, name)
    left_out = residual.leave_one_out_error
    return [
        residual.label,
        name,
        in_unit(residual.measured, quantity, unit),
        in_unit(residual.calculated, quantity, unit),
        _change(result, name, error),
        f"{round(error / residual.uncertainty, 2) + 0.0:.2f}",
        "" if left_out is None else _change(result, name, left_out),
        "outlier" if residual.outlier else "",
    ]


def _change(result: FitResult, name: str, size: float) -> str:
    unit = column_unit(result, name)
    number = express(size, result.data.quantities[name], unit, difference=True)
    return f"{figure(number, 3)} {unit}".strip()


def _estimates(result: FitResult) -> Table:
    fit, data, rows = result.fit, result.data, []
    for name, estimate in result.estimates.items():
        error = estimate.standard_error
        text = (
            "unknown" if error is None else difference(result.case, result.quantities[name], error)
        )
        start = show(result, name, estimate.start)
        rows.append((name, start, show(result, name), text, doubt(fit, name)))
    used = sum(residual.calculated is not None for residual in result.residuals)
    basis = "the uncertainties" if data.stated else "the default uncertainties"
    if fit.error_scale != 1:
        basis = f"the scatter of the residuals, which is {fit.error_scale:.3g} times {basis}"
    note = (
        f"From {used} measurements at {len(data.points) - len(fit.failed)} points; chi-square is "
        f"{fit.chi_square:.3g} for {fit.degrees_of_freedom} degrees of freedom. The standard "
        f"errors follow from {basis}, and hold if the model and its other inputs are right."
    )
    kinds = ("name", "number", "number", "number", "words")
    return Table("Estimates", ("Name", "Start", "Fitted", "Standard error", ""), kinds, rows, note)


def _correlations(result: FitResult) -> Table:
    count = len(result.correlations)
    rows = [
        [f"{number} {name}", *(f"{round(r, 3) + 0.0:.3f}" for r in row.values())]
        for number, (name, row) in enumerate(result.correlations.items(), 1)
    ]
    headings = ["Name", *map(str, range(1, count + 1))]
    return Table("Correlations of the estimates", headings, ["name", *["number"] * count], rows)


def _errors(result: FitResult) -> Table:
    def sizes(name: str, errors: Errors | None) -> list[str]:
        if errors is None:
            return ["", ""]
        if errors.relative_rms is None or errors.relative_largest is None:
            return [_change(result, name, size) for size in (errors.rms, errors.largest)]
        return [f"{figure(100 * e, 3)} %" for e in (errors.relative_rms, errors.relative_largest)]

    rows, fitted, left_out = [], result.fit_errors, result.leave_one_out
    for name, stated in result.data.uncertainties.items():
        if stated is None:
            uncertainty = f"{100 * DEFAULT_UNCERTAINTY:g} % (default)"
        elif stated.relative:
            uncertainty = f"{100 * stated.size:g} %"
        else:
            uncertainty = _change(result, name, stated.size)
        both = [*sizes(name, fitted.get(name)), *sizes(name, left_out.get(name))]
        rows.append([name, uncertainty, *both])
    headings = ["Measured", "Uncertainty", "Fit: rms", "largest", "Leave-one-out: rms", "largest"]
    note = "A leave-one-out error is that of a point as predicted by a fit to the others."
    if conditions := result.data.condition_names:
        note += f" Each point is set by {listed(conditions)}."
    return Table("Errors", headings, ["name", *["number"] * 5], rows, note)
