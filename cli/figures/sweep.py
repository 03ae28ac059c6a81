"""A sweep's chief results as curves, as maps or point by point, with its failures marked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from cryocycle.cases.entries import Vocabulary
from cryocycle.cases.gas_flows import conversion_for
from cryocycle.cases.result import SOLVED
from cryocycle.cli.figures.canvas import (
    COLD,
    INK,
    SERIES,
    Drawing,
    Scale,
    fix_layout,
    legend_below,
    logarithmic,
    name_rows,
    panels,
    shorten,
)
from cryocycle.core.names import Quantity
from cryocycle.flowsheet.schema import get_schema

_MOST_PANELS = 6
#: Beyond this many points, marks shrink and are stored as an image.
_CROWD = 400
_MOST_NAMED_ROWS = 30
_LONGEST_TITLE = 28
_FAILED = {"marker": "x", "ls": "", "color": "#c1121f", "mew": 1.3, "label": "failed", "zorder": 4}
_WARNED = {"marker": "s", "ls": "", "mec": INK, "mew": 0.6, "label": "has a warning"}


class SweepView:
    """A sweep's DataFrame in the units that people read.

    Attributes:
        varied: The swept names that take more than one value.
        results: The chief results that differ between points, or all of them if none does.
    """

    def __init__(self, frame: DataFrame) -> None:
        self.frame, attrs = frame, frame.attrs
        self._words = Vocabulary(
            get_schema(attrs["model"]), dict.fromkeys(attrs["swept"]) | attrs["inputs"]
        )
        self.solved = (frame["status"] == SOLVED).to_numpy()
        self.warned = np.broadcast_to(frame.get("warnings", "") != "", len(frame))
        self.swept = [name for name in attrs["swept"] if name in frame]
        self.varied = [name for name in self.swept if frame[name].nunique(dropna=False) > 1]
        found = [
            name
            for name in attrs["headline"]
            if name in frame and is_numeric_dtype(frame[name]) and frame[name].notna().any()
        ]
        self.results = [name for name in found if frame[name].nunique() > 1] or found

    def quantity(self, name: str) -> Quantity:
        return replace(self._words[name], fluid=self.frame.attrs.get("fluids", {}).get(name, ""))

    def scale(self, name: str) -> Scale:
        quantity = self.quantity(name)
        unit = self.frame.attrs["shown"].get(name, quantity.unit)
        return Scale(unit, *conversion_for(unit, quantity))

    def column(self, name: str) -> np.ndarray:
        return self.scale(name)(self.frame[name])

    def title(self, name: str) -> str:
        return self.scale(name).title(name)

    def text(self, name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        return self.scale(name).text(value, 5) if value == value else "not given"


def sweep(frame: DataFrame) -> Iterator[Drawing]:
    view = SweepView(frame)
    if frame.empty:
        return
    numeric = [n for n in view.varied if is_numeric_dtype(frame[n]) and frame[n].notna().all()]
    numeric.sort(key=lambda name: -frame[name].nunique())
    others = [name for name in view.varied if name not in numeric[:1]]
    families = len(frame[others].drop_duplicates()) if others else 1
    has_curves = bool(numeric) and len(others) <= 2 and families <= min(len(SERIES), len(frame) / 2)
    has_maps = len(view.varied) == len(numeric) == 2 and frame[numeric[1]].nunique() >= 3
    if has_curves:
        yield _curves(view, numeric[0], others)
    if has_maps:
        yield _maps(view, *numeric)
    named = "label" in frame and len(frame) <= _MOST_NAMED_ROWS
    if named or not (has_curves or has_maps):
        yield _rows(view) if len(frame) <= _MOST_NAMED_ROWS else _curves(view, None, [])


def _grid(view: SweepView, height: float) -> tuple[Any, list[tuple[Any, str | None]]]:
    """A panel for each chief result; or, if no point solved, one that has none."""
    names: Sequence[str | None] = view.results[:_MOST_PANELS] or [None]
    columns = min(len(names), 2)
    rows = ceil(len(names) / columns)
    figure, grid = panels(0.5 + height * rows, rows, columns, squeeze=False)
    for unused in grid.flat[len(names) :]:
        unused.remove()
    for axes, name in zip(grid.flat, names, strict=False):
        axes.set_title(view.title(name) if name else "No point solved", pad=6)
    return figure, list(zip(grid.flat, names, strict=False))


def _folded(view: SweepView, name: str) -> str:
    """The title of an axis, broken after a dot if it is longer than a small panel."""
    title = view.title(name)
    if len(title) <= _LONGEST_TITLE:
        return title
    cut = title.rfind(".", 0, _LONGEST_TITLE) + 1
    return f"{title[:cut]}\n{title[cut:]}".strip()


def _spread(values: np.ndarray) -> tuple[float, float] | None:
    """Limits for values that differ only by rounding, which would otherwise fill the axis."""
    middle = float(np.nanmean(values))
    if np.nanmax(values) - np.nanmin(values) > 1e-6 * abs(middle):
        return None
    return middle - (0.01 * abs(middle) or 1), middle + (0.01 * abs(middle) or 1)


def _is_geometric(values: np.ndarray) -> bool:
    """Whether the values cover decades, and lie more evenly on a logarithmic axis."""
    levels = np.unique(values)
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < 50 * levels[0]:
        return False
    return bool(np.median(levels) < 0.2 * levels[-1])


def _marks(view: SweepView) -> dict[str, Any]:
    crowded = len(view.frame) > _CROWD
    return {"ms": 1.5 if crowded else 3.5 if len(view.frame) > 40 else 4.5, "rasterized": crowded}


def _mark_warned(axes: Any, view: SweepView, x: Any, y: Any, face: str = "none") -> None:
    """An open square round each point that has a warning, or a small filled one on a map."""
    if view.warned.any():
        marks = _marks(view)
        marks["ms"] *= 1.8 if face == "none" else 0.8
        axes.plot(x[view.warned], y[view.warned], mfc=face, **_WARNED, **marks)


def _caption(view: SweepView, where: str) -> str:
    failed = int((~view.solved).sum())
    if not failed:
        return "Every point solved."
    return f"Crosses {where} mark the points that failed: {failed} of {len(view.frame)}."


def _curves(view: SweepView, along: str | None, others: list[str]) -> Drawing:
    """Against the swept name ``along``, or else the point's number, a curve for each family."""
    frame = view.frame
    x = view.column(along) if along else frame.index.to_numpy()
    families = {"": np.arange(len(frame))}
    if others:
        words = frame[others].apply(
            lambda row: ", ".join(f"{n} = {shorten(view.text(n, row[n]))}" for n in others), axis=1
        )
        families = {label: np.flatnonzero(words == label) for label in words.unique()}
    figure, cells = _grid(view, 2.0)
    for axes, name in cells:
        if name is None:
            axes.set_yticks([])
        else:
            y = view.column(name)
            for (label, members), colour in zip(families.items(), SERIES, strict=False):
                order = members[np.argsort(x[members], kind="stable")]
                style = "o-" if along else "o"
                axes.plot(x[order], y[order], style, color=colour, label=label, **_marks(view))
            _mark_warned(axes, view, x, y)
            axes.margins(y=0.12)
            if limits := _spread(y):
                axes.set_ylim(limits)
        for members, colour in zip(families.values(), SERIES, strict=False):
            if len(failed := x[members[~view.solved[members]]]):
                marks = _FAILED | _marks(view) | ({"color": colour} if others else {})
                axes.plot(
                    failed, [0.04] * len(failed), transform=axes.get_xaxis_transform(), **marks
                )
        axes.set_xlabel(_folded(view, along) if along else "Point")
        if along and _is_geometric(x):
            logarithmic(axes, "x", x.min() / 1.3, x.max() * 1.3)
        elif (x == x.round()).all():
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
    legend_below(figure, cells[0][0])
    name, title = ("curves", f"Results against {along}") if along else ("points", "Point by point")
    return Drawing(name, title, _caption(view, "along the foot"), fix_layout(figure))


def _maps(view: SweepView, across: str, up: str) -> Drawing:
    x, y = view.column(across), view.column(up)
    (xs, columns), (ys, rows) = (np.unique(v, return_inverse=True) for v in (x, y))
    is_grid = len(xs) * len(ys) <= 1.5 * len(x)
    figure, cells = _grid(view, 2.4)
    for axes, name in cells:
        axes.grid(False)
        if name is not None:
            z = view.column(name)
            low, high = _spread(z) or (None, None)
            colours = {"vmin": low, "vmax": high, "cmap": "viridis", "rasterized": len(z) > _CROWD}
            if is_grid:
                table = np.full((len(ys), len(xs)), np.nan)
                table[rows, columns] = z
                painted = axes.pcolormesh(
                    xs, ys, table, shading="nearest", ec="face", lw=0.3, **colours
                )
            else:
                painted = axes.scatter(x, y, (1.5 * _marks(view)["ms"]) ** 2, z, **colours)
            figure.colorbar(painted, ax=axes)
            _mark_warned(axes, view, x, y, face="white" if is_grid else "none")
        if not view.solved.all():
            axes.plot(x[~view.solved], y[~view.solved], **_FAILED, **_marks(view))
        axes.set(xlabel=_folded(view, across), ylabel=_folded(view, up))
    legend_below(figure, cells[0][0])
    title = f"Results over {across} and {up}"
    return Drawing("maps", title, _caption(view, "on the map"), fix_layout(figure))


def _rows(view: SweepView) -> Drawing:
    """A row for each point, under its label, or its one swept value, or its number."""
    frame = view.frame
    labels = [f"point {number}" for number in frame.index]
    if "label" in frame:
        labels = [shorten(own) or plain for own, plain in zip(frame["label"], labels, strict=True)]
    elif len(view.varied) == 1:
        labels = [shorten(view.text(view.varied[0], value)) for value in frame[view.varied[0]]]
    names: Sequence[str | None] = view.results[:2] or [None]
    figure, grid = panels(1.0 + 0.22 * len(frame), 1, len(names), squeeze=False)
    rows = np.arange(len(frame))
    for axes, name in zip(grid.flat, names, strict=True):
        name_rows(axes, labels)
        axes.tick_params(labelleft=axes is grid.flat[0])
        axes.grid(True, axis="y")
        if name is None:
            axes.set(xticks=[], xlabel="No point solved")
        else:
            values = view.column(name)
            axes.plot(values, rows, "o", color=COLD)
            _mark_warned(axes, view, values, rows)
            axes.margins(x=0.12)
            axes.set_xlim(_spread(values))
            axes.set_xlabel(_folded(view, name))
        if len(failed := rows[~view.solved]):
            axes.plot([0.03] * len(failed), failed, transform=axes.get_yaxis_transform(), **_FAILED)
    legend_below(figure, grid.flat[0])
    return Drawing("points", "Point by point", _caption(view, "at the left"), fix_layout(figure))
