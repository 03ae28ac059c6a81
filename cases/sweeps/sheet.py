"""Reads a table as spreadsheets and people save it, finding its separator, header and decimals."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cryocycle.cases.text import quote, read_text
from cryocycle.core.errors import InputError

MAX_BYTES = 20_000_000
MAX_COLUMNS = 1000
#: How far down the header may be.
_PREAMBLE = 50
# In order of preference. A table of one column is best read without splitting at its commas.
_SEPARATORS = ";\t,|"
#: What a spreadsheet writes for a formula that fails, in any language: #DIV/0!, #NAME?, #N/A, #NV.
_FORMULA_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/.]*[!?]|#[^\W\d]/[^\W\d]|#(NV|NA|YOK|GETTING_DATA|HIÁNYZIK)", re.IGNORECASE
)


@dataclass(frozen=True)
class Sheet:
    """Headings, and rows of as many cells, each with its number.

    Attributes:
        marks: The decimal marks that its writer may use.
        noun: What the numbers of the rows count, for messages.
    """

    headings: list[str]
    rows: list[tuple[int, Sequence[Any]]]
    marks: str
    noun: str


def read_sheet(path: Path, rank: Callable[[str], int], max_rows: int) -> Sheet:
    """The table in ``path``. Its header is the row whose cells ``rank`` highest as headings."""
    text = read_text(path, MAX_BYTES)
    separator, header_line = _find_header(text, rank, path)
    if text.rstrip().count("\n") + 1 - header_line > max_rows:
        raise InputError(f"{path} has more than {max_rows:,} rows. Use fewer, or split it.")
    lines = _rows(text, separator, path)
    header = next(cells for number, cells in lines if number == header_line)
    named = [column for column, heading in enumerate(header) if heading]
    rows: list[tuple[int, Sequence[Any]]] = []
    for number, cells in lines:
        too_narrow = set(cells[0]) == {"#"} and len(cells[0]) > 2 and any(cells[1:])
        if _FORMULA_ERROR.fullmatch(cells[0]) or too_narrow:
            raise InputError(
                f"{path}: line {number} starts with {quote(cells[0])}, which a spreadsheet writes "
                "when it cannot show a value. Correct that cell, or remove the row."
            )
        if cells == header or (cells[0].startswith("#") and header[0] != "#"):
            continue
        kept = [cells[column] for column in named if column < len(cells)]
        if len(kept) < len(named) or sum(map(bool, cells)) > sum(map(bool, kept)):
            raise InputError(
                f"{path}: line {number} does not have one value under each of the {len(named)} "
                "headings. With decimal commas, separate the columns by semicolons."
            )
        rows.append((number, kept))
    marks = _decimal_marks(rows, named=[rank(header[column]) > 0 for column in named])
    if not marks:
        marks = ".," if separator == ";" and len(header) > 1 else "."
    return Sheet([header[column] for column in named], rows, marks, "line")


def _rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{path} has more than {MAX_COLUMNS} columns.")
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error:
        raise InputError(
            f"{path}: near line {reader.line_num}, a cell is too long or lacks its closing quote."
        ) from None


def _find_header(text: str, rank: Callable[[str], int], path: Path) -> tuple[str, int]:
    best, found = (0, 0), None
    for separator in _SEPARATORS:
        top = _rows(text[:100_000], separator, path)
        for number, cells in itertools.islice(top, _PREAMBLE):
            score = sum(map(rank, cells)), len(cells)
            if score[0] and (score[0] > best[0] or (score > best and separator != ",")):
                best, found = score, (separator, number)
    if found is None:
        raise InputError(
            f"{path} has no header. One row must name the columns, such as load.duty [W]."
        )
    return found


def _decimal_marks(rows: list[tuple[int, Sequence[Any]]], named: list[bool]) -> str:
    """The marks that some value uses in a way that cannot be a separator of thousands."""
    text = "\n".join(cell for _, cells in rows for cell in itertools.compress(cells, named))
    return "".join(
        mark
        for mark in ".,"
        if re.search(
            rf"(?m)\{mark}(?:\d{{1,2}}|\d{{4,}})(?![\d.,])|(?:^[+-]?0?|\d{{4}})\{mark}\d", text
        )
    )
