"""Puts the tables and figures of a study together as a page."""

import re
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from cryocycle.cases import Result
from cryocycle.cases.files import StrPath, atomic_write
from cryocycle.cases.text import printable
from cryocycle.cli.figures.export import font_face, inline_svg
from cryocycle.cli.figures.gallery import drawings
from cryocycle.cli.report.contents import result_contents
from cryocycle.cli.report.sweep_contents import sweep_contents

FORMAT = 1
#: The letters that always fit on a line of the headline.
_LONGEST_WORD = 20


def write_report(outcome: Any, path: StrPath) -> None:
    """Write the page of a result, or of a sweep's DataFrame."""
    page = render(outcome)
    with atomic_write(path) as file:
        file.write(page)


def render(outcome: Any) -> str:
    pictures = [(drawing, Markup(inline_svg(drawing))) for drawing in drawings(outcome)]
    contents = result_contents(outcome) if isinstance(outcome, Result) else sweep_contents(outcome)
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters["breakable"] = _breakable
    style = font_face(svg for _, svg in pictures) + _resource("report.css")
    return environment.from_string(_resource("report.html.jinja")).render(
        contents=contents,
        pictures=pictures,
        # The flow diagram explains the names in the tables, unless a study's own figure leads.
        leading=int(bool(pictures) and pictures[0][0].name == "schematic"),
        style=Markup(style),
        version=version("cryocycle"),
        format=FORMAT,
    )


def _breakable(name: str) -> Markup:
    """A name that, if it is too long for its line, breaks after a dot or else an underscore."""
    parts = (
        Markup("<wbr>").join(re.split(r"(?<=_)", part)) if len(part) > _LONGEST_WORD else part
        for part in re.split(r"(?<=\.)", printable(name))
    )
    return Markup("<wbr>").join(parts)


def _as_text(value: Any) -> Any:
    """Control characters are shown as escapes, since they could hide or reorder other text."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _resource(name: str) -> str:
    return files("cryocycle.cli.report").joinpath(name).read_text(encoding="utf-8")
