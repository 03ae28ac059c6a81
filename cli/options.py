"""The options that commands share, and the reading of NAME=VALUE arguments."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from cryocycle.cases.entries import GOAL, canonical
from cryocycle.cases.files import check_writable, real_path
from cryocycle.cases.quantities import read_number
from cryocycle.cases.text import printable, quote
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds all these options, in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    try:
        return None if text is None else read_number(text, Quantity("", "s", "the time allowed"))
    except InputError as error:
        raise click.BadParameter(str(error)) from error


def file_option(flag: str, metavar: str, help_text: str, **more: Any) -> Decorator:
    """An option that names a file. It is checked where it is used, with the reason for refusal."""
    return click.option(flag, metavar=metavar, help=help_text, **more)


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, in SI.")
source = together(
    click.argument("source", metavar="CASE"),
    click.option(
        "--set",
        "settings",
        metavar="NAME=VALUE",
        multiple=True,
        help='Change a value, as in load.duty=2W. "free" solves for it; "default" removes it.',
    ),
)
case = together(source, as_json)
study = together(
    case,
    file_option("--report", "FILE.html", "Also write a page with tables and figures."),
    click.option(
        "--time-limit",
        "seconds",
        callback=_seconds,
        metavar="SECONDS",
        help="Give up after this long; in a sweep, for each point.",
    ),
)
start = file_option("--start", "FILE", "Start from a state that `cryocycle init` saved.")
every_value = click.option("--all", "everything", is_flag=True, help="Show every value.")
goal = together(
    click.option("--minimize", "--minimise", metavar="NAME", help="The quantity to make least."),
    click.option("--maximize", "--maximise", metavar="NAME", help="The quantity to make greatest."),
    click.option(
        "--limit",
        "limits",
        metavar="'NAME>=VALUE'",
        multiple=True,
        help="Add a limit, with >=, <= or =.",
    ),
    click.option("--starts", default=1, metavar="N", help="Search from N designs, not one."),
    click.option("--seed", default=0, metavar="N", help="Draw other starting designs."),
)


def assignments(texts: Iterable[str], option: str, form: str = "NAME=VALUE") -> dict[str, str]:
    """``NAME=VALUE`` arguments by canonical name."""
    values: dict[str, str] = {}
    problems = []
    for text in texts:
        written, equals, value = text.partition("=")
        name, value = canonical(written), value.strip()
        if not (name and equals):
            problems.append(f"{option} has {quote(text)}. Expected {form}.")
        elif name in values:
            problems.append(f"{option} gives {printable(name)} twice. Keep one.")
        # Quotes that were copied from a case file, or that the shell kept.
        values[name] = value[1:-1] if re.fullmatch(r"""(["'])[^"']*\1""", value) else value
    if problems:
        raise InputError(*problems)
    return values


def goal_changes(
    minimize: str | None, maximize: str | None, limits: Iterable[str]
) -> dict[str, Any]:
    """The entries of the ``[optimize]`` table that these options set."""
    senses = {f"{GOAL}.minimize": minimize, f"{GOAL}.maximize": maximize}
    changes = {name: value for name, value in senses.items() if value is not None}
    for text in limits:
        match = re.fullmatch(r"([^<>=]+)(<=?|>=?|==?)([^<>=]+)", text)
        if match is None:
            raise InputError(
                f"--limit has {quote(text)}. Expected 'NAME>=VALUE', 'NAME<=VALUE' or NAME=VALUE. "
                "The quotes keep the shell from taking > and < for itself."
            )
        for side in {">": ["min"], "<": ["max"], "=": ["min", "max"]}[match[2][0]]:
            changes[f"{GOAL}.limits.{canonical(match[1])}.{side}"] = match[3].strip()
    return changes


def check_outputs(outputs: Mapping[str, str | None], *inputs: str | None) -> None:
    """Refuse files that cannot be written, or that would replace an input or one another."""
    taken = {real_path(path): "an input" for path in inputs if path}
    for option, path in outputs.items():
        if path is not None:
            check_writable(path)
            if (file := real_path(path)) in taken:
                raise InputError(f"{option} {path} is also {taken[file]}. Name another file.")
            taken[file] = f"the file of {option}"
