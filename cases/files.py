"""Writing files so that a reader finds the old one or the new one, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from cryocycle.cases.text import printable, quote, reason
from cryocycle.core.errors import InputError

StrPath = str | os.PathLike[str]

TABLE_FORMAT = 1

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")


def real_path(path: StrPath) -> Path:
    """The file that ``path`` means. Writing there leaves a link a link."""
    try:
        return Path(os.path.realpath(Path(path).expanduser()))
    except (RuntimeError, ValueError, TypeError):
        raise InputError(f"{quote(str(path))} is not the name of a file.") from None


def _target(path: StrPath) -> Path:
    target = real_path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file. Give the name of a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path} cannot be written: it is read-only.")
    return target


@contextmanager
def refusing(path: StrPath) -> Iterator[None]:
    """Turn a failure to write ``path`` into an ``InputError``."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {reason(error)}.") from None


def check_writable(path: StrPath) -> None:
    """Raise ``InputError`` now, before any work is done, if ``path`` could not be written."""
    with refusing(path):
        probe = _beside(_target(path))
        probe.touch(exist_ok=False)
        probe.unlink()


@contextmanager
def atomic_write(path: StrPath, *, replace: bool = True) -> Iterator[TextIO]:
    """A UTF-8 text file that takes the place of ``path`` when the block ends without error."""
    with refusing(path):
        target = _target(path)
        if not replace and target.exists():
            raise InputError(f"{path} already exists, and is unchanged. Name another file.")
        draft = _beside(target)
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_table(path: StrPath, frame: Any) -> None:
    """Write a DataFrame as CSV, with the version of the format as its last column."""
    texts = frame.select_dtypes(exclude=["number", "bool"])
    safe = frame.assign(**{name: texts[name].map(csv_cell) for name in texts}, format=TABLE_FORMAT)
    with atomic_write(path) as file:
        safe.to_csv(file, index=frame.index.name is not None, lineterminator="\n")


def csv_cell(value: Any) -> Any:
    """``value`` as a cell on one line, which a spreadsheet will not run as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value.replace("\n", " ").strip())
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def csv_text(cell: str) -> str:
    """The text that ``csv_cell`` protected."""
    return cell.removeprefix("'")
