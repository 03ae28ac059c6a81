"""Printing. Nothing that a user wrote can act as markup or as an escape sequence."""

import json
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import click

from cryocycle.cases.text import printable

#: The last column moves under the others if the terminal leaves it fewer characters than this.
_LEAST_ROOM = 30
_QUIET_SECONDS = 10


def print_json(document: dict[str, Any]) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def _width() -> int:
    """The width of the terminal. Output that goes to a file or a pipe is not wrapped."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def line(text: str = "", style: str = "") -> None:
    """Print one line, which may be ``bold`` or ``dim``."""
    encoding = sys.stdout.encoding or "utf-8"
    text = printable(text).encode(encoding, errors="backslashreplace").decode(encoding)
    click.secho(text.rstrip(), bold=style == "bold" or None, dim=style == "dim" or None)


def paragraph(text: str) -> None:
    """Print a note under a table, in lines of a length that is easy to read."""
    for part in textwrap.wrap(text, max(min(_width(), 100) - 2, 20), break_on_hyphens=False):
        line(f"  {part}", "dim")


def heading(text: str) -> None:
    line()
    line(text, "bold")


def table(
    rows: Iterable[Sequence[str]], headings: Sequence[str] = (), numbers: Iterable[int] = ()
) -> None:
    """Print rows of text, with the columns in ``numbers`` set to the right.

    Only the last column wraps, so a narrow terminal never splits a name or cuts off a number.
    """
    body, right = [list(map(printable, row)) for row in rows], set(numbers)
    if not body:
        return
    titles = (title.split("\n") for title in headings[: len(body[0])])
    top = [list(map(printable, row)) for row in zip_longest(*titles, fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*top, *body, strict=True)]
    indent, width = sum(widths[:-1]) + 2 * len(widths), _width()
    for number, row in enumerate(top + body):
        *cells, last = (
            cell.rjust(size) if column in right else cell.ljust(size)
            for column, (cell, size) in enumerate(zip(row, widths, strict=True))
        )
        start = "  ".join(["", *cells, ""])
        if indent + widths[-1] <= width or len(cells) in right:
            lines = [start + last]
        elif width - indent >= _LEAST_ROOM:
            lines = textwrap.wrap(
                last, width, initial_indent=start, subsequent_indent=" " * indent
            ) or [start]
        else:
            lines = [start, *(f"      {part}" for part in textwrap.wrap(last, max(width - 6, 20)))]
        for text in lines:
            line(text, "dim" if number < len(top) else "")


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None]]:
    """A function that shows ``done`` of ``total`` on standard error: a bar, or a line a tenth."""
    if not sys.stderr.isatty():
        shown = -1

        def count(done: int, total: int) -> None:
            nonlocal shown
            if (tenths := 10 * done // max(total, 1)) > shown:
                shown = tenths
                click.echo(f"{done}/{total} {noun}", err=True)

        yield count
        return
    from rich import progress
    from rich.console import Console

    console = Console(file=sys.stderr)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(noun, *columns, console=console, transient=True) as bar:
        task = bar.add_task(noun, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def stage_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A function that shows a stage of a study, and its points, on standard error.

    A terminal gets one line that changes. A file gets one for each stage, or more if it is slow.
    """
    if not sys.stderr.isatty():
        shown, due = "", 0.0

        def count(stage: str, done: int, total: int) -> None:
            nonlocal shown, due
            if stage != shown or time.monotonic() > due:
                shown, due = stage, time.monotonic() + _QUIET_SECONDS
                click.echo(f"{stage}: {done}/{total} points", err=True)

        yield count
        return
    from rich.console import Console

    with Console(file=sys.stderr).status("starting") as status:
        yield lambda stage, done, total: status.update(f"{stage}: {done}/{total} points")
