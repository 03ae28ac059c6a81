"""Printing. Every cell is plain text, so nothing that a user wrote can act as markup or escapes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cryocycle.cases.text import printable

#: Output that goes to a file or a pipe is not wrapped to the width of any terminal.
_UNWRAPPED = 1000


def print_json(document: dict[str, Any]) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _UNWRAPPED, highlight=False)


def _emit(renderable: Any) -> None:
    console = _console()
    with console.capture() as captured:
        console.print(renderable)
    text = "\n".join(line.rstrip() for line in captured.get().splitlines())
    print(text.encode(console.encoding, errors="backslashreplace").decode(console.encoding))


def line(text: str, style: str = "") -> None:
    _emit(Text(printable(text), style))


def heading(text: str) -> None:
    print()
    line(text, "bold")


def table(
    rows: Iterable[Sequence[str]], headings: Sequence[str] = (), numbers: Iterable[int] = ()
) -> None:
    """Print rows of text. The columns in ``numbers`` are set to the right."""
    rows, numbers = list(rows), set(numbers)
    if not rows:
        return
    grid = Table(box=None, show_header=bool(headings), header_style="dim", padding=(0, 0, 0, 2))
    for index in range(len(rows[0])):
        lines = headings[index].split("\n") if headings else []
        grid.add_column(
            Text("\n".join(map(printable, lines))),
            justify="right" if index in numbers else "left",
            overflow="fold",
            min_width=max(len(word) for row in rows for word in row[index][:40].split(" ")),
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    _emit(grid)


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None]]:
    """A function that shows ``done`` of ``total`` on standard error: a bar, or a line a tenth."""
    from rich import progress

    console = Console(file=sys.stderr)
    if not console.is_terminal:
        shown = -1

        def count(done: int, total: int) -> None:
            nonlocal shown
            if (tenths := 10 * done // max(total, 1)) > shown:
                shown = tenths
                click.echo(f"{done}/{total} {noun}", err=True)

        yield count
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(noun, *columns, console=console, transient=True) as bar:
        task = bar.add_task(noun, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
