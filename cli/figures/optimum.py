"""An optimisation: where each quantity started and ended within its limits."""

from collections.abc import Iterator

import numpy as np

from cryocycle.cases import OptimizedResult, Result
from cryocycle.cli.figures.canvas import (
    COLD,
    GREY,
    HOT,
    INK,
    WASH,
    Drawing,
    Scale,
    fix_layout,
    legend_below,
    name_rows,
    panels,
)
from cryocycle.cli.figures.labels import Labeller

_EDGE = 0.3


def before_and_after(result: Result) -> Iterator[Drawing]:
    if not isinstance(result, OptimizedResult):
        return
    goal = result.goal
    names = [n for n in dict.fromkeys([goal.objective, *goal.vary, *goal.limits]) if n in result]
    binding = {(limit.name, limit.side) for limit in result.binding}
    figure, axes = panels(0.5 + 0.3 * len(names))
    changes, marks = [], []
    for row, name in enumerate(names):
        scale, bounds = Scale.of(result, name), _bounds(result, name)
        after = result[name]
        before = result.before.values.get(name, after)
        known = [before, after, *bounds.values(), *([0.0] if len(set(bounds.values())) < 2 else [])]
        # Each row has its own scale, from the least of its values to the greatest.
        low, spread = min(known), np.ptp(known) or 1.0
        start, end = (before - low) / spread, (after - low) / spread
        ends = {side: (bound - low) / spread for side, bound in bounds.items()}
        left, right = ends.get("min", -_EDGE), ends.get("max", 1 + _EDGE)
        axes.barh(row, right - left, 0.55, left, color=WASH, label="allowed")
        axes.plot([start, end], [row, row], color=GREY, lw=0.8)
        axes.plot(start, row, "o", mfc="white", mec=GREY, ms=6, label="before")
        axes.plot(end, row, "o", color=COLD, ms=5, label="after", zorder=4)
        for side, place in ends.items():
            binds = (name, side) in binding
            colour, width, label = (HOT, 2.6, "limit that binds") if binds else (INK, 0.8, "limit")
            axes.plot([place] * 2, [row - 0.3, row + 0.3], color=colour, lw=width, label=label)
            marks.append((scale.text(bounds[side]), (place, row), side, colour))
        changes.append(
            f"{scale.text(before).removesuffix(scale.unit).strip()} → {scale.text(after)}"
        )
    sense = "greatest" if goal.maximize else "least"
    name_rows(axes, [f"{sense} {n}" if n == goal.objective else n for n in names], changes)
    axes.set(xlim=(-_EDGE, 1 + _EDGE), xticks=[])
    axes.spines["bottom"].set_visible(False)
    legend_below(figure, axes, columns=5)
    fix_layout(figure)
    labeller = Labeller(axes)
    for words, anchor, side, colour in marks:
        prefer = ("w", "nw") if side == "min" else ("e", "ne")
        labeller.place(words, anchor, prefer=prefer, gap=4.5, color=colour, size=6.5)
    caption = (
        "Each row has its own linear scale, which takes in zero unless it has two different limits."
    )
    yield Drawing("optimum", "Before and after", caption, figure)


def _bounds(result: OptimizedResult, name: str) -> dict[str, float]:
    """The tighter of the range and the limit on each side."""
    pairs = [table[name] for table in (result.goal.vary, result.goal.limits) if name in table]
    bounds = {}
    for index, (side, tightest) in enumerate((("min", max), ("max", min))):
        if given := [end for pair in pairs if (end := pair[index]) is not None]:
            bounds[side] = tightest(given)
    return bounds
