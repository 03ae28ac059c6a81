"""A fit: each measurement against the model's value, and the residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from cryocycle.cases import FitResult, Result
from cryocycle.cases.quantities import express
from cryocycle.cli.figures.canvas import (
    COLD,
    GREY,
    HOT,
    WASH,
    Drawing,
    fix_layout,
    legend_below,
    panels,
)
from cryocycle.cli.fit_tables import column_unit
from cryocycle.flowsheet.studies.fit_problem import Residual

#: A figure shows this many measured names, so that it fits on a page.
_MOST_NAMES = 4


def measured_and_calculated(result: Result) -> Iterator[Drawing]:
    if not isinstance(result, FitResult):
        return
    names = list(result.fit_errors)
    for first in range(0, len(names), _MOST_NAMES):
        group = names[first : first + _MOST_NAMES]
        figure, rows = panels(0.3 + 2.0 * len(group), len(group), 2, squeeze=False)
        for name, (left, right) in zip(group, rows, strict=True):
            solved = [r for r in result.residuals if r.name == name and r.calculated is not None]
            _parity(left, result, name, solved)
            _residuals(right, result, name, solved)
        legend_below(figure, *rows.flat, columns=5)
        caption = (
            "On the left, a perfect model would lie on the line. On the right are the model's "
            "values less the readings. An open circle is a prediction from the other points."
        )
        key = f"fit-{first // _MOST_NAMES + 1}" if first else "fit"
        yield Drawing(key, "Measured and calculated", caption, fix_layout(figure))


def _in_column_unit(result: FitResult, name: str, values: Any, difference: bool = False) -> Any:
    quantity, unit = result.data.quantities[name], column_unit(result, name)
    numbers: Any = np.array(values, dtype=float)
    return express(numbers, quantity, unit, difference=difference)


def _titled(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def _marks(axes: Any, solved: list[Residual], x: Any, fitted: Any, predicted: Any) -> None:
    if np.isfinite(predicted).any():
        axes.plot(x, predicted, "o", mfc="none", mec=GREY, ms=6.5, label="left out")
    axes.plot(x, fitted, "o", color=COLD, ms=3.5, label="fitted")
    if outlying := [n for n, residual in enumerate(solved) if residual.outlier]:
        axes.plot(x[outlying], fitted[outlying], "x", color=HOT, ms=8, label="outlier")


def _parity(axes: Any, result: FitResult, name: str, solved: list[Residual]) -> None:
    measured, fitted, predicted = _in_column_unit(
        result, name, [(r.measured, r.calculated, r.predicted) for r in solved]
    ).T
    ends = [min(measured.min(), fitted.min()), max(measured.max(), fitted.max())]
    axes.plot(ends, ends, color=GREY, lw=0.7)
    _marks(axes, solved, measured, fitted, predicted)
    unit = column_unit(result, name)
    axes.set(title=name, xlabel=_titled("measured", unit), ylabel=_titled("calculated", unit))


def _residuals(axes: Any, result: FitResult, name: str, solved: list[Residual]) -> None:
    errors = [(r.residual, r.leave_one_out_error, r.uncertainty) for r in solved]
    fitted, predicted, uncertainty = _in_column_unit(result, name, errors, difference=True).T
    rows = np.array([residual.row for residual in solved])
    axes.bar(rows, 2 * uncertainty, 1.0, -uncertainty, color=WASH, label="one uncertainty")
    axes.axhline(0, color=GREY, lw=0.7)
    _marks(axes, solved, rows, fitted, predicted)
    axes.use_sticky_edges = False
    axes.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="row of the data", ylabel=_titled("residual", column_unit(result, name)))
