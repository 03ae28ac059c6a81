"""A table of test points, sorted into operating conditions and measurements."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cryocycle.cases.definition import Definition
from cryocycle.cases.entries import MAX_PROBLEMS
from cryocycle.cases.fit_table import UNCERTAINTY, Uncertainty, bundled_table
from cryocycle.cases.sweeps.points import Points, as_points
from cryocycle.cases.text import printable, quote
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity, Role, Specification
from cryocycle.flowsheet.studies.fit_problem import DataPoint, Measurement

MAX_POINTS = 5000
#: The uncertainty of a measurement for which none is stated, as a fraction of the reading. A
#: reading counts as no less than ``_LEAST_READING`` of the largest in its column.
DEFAULT_UNCERTAINTY = 0.01
_LEAST_READING = 0.1
#: A reading may lie this many uncertainties outside what its quantity can be, as noise.
_NOISE = 5


@dataclass(frozen=True)
class Data:
    """The points of a fit, and how its columns were taken.

    Attributes:
        conditions: The values that each point gives to the case, in the order of ``points``.
        quantities: What each column means.
        units: The unit in which each column was written, if any.
        uncertainties: That of each measured column, or None where the default applies.
        blanks: For each column of conditions, the points at which its cell is empty.
    """

    points: Sequence[DataPoint]
    conditions: Sequence[Mapping[str, Any]]
    quantities: Mapping[str, Quantity]
    units: Mapping[str, str]
    uncertainties: Mapping[str, Uncertainty | None]
    blanks: Mapping[str, Sequence[str]]

    @property
    def condition_names(self) -> list[str]:
        """The columns that set the operating point."""
        return list(dict.fromkeys(name for row in self.conditions for name in row))

    def solving_order(self) -> list[DataPoint]:
        """The points in an order in which each is near the last, and so can start from it."""
        names = tuple(self.condition_names)
        rows = [tuple(map(row.get, names)) for row in self.conditions]
        order = Points(names, rows).tour() if names else range(len(rows))
        return [self.points[index] for index in order]

    @property
    def stated(self) -> bool:
        """Whether the user gave any of the uncertainties."""
        return any(self.uncertainties.values())


def read_data(case: Definition, source: Any) -> Data:
    """The points in a CSV file, a bundled table, a DataFrame, or a list or dict of plain data."""
    table = as_points(case, _as_rows(source))
    if len(table.rows) > MAX_POINTS:
        raise InputError(
            f"The data have {len(table.rows):,} points, but a fit may have {MAX_POINTS:,}. "
            "Average each steady period of the log into one row."
        )
    quantities = {name: case.quantity(name) for name in table.names}
    measured = _measured_columns(case, quantities)
    rows = [table.changes(index) for index in range(len(table.rows))]
    measured = [name for name in measured if any(name in row for row in rows)]
    uncertainties = {n: case.fit_table.uncertainty_of(quantities[n]) for n in measured}
    labels = _labels(table)

    readings: list[dict[str, Measurement]] = [{} for _ in rows]
    problems = []
    for name in measured:
        largest = max((abs(v) for row in rows if isinstance(v := row.get(name), float)), default=0)
        for label, row, found in zip(labels, rows, readings, strict=True):
            if name in row:
                try:
                    found[name] = _reading(
                        row.pop(name), quantities[name], uncertainties[name], largest
                    )
                except InputError as error:
                    problems.append(f"At {label}, {error}")
    if problems:
        raise InputError(*problems[:MAX_PROBLEMS])
    points = [
        DataPoint(number, label, _problem(case, row) if found else "Nothing was measured.", found)
        for number, (label, row, found) in enumerate(zip(labels, rows, readings, strict=True), 1)
    ]
    blanks = {
        name: empty
        for name in table.names
        if _sets_conditions(case.spec, quantities[name])
        and (empty := [p.label for p, row in zip(points, rows, strict=True) if name not in row])
    }
    data = Data(points, rows, quantities, table.units, uncertainties, blanks)
    _check_enough(data, case.fit_table.estimate)
    return data


def _as_rows(source: Any) -> Any:
    """``source`` as a sweep takes its points, with None for each NaN."""
    if isinstance(source, str | os.PathLike):
        return (isinstance(source, str) and bundled_table(source)) or source
    if hasattr(source, "itertuples"):
        if source.columns.has_duplicates:
            twice = source.columns[source.columns.duplicated()][0]
            raise InputError(f"The data have the column {quote(twice)} twice. Keep one.")
        source = source.astype(object).where(source.notna(), None).to_dict("records")
    elif isinstance(source, Mapping):
        columns = list(source.values())
        lists = all(isinstance(c, Collection) and not isinstance(c, str) for c in columns)
        if not lists or len(set(map(len, columns))) > 1:
            raise InputError("In a dict of data, each column must be a list of the same length.")
        source = [dict(zip(source, row, strict=True)) for row in zip(*columns, strict=True)]
    if not isinstance(source, Sequence) or not all(isinstance(row, Mapping) for row in source):
        raise InputError(
            "The data must be the path of a CSV file, a DataFrame, a list of dicts or a dict of "
            f"columns, not {quote(source)}."
        )
    if not source:
        raise InputError("The data have no points.")
    return [
        {name: None if isinstance(v, float) and math.isnan(v) else v for name, v in row.items()}
        for row in source
    ]


def _sets_conditions(spec: Specification, quantity: Quantity) -> bool:
    name = quantity.name
    if name in spec.inputs or name in spec.targets:
        return True
    return name not in spec.free and spec.quantities.get(name, quantity).role is not Role.RESULT


def _measured_columns(case: Definition, columns: Mapping[str, Quantity]) -> list[str]:
    spec, table = case.spec, case.fit_table
    measured, problems = [], []
    for name, quantity in columns.items():
        if name in table.estimate:
            problems.append(
                f"{name} is both estimated and a column of the data. An estimate has one value "
                "for all the points, so remove the column or do not estimate it."
            )
        elif name.startswith("optimize."):
            problems.append(f"The column {name} is no quantity of a test point. Remove it.")
        elif _sets_conditions(spec, quantity):
            if name in table.uncertainty:
                problems.append(
                    f"{UNCERTAINTY} has {name}, but that column sets the operating point, and is "
                    "taken as exact. Remove its uncertainty."
                )
        elif name in spec.quantities and quantity.kind is float:
            measured.append(name)
        else:
            needs = quantity.needs or "to other cases"
            problems.append(f"The column {name} cannot be calculated: it applies only {needs}.")
    if problems:
        raise InputError(*problems)
    return measured


def _labels(table: Points) -> list[str]:
    """What messages call each point: by its own label, or else by its place among the rows."""
    texts = [printable(text)[:60] for text in table.labels] or [""] * len(table.rows)
    return [
        f"row {number}" if not text else f"point {text}" if text.isdigit() else text
        for number, text in enumerate(texts, 1)
    ]


def _reading(
    value: Any, quantity: Quantity, stated: Uncertainty | None, largest: float
) -> Measurement:
    name, allowed = quantity.name, quantity.range
    if not isinstance(value, float):
        raise InputError(f"{name} is {quote(value)}. Expected a number, or an empty cell.")
    if stated is None:
        uncertainty = DEFAULT_UNCERTAINTY * max(abs(value), _LEAST_READING * largest)
    else:
        uncertainty = stated.size * (abs(value) if stated.relative else 1)
    if not uncertainty > 1e-30:
        raise InputError(
            f"{name} is 0, of which a percentage is no uncertainty. Leave the cell empty if it "
            f"was not measured, or give one such as --uncertainty {name}=0.1{quantity.unit}."
        )
    if not allowed.lower - _NOISE * uncertainty <= value <= allowed.upper + _NOISE * uncertainty:
        raise InputError(
            f"{name} is {quantity.text(value)}, but must be {allowed.describe(quantity.unit)}. "
            "Check the column's unit, and leave a cell empty where nothing was measured."
        )
    return Measurement(value, uncertainty)


def _problem(case: Definition, conditions: Mapping[str, Any]) -> Specification | str:
    try:
        spec = case.replace(conditions).spec
    except InputError as error:
        return " ".join(error.problems)
    lost = [n for n in case.fit_table.estimate if n not in spec.inputs and n not in spec.targets]
    return f"Its conditions leave {', '.join(lost)} without effect." if lost else spec


def _check_enough(data: Data, estimated: Collection[str]) -> None:
    names = ", ".join(estimated)
    if not data.uncertainties:
        raise InputError(
            f"The data hold no measurement from which to estimate {names}. Each column that has "
            f"values is an input of the case, and so sets the operating point. Add a column for a "
            'result, or set one of these inputs to "free" in the case.'
        )
    usable = [point for point in data.points if not isinstance(point.spec, str)]
    invalid = [p for p in data.points if p.measured and isinstance(p.spec, str)]
    count = sum(len(point.measured) for point in usable)
    if count < len(estimated):
        raise InputError(
            f"There are fewer measurements than inputs to estimate: {count} of "
            f"{', '.join(data.uncertainties)}, for the {len(estimated)} in {names}. "
            "Add points, or estimate fewer inputs.",
            *(f"{p.label} cannot be used: {p.spec}" for p in invalid[:5]),
        )
