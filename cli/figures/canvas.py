"""What all figures share: their size, colours, axes and units."""

import io
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from cryocycle.cases import Result
from cryocycle.cases.display import figure as digits
from cryocycle.cases.display import unit_for
from cryocycle.cases.gas_flows import conversion_for
from cryocycle.cases.text import printable
from cryocycle.cli.summaries import flow_unit, power_unit

#: In inches: the width of the text on a printed page.
WIDTH = 7.0
#: matplotlib ships this font, so text has the same extent on every machine.
FONT = "DejaVu Sans"
SMALL = 7.0
_MOST_LETTERS = 28
#: Other ticks change the layout, which may in turn crowd the ticks.
_MOST_LAYOUTS = 4

# The colours are Okabe and Ito's, which stay apart for colour-blind readers.
HOT, COLD, GOOD, AMBER, PURPLE, SKY = (
    "#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
INK, GREY, PALE, WASH = "#1c2530", "#66717e", "#c3cad2", "#eef1f4"
SERIES = (COLD, HOT, GOOD, PURPLE, AMBER, SKY, INK, GREY)

_STYLE = {
    "font.family": FONT,
    "font.size": 8,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": WASH,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.06,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    "svg.fonttype": "none",
}


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@dataclass(frozen=True)
class Drawing:
    """A figure with the words that go round it."""

    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Scale:
    """Turns SI values into those of ``unit``."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0

    @classmethod
    def of(cls, result: Result, name: str) -> "Scale":
        """The unit in which the rest of the report shows ``name``."""
        quantity = result.quantities[name]
        unit = unit_for(result.case, quantity)
        return cls(unit, *conversion_for(unit, quantity))

    @classmethod
    def for_power(cls, largest: float) -> "Scale":
        """The multiple of a watt that suits ``largest``."""
        return cls(*power_unit(largest))

    @classmethod
    def for_flow(cls, largest: float) -> "Scale":
        """The unit of mass flow that suits ``largest``."""
        return cls(*flow_unit(largest))

    def __call__(self, values: Any) -> Any:
        return (np.asarray(values, dtype=float) - self.offset) / self.factor

    def text(self, value: float, figures: int = 4) -> str:
        return f"{digits(float(self(value)), figures)} {self.unit}".strip()

    def title(self, words: str) -> str:
        return f"{words} ({self.unit})" if self.unit else words


KELVIN, BAR, MILLIMETRE = Scale("K"), Scale("bar", 1e5), Scale("mm", 1e-3)


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, for as long as figures are built or written."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A browser finds the characters that our font lacks in another.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def shorten(text: str) -> str:
    """A user's text, cut to a length for which every figure has room."""
    text, room = " ".join(printable(text).split()), _MOST_LETTERS
    for count, letter in enumerate(text):
        room -= 2 if unicodedata.east_asian_width(letter) in "WF" or letter in "MW@" else 1
        if room < 0:
            return f"{text[:count]}…"
    return text


def blank(height: float, width: float = WIDTH, layout: Any = "none") -> Figure:
    """An empty figure. Drawings to scale place their own axes on it."""
    figure = Picture(figsize=(width, height), dpi=144, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def panels(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure of the page's width, and its axes as ``Figure.subplots`` gives them."""
    figure = blank(height, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def logarithmic(axes: Any, which: str, low: float, high: float) -> None:
    """Make the ``"x"`` or ``"y"`` axis logarithmic, with plain numbers on it."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter(lambda value, _: digits(value))
    axis.set_minor_formatter(NullFormatter())


def name_rows(axes: Any, left: Sequence[str], right: Sequence[str] = ()) -> None:
    """Name rows 0, 1, ... from the top. As tick labels, names and values cannot collide."""
    axes.set_yticks(range(len(left)), left)
    axes.set_ylim(len(left) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines[["left", "right", "top"]].set_visible(False)
    if right:
        values = axes.secondary_yaxis("right")
        values.set_yticks(range(len(right)), right)
        values.tick_params(length=0)
        values.spines["right"].set_visible(False)


def legend_below(figure: Figure, *sources: Any, columns: int = 4) -> None:
    """One legend under the figure, for the labelled artists of the axes in ``sources``."""
    entries: dict[str, Any] = {}
    for axes in sources:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if not entries:
        return
    for count in range(columns, 0, -1):
        legend = figure.legend(entries.values(), entries, loc="outside lower center", ncols=count)
        if count == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            return
        legend.remove()


def fix_layout(figure: Figure) -> Figure:
    """Fix the layout for good, so that labels can be placed by measuring it."""
    engine = figure.get_layout_engine()
    for _ in range(_MOST_LAYOUTS):
        if engine is not None:
            engine.execute(figure)
        if not [axes for axes in figure.axes if _thin_ticks(axes)]:
            break
    figure.set_layout_engine("none")
    return figure


#: Its name in release 0.1.
settle = fix_layout


def _thin_ticks(axes: Any) -> bool:
    """Use fewer ticks along x until their numbers stand apart. True if any had to go."""
    locator = axes.xaxis.get_major_locator()
    if not axes.axison or not isinstance(locator, MaxNLocator | LogLocator):
        return False
    gap = 4 * axes.figure.dpi / 72
    for attempt, bins in enumerate((5, 4, 3, 2, 1)):
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        if all(left.x1 + gap < right.x0 for left, right in pairwise(boxes)):
            return attempt > 0
        if isinstance(locator, LogLocator):
            locator.set_params(subs=(1,), numticks=bins + 1)
        else:
            locator.set_params(nbins=bins, steps=(1, 2, 4, 5, 10), min_n_ticks=min(bins, 2))
    return True
