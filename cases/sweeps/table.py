"""The CSV file of a sweep, which grows by whole rows and can be taken up again after a kill.

Each row is one line that ends with the format's version and an id of the case and its points.
So a row shows by itself that it is complete and which sweep it belongs to.
"""

import csv
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from cryocycle.cases.files import TABLE_FORMAT, atomic_write, check_writable, csv_cell, refusing
from cryocycle.core.errors import InputError

STAMP_COLUMNS = ("format", "sweep_id")

_MAX_LINE = 1_000_000


class Table:
    """An open table whose first column is the index of the point.

    Attributes:
        done: Where in the file the row of each finished point starts.
    """

    def __init__(self, path: Path, file: BinaryIO, columns: Sequence[str], sweep_id: str) -> None:
        self.path = path
        self.done: dict[int, int] = {}
        self._file = file
        self._header = _line([*columns, *STAMP_COLUMNS])
        self._stamp = (TABLE_FORMAT, sweep_id)

    def append(self, index: int, cells: Sequence[Any]) -> None:
        if index not in self.done:
            self.done[index] = self._write(_line([index, *cells, *self._stamp]))

    def _write(self, line: bytes) -> int:
        with refusing(self.path):
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(line)
            self._file.flush()
        return start

    def begin(self) -> None:
        self._file.truncate(0)
        self._write(self._header)

    def resume(self, count: int) -> None:
        """Note the rows that are there. Nothing is changed unless all of them are this sweep's."""
        self._file.seek(0)
        header = self._file.readline(_MAX_LINE)
        if header != self._header:
            if not self._header.startswith(header):
                raise self._foreign("has other columns")
            self.begin()
            return
        ending = b"," + _line(self._stamp)
        start = len(header)
        while (line := self._file.readline(_MAX_LINE)).endswith(b"\n"):
            index = line.partition(b",")[0]
            if not line.endswith(ending):
                raise self._foreign("has rows from another case, other points or other options")
            if not (index.isdigit() and len(index) < 10 and int(index) < count):
                raise self._foreign("has been edited")
            self.done.setdefault(int(index), start)
            start += len(line)
        if len(line) == _MAX_LINE or (b",sweep-" in line and not _is_cut(line, ending)):
            raise self._foreign("has rows from another case, other points or other options")
        self._file.truncate(start)

    def _foreign(self, finding: str) -> InputError:
        return InputError(
            f"{self.path} cannot be resumed, because it {finding}. It is unchanged. Repeat the "
            "command that made it, or write to another file."
        )

    def sort(self) -> None:
        """Put the rows in the order of the points, and close the table."""
        with atomic_write(self.path) as ordered:
            ordered.write(self._header.decode())
            for index in sorted(self.done):
                self._file.seek(self.done[index])
                ordered.write(self._file.readline().decode(errors="replace"))
            self._file.close()  # Windows cannot replace a file that is open.


def _is_cut(line: bytes, ending: bytes) -> bool:
    """Whether ``line`` stops part of the way through ``ending``."""
    return any(line.endswith(ending[:length]) for length in range(9, len(ending)))


def _line(cells: Sequence[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(csv_cell, cells))
    return text.getvalue().encode()


@contextmanager
def open_table(
    path: Path, columns: Sequence[str], sweep_id: str, count: int, resume: bool, overwrite: bool
) -> Iterator[Table]:
    """The table at ``path``, new or resumed, which no other sweep can open meanwhile."""
    check_writable(path)
    with refusing(path):
        file = path.open("a+b")
    with file:
        _lock(file, path)
        table = Table(path, file, columns, sweep_id)
        if resume:
            table.resume(count)
        elif overwrite or path.stat().st_size == 0:
            table.begin()
        else:
            raise InputError(
                f"{path} already exists. Continue it with --resume, replace it with --overwrite, "
                "or write to another file."
            )
        yield table


def _lock(file: BinaryIO, path: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"Another sweep is writing to {path}. Wait for it to finish.") from None
    except OSError:
        return  # Some network file systems have no locks.
