"""Figures as files, or as SVG inside a page, with the font in which their labels were measured."""

import base64
import html
import io
import re
from collections.abc import Iterable

import matplotlib
from fontTools import subset
from matplotlib.font_manager import findfont

from cryocycle.cases.files import StrPath, atomic_write
from cryocycle.cli.figures.canvas import FONT, Drawing, house_style

_PNG_DPI = 200
#: A very large figure gets a lower resolution, so that its image still fits in memory.
_MOST_PIXELS_ALONG = 12_000
_TEXT = re.compile(r"<text\b[^>]*>([^<]*)")
_GROUP_ID = re.compile(r'<g id="[^"]*"')
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def write_svg(drawing: Drawing, path: StrPath) -> None:
    svg = inline_svg(drawing)
    style = f"<style>{font_face([svg])}text {{ text-rendering: geometricPrecision; }}</style>"
    with atomic_write(path) as file:
        file.write(svg.replace("</svg>", f"{style}\n</svg>"))


def write_png(drawing: Drawing, path: StrPath) -> None:
    dpi = min(_PNG_DPI, _MOST_PIXELS_ALONG / max(drawing.figure.get_size_inches()))
    with atomic_write(path) as file, house_style():
        drawing.figure.savefig(file.buffer, format="png", dpi=dpi, metadata={"Software": None})


def inline_svg(drawing: Drawing) -> str:
    """The figure as an ``svg`` element whose labels are text, and whose ids no other figure has."""
    file = io.StringIO()
    with house_style(), matplotlib.rc_context({"svg.hashsalt": drawing.name}):
        drawing.figure.savefig(file, format="svg", metadata=_NO_METADATA)
    body = _GROUP_ID.sub("<g", file.getvalue().partition("<svg")[2])
    return f'<svg role="img" aria-label="{html.escape(drawing.title)}"{body}'


def font_face(figures: Iterable[str]) -> str:
    """CSS that carries the glyphs which ``figures`` use. Another font could make labels collide."""
    letters = "".join(html.unescape(text) for svg in figures for text in _TEXT.findall(str(svg)))
    if not letters:
        return ""
    options = subset.Options(flavor="woff", hinting=False, layout_features=["kern"])
    options.drop_tables += ["FFTM", "MATH"]
    options.name_IDs += [13, 14]  # The font's licence goes with it.
    with house_style():
        font = subset.load_font(str(findfont(FONT)), options)
    cutter = subset.Subsetter(options)
    cutter.populate(text=letters)
    cutter.subset(font)
    file = io.BytesIO()
    subset.save_font(font, file, options)
    font.close()
    data = base64.b64encode(file.getvalue()).decode()
    return f'@font-face {{ font-family: "{FONT}"; src: url(data:font/woff;base64,{data}); }}\n'
