"""The points of a sweep, from ranges, lists or a table, and the order in which to solve them."""

import itertools
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cryocycle.cases.definition import Definition
from cryocycle.cases.entries import MAX_NAME, MAX_PROBLEMS, Vocabulary, canonical
from cryocycle.cases.gas_flows import conversion_for, is_gas_flow
from cryocycle.cases.quantities import read_together, read_value, written_unit
from cryocycle.cases.sweeps.sheet import Sheet, read_sheet
from cryocycle.cases.text import printable, quote
from cryocycle.cases.units import is_unit
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity

MAX_POINTS = 1_000_000
MAX_NAMES = 100

#: Headings of columns that describe a point. Their text is carried into the ``label`` column.
LABELS = frozenset(
    {"label", "name", "id", "point", "run", "case", "no", "#", "description"}
    | {"note", "notes", "comment", "comments", "remark", "remarks"}
)
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_BRACKETED = re.compile(r"([^\[(]+?) ?(?:\[(.*)\]|\((.*)\))")
_FOLLOWED = re.compile(r"(\w+\.[\w.]+)(?: ?[/,] ?| in | )(.+)")


@dataclass(frozen=True)
class Points:
    """Values in SI for ``names``, a row for each point. None keeps the value of the case.

    Attributes:
        units: The unit in which each name was written, for display.
        labels: The user's text for each point, if there is any.
    """

    names: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]
    units: Mapping[str, str] = field(default_factory=dict)
    labels: Sequence[str] = ()

    def changes(self, index: int) -> dict[str, Any]:
        pairs = zip(self.names, self.rows[index], strict=True)
        return {name: value for name, value in pairs if value is not None}

    def tour(self) -> Iterator[int]:
        """Every index once, snaking so that each point is near the last, however they were given.

        Counts and choices change most slowly, because each change builds a new model.
        """
        axes = range(len(self.names))
        smooth = [all(isinstance(row[axis], float) for row in self.rows) for axis in axes]
        return self._snake(range(len(self.rows)), sorted(axes, key=smooth.__getitem__), False)

    def _snake(self, indices: Iterable[int], axes: list[int], backwards: bool) -> Iterator[int]:
        def place(index: int) -> tuple[float, str]:
            value = self.rows[index][axes[0]]
            return (value, "") if isinstance(value, int | float) else (math.inf, str(value))

        ordered = sorted(indices, key=place, reverse=backwards)
        if len(axes) == 1 or len(ordered) == 1:
            yield from ordered
            return
        bands = [list(band) for _, band in itertools.groupby(ordered, place)]
        if len(bands) > len(ordered) / 2:  # Scattered points have no grid lines to follow.
            width = math.ceil(len(ordered) ** (1 - 1 / len(axes)))
            bands = [ordered[first : first + width] for first in range(0, len(ordered), width)]
        for number, band in enumerate(bands):
            yield from self._snake(band, axes[1:], backwards != (number % 2 == 1))


def as_points(case: Definition, points: Any) -> Points:
    """The points meant by a dict of axes, a list of dicts, a DataFrame or a CSV file's path."""
    if isinstance(points, str | os.PathLike):
        return _from_file(case, Path(points).expanduser())
    if isinstance(points, Mapping):
        return _grid(case, points)
    if hasattr(points, "itertuples"):
        _check_size(len(points))
        headings, rows = list(map(str, points.columns)), points.itertuples(index=False)
    elif isinstance(points, Sequence) and all(isinstance(point, Mapping) for point in points):
        _check_size(len(points))
        headings = list(dict.fromkeys(name for point in points for name in point))
        rows = ([point.get(name) for name in headings] for point in points)
    else:
        raise InputError(
            'A sweep takes a dict such as {"load.duty": [0, 1, 2]}, a list of dicts, a DataFrame '
            f"or the path of a CSV file, not {quote(points)}."
        )
    return _from_sheet(case, Sheet(headings, list(enumerate(rows)), ".", "point"))


def _check_size(count: int) -> None:
    if count == 0:
        raise InputError("There are no points.")
    if count > MAX_POINTS:
        raise InputError(f"A sweep may have at most {MAX_POINTS:,} points. Use fewer, or split it.")


def _quantities(case: Definition, names: Sequence[str]) -> list[Quantity]:
    if not 0 < len(names) <= MAX_NAMES:
        raise InputError(f"A sweep must vary from 1 to {MAX_NAMES} names, not {len(names)}.")
    words = Vocabulary(case.schema, [*case.given, *names])
    quantities = []
    problems = [f"{printable(n)} is varied twice. Keep one." for n in names if names.count(n) > 1]
    for name in names:
        try:
            quantities.append(_with_fluid(case, words[name], names))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return quantities


def _with_fluid(case: Definition, quantity: Quantity, names: Sequence[str]) -> Quantity:
    """Points are held in SI, so a sweep that varies a stream's fluid takes its flows by mass."""
    return quantity if any(name.endswith(".fluid") for name in names) else case.with_fluid(quantity)


def _grid(case: Definition, axes: Mapping[Any, Any]) -> Points:
    names = tuple(canonical(name)[:MAX_NAME] for name in axes)
    quantities = _quantities(case, names)
    given = [raw if isinstance(raw, Collection) else _listed(raw) for raw in axes.values()]
    _check_size(math.prod(map(_length, names, given)))
    values, units, problems = [], {}, list[str]()
    for quantity, raw in zip(quantities, given, strict=True):
        try:
            if isinstance(raw, str):
                values.append(_spaced(raw, quantity))
            else:
                values.append([read_value(item, quantity) for item in raw])
            if quantity.kind is float:
                units[quantity.name] = written_unit(raw.split(":") if isinstance(raw, str) else raw)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return Points(names, list(itertools.product(*values)), units)


def _listed(raw: Any) -> list[Any]:
    return list(itertools.islice(raw, MAX_POINTS + 1)) if isinstance(raw, Iterable) else [raw]


def _length(name: str, raw: Collection[Any]) -> int:
    if not isinstance(raw, str):
        return len(raw)
    count = re.fullmatch(r"[^:]+:[^:]+:\s*([0-9]{1,30})\s*", raw)
    if count is None or int(count[1]) == 0:
        raise InputError(
            f"{name} is varied over {quote(raw)}. Expected FROM:TO:COUNT, such as 0W:2W:5, "
            "with a whole COUNT of at least 1."
        )
    return int(count[1])


def _spaced(text: str, quantity: Quantity) -> list[Any]:
    """Evenly spaced values, which are the same floats whichever end comes first."""
    try:
        if quantity.kind not in (int, float):
            raise InputError("It is not a number, so list its values in a table of points.")
        first, last = read_together(text.split(":")[:2], quantity)
        steps = _length(quantity.name, text) - 1
        if steps == 0 and first != last:
            raise InputError("One point cannot be at both ends.")
        inner = (first * ((steps - k) / steps) + last * (k / steps) for k in range(1, steps))
        values = [first, *(float(f"{value:.14g}") for value in inner), last][: steps + 1]
        if quantity.kind is int and not all(value.is_integer() for value in values):
            raise InputError("It is a count, so each step must land on a whole number.")
    except InputError as error:
        raise InputError(f"{quantity.name} is varied over {quote(text)}. {error}") from None
    return list(map(quantity.kind, values))


def _split_heading(heading: str) -> tuple[str, str]:
    """The name and unit in ``load.duty [W]``, ``load.duty (W)``, ``load.duty / W`` and the like."""
    heading = " ".join(heading.split())[: 2 * MAX_NAME]
    if match := _BRACKETED.fullmatch(heading):
        return canonical(match[1]), (match[2] or match[3] or "").strip()
    if (match := _FOLLOWED.fullmatch(heading)) and (is_unit(match[2]) or is_gas_flow(match[2])):
        return canonical(match[1]), match[2]
    return canonical(heading), ""


def _from_file(case: Definition, path: Path) -> Points:
    known = Vocabulary(case.schema, case.values).known

    def rank(cell: str) -> int:
        name = _split_heading(cell)[0]
        return 2 if name in known else bool(re.fullmatch(r"[a-z]\w*(\.[a-z]\w*)+", name))

    sheet = read_sheet(path, rank, MAX_POINTS)
    try:
        return _from_sheet(case, sheet)
    except InputError as error:
        raise InputError(*(f"{path}: {problem}" for problem in error.problems)) from None


def _from_sheet(case: Definition, sheet: Sheet) -> Points:
    headings = list(map(_split_heading, sheet.headings))
    described = [column for column, (name, _) in enumerate(headings) if name in LABELS]
    columns = [column for column in range(len(headings)) if column not in described]
    names = tuple(headings[column][0] for column in columns)
    quantities = _quantities(case, names)
    units = [headings[column][1] for column in columns]
    lines = sheet.rows
    if lines and (both := _with_units_row(units, [lines[0][1][c] for c in columns], quantities)):
        units, lines = both, lines[1:]
    problems = []
    for quantity, unit in zip(quantities, units, strict=True):
        try:
            conversion_for(unit or quantity.unit, quantity)
        except InputError as error:
            problems.append(f"the column {quantity.name}: {error}")
    if problems:
        raise InputError(*problems)
    _check_size(len(lines))

    rows = []
    for number, cells in lines:
        row = []
        for column, quantity, unit in zip(columns, quantities, units, strict=True):
            raw = cells[column]
            try:
                empty = raw is None or (isinstance(raw, str) and not raw)
                row.append(None if empty else read_value(raw, quantity, sheet.marks, unit))
            except InputError as error:
                problems.append(f"{sheet.noun} {number}: {error}")
        if len(problems) > MAX_PROBLEMS:
            break
        rows.append(tuple(row))
    if problems:
        raise InputError(*problems[:MAX_PROBLEMS])
    labels = [
        "; ".join(str(cells[column]) for column in described if cells[column] not in (None, ""))
        for _, cells in (lines if described else ())
    ]
    if labels and labels[-1].lower().rstrip(":") in _SUMMARIES:
        raise InputError(f"{sheet.noun} {lines[-1][0]} is a summary and no point. Remove it.")
    return Points(names, rows, dict(zip(names, units, strict=True)), labels)


def _with_units_row(above: list[str], cells: list[Any], quantities: list[Quantity]) -> list[str]:
    """The units of the columns if ``cells`` is a row of units that agrees with those ``above``."""
    if not all(isinstance(cell, str) for cell in cells) or not any(map(str.strip, cells)):
        return []
    below = [cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells]
    units = []
    for first, second, quantity in zip(above, below, quantities, strict=True):
        written = [unit for unit in (first, second) if unit not in ("", "-")]
        try:
            if second == "1" or len({conversion_for(unit, quantity) for unit in written}) > 1:
                return []
        except InputError:
            return []
        units.append(written[0] if written else "")
    return units
