"""Case files: the bundled ones, reading TOML within limits, and writing it."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cryocycle.cases.entries import BOUND, GOAL, SENSES, canonical, flatten
from cryocycle.cases.files import StrPath
from cryocycle.cases.text import nearest, printable, quote, read_text
from cryocycle.core.errors import InputError

FORMAT = 1
MAX_BYTES = 256_000
#: Python's TOML reader is recursive in brackets and quadratic in the dots of a key.
MAX_NESTING = 200

_BUNDLED = Path(__file__).with_name("bundled")
_WITH_UNIT = re.compile(r"\s*([^=#]+?)\s*=\s*([-+]?[\d.][^#\"']*|[A-Za-z][\w. -]*)(?:#.*)?")

_ASSUMED = re.compile(r"(?<!not )\bassumed\b", re.IGNORECASE)
_FITTED = re.compile(r"fitted\b", re.IGNORECASE)
_PUNCTUATION = str.maketrans("", "", "[]\"'")


class Marks(NamedTuple):
    """The values that a file's comments call assumed, and those fitted, with each comment."""

    assumed: frozenset[str]
    fitted: dict[str, str]


def bundled_cases() -> dict[str, Path]:
    """The file of each bundled case, by name."""
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"), key=lambda p: p.stem)}


def locate(source: StrPath) -> Path:
    """The file that ``source`` means. A bundled name wins over a file without a suffix."""
    bundled = bundled_cases()
    name = str(source).strip().lower().replace("_", "-")
    if isinstance(source, str) and name in bundled:
        return bundled[name]
    path = Path(source)
    try:
        if path.expanduser().exists():
            return path.expanduser()
        beside = [str(file) for file in path.parent.glob("*.toml")]
    except (OSError, RuntimeError, ValueError):
        beside = []
    raise InputError(
        f"{quote(str(source))} is neither a file nor a bundled case."
        + (nearest(name, [*bundled, *beside]) or " `cryocycle list` shows the bundled cases.")
    )


def read_entries(path: Path, label: str) -> tuple[dict[str, Any], Marks]:
    """A file's raw entries by canonical name, and their marks. Errors start with ``label``."""
    text = read_text(path, MAX_BYTES)
    try:
        entries = flatten(_parse(text))
    except InputError as error:
        raise InputError(*(f"{label}: {problem}" for problem in error.problems)) from None
    check_format(entries.pop("format", FORMAT), label)
    return entries, _marks(text, entries)


def check_format(version: Any, label: str) -> None:
    if isinstance(version, bool) or version not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"{label}: format is {quote(version)}, but this version of cryocycle reads format "
            f"{FORMAT}. A newer file needs a newer cryocycle."
        )


def _marks(text: str, names: Collection[str]) -> Marks:
    """A value is assumed if its comment or its table's says so, and fitted if its own starts so."""
    assumed, fitted = set(), {}
    table, whole_table = "", False
    for line in text.split("\n"):
        code, _, comment = map(str.strip, line.partition("#"))
        marked = bool(_ASSUMED.search(comment))
        name = code.partition("=")[0].translate(_PUNCTUATION)
        if code.startswith("["):
            table, whole_table = f"{name}.", marked
        elif "=" in code and _FITTED.match(comment) and not marked:
            fitted[canonical(table + name)] = printable(comment)
        elif "=" in code and (marked or whole_table):
            assumed.add(canonical(table + name))
    # A line may hold a whole inline table.
    marked_names = (n for n in names if n in assumed or n.rpartition(".")[0] in assumed)
    return Marks(frozenset(marked_names), fitted)


def _parse(text: str) -> dict[str, Any]:
    # Text pasted from a web page or a word processor brings spaces that TOML does not know.
    lines = text.replace("\u00a0", " ").split("\n")
    for number, line in enumerate(lines, 1):
        if not line.lstrip().startswith("#") and sum(map(line.count, ".[{")) > MAX_NESTING:
            raise InputError(f"line {number} has more than {MAX_NESTING} dots and brackets.")
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), lines)) from None
    except RecursionError:
        raise InputError("lists or tables are nested too deeply.") from None
    except ValueError:
        raise InputError("a number has too many digits.") from None


def _explain(message: str, lines: list[str]) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    what = printable(message.partition(" (at ")[0][:100])
    if place is None and not lines[-1].strip():
        return f"the file ends too soon, and is not valid TOML: {what}."
    number = int(place[1]) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    if "overwrite" in what or "twice" in what:
        advice = "This is given twice. Keep one."
    elif re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        advice = 'Use straight quotes (").'
    elif entry := _WITH_UNIT.fullmatch(line):
        advice = f"Put text and units in quotes: {printable(entry[1])} = {quote(entry[2].strip())}"
    else:
        advice = f"{what}."
    return f"line {number}, {quote(line)}, is not valid TOML. {advice}"


def to_toml(
    heading: Mapping[str, str],
    entries: Mapping[str, Any],
    assumed: Collection[str] = (),
    notes: Mapping[str, str] | None = None,
    further: Mapping[str, Mapping[str, Any]] | None = None,
) -> str:
    """The text of a case file, from its top-level values and its entries by name.

    Args:
        notes: A comment for each of some entries.
        further: Tables to write at the end as they are, by their headings.
    """
    comments = dict.fromkeys(assumed, "assumed") | dict(notes or {})
    tables: dict[str, list[str]] = {}
    bounds: dict[str, dict[str, dict[str, Any]]] = {}
    for name, value in entries.items():
        if bound := BOUND.fullmatch(name):
            sides = bounds.setdefault(bound["part"], {}).setdefault(bound["name"], {})
            sides[bound["side"]] = value
        elif name not in SENSES:
            table, _, key = name.rpartition(".")
            comment = f"  # {comments[name]}" if name in comments else ""
            tables.setdefault(table, []).append(f"{key} = {_literal(value)}{comment}")
    for sense in entries.keys() & SENSES:
        tables[GOAL] = [f"{sense.partition('.')[2]} = {_literal(entries[sense])}"]
    for part, names in bounds.items():
        tables[f"{GOAL}.{part}"] = [f'"{name}" = {_literal(ends)}' for name, ends in names.items()]
    for table, values in (further or {}).items():
        tables[table] = [
            f"{_literal(key) if '.' in key else key} = {_literal(value)}"
            for key, value in values.items()
        ]
    lines = [f"format = {FORMAT}", *(f"{k} = {_literal(v)}" for k, v in heading.items() if v)]
    for table, rows in tables.items():
        lines += ["", f"[{table}]", *rows]
    return "\n".join(lines) + "\n"


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_literal(end)}" for key, end in value.items()) + " }"
    # JSON's strings, numbers and lists are valid TOML, once the delete character is escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
