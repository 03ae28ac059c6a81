"""Puts a network's symbols, pipes, texts and legend on a figure of the size that they need."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import cycle
from math import ceil
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.textpath import text_to_path

from cryocycle.cli.figures.canvas import (
    AMBER,
    COLD,
    FONT,
    GOOD,
    GREY,
    HOT,
    INK,
    PURPLE,
    SKY,
    WIDTH,
    blank,
)
from cryocycle.cli.figures.schematic.geometry import BADGE, Layout, Size, lay_out
from cryocycle.cli.figures.schematic.network import HIGH, JUNCTIONS, LEVELS, LOW, MEDIUM, Network
from cryocycle.cli.figures.schematic.rows import LABEL, Node
from cryocycle.cli.figures.schematic.symbols import draw_pipes, draw_unit

LEVEL_COLOURS = {HIGH: HOT, MEDIUM: AMBER, LOW: COLD}
_OTHER_FLUIDS = (GOOD, PURPLE, SKY, GREY, INK)

# In points.
_UNIT_SIZE, _STREAM_SIZE, _NUMBER_SIZE = 7.5, 6.5, 6.0
_BORDER, _LEGEND_ROW, _LEGEND_KEY = 10.0, 12.0, 30.0
_LINE_SPACING = 1.3


def flow_diagram(
    network: Network,
    fluids: Mapping[str, str],
    captions: Mapping[str, str],
    labels: Mapping[str, str],
    numbers: Mapping[str, int] | None = None,
    pistons: Collection[str] = (),
) -> Figure:
    """The figure of a network.

    Args:
        fluids: The fluid of each stream.
        captions: The text of each unit.
        labels: The text of each stream.
        numbers: The number to write on each stream's pipe, if they are numbered.
        pistons: The expanders that are not turbines.
    """

    def text(node: Node) -> tuple[str, float]:
        if node.kind == LABEL:
            return labels[node.name], _STREAM_SIZE
        return captions[node.name], _UNIT_SIZE

    layout = lay_out(network, lambda node: _measure(*text(node)))
    colours, legend = _colours(network, fluids)
    figure, axes = _sheet(layout, legend)
    draw_pipes(axes, layout.pipes, colours, network.kinds)
    for placed in layout.placed:
        node, (x, y) = placed.node, placed.text
        if node.kind != LABEL:
            draw_unit(axes, placed, "piston" if node.name in pistons else node.kind, colours)
        elif numbers:
            centre = placed.x, placed.y
            axes.add_artist(
                Circle(centre, BADGE, fc="white", ec=colours[node.name], lw=0.9, zorder=5)
            )
            size = _NUMBER_SIZE if numbers[node.name] < 100 else 0.8 * _NUMBER_SIZE
            style = {"ha": "center", "va": "center_baseline", "size": size, "zorder": 6}
            axes.text(*centre, numbers[node.name], gid=f"number {node.name}", **style)
        else:
            x -= BADGE - 1
        if node.kind not in JUNCTIONS:
            words, size = text(node)
            style = {"ha": placed.align, "va": "center", "linespacing": _LINE_SPACING, "zorder": 6}
            role = "label" if node.kind == LABEL else "caption"
            axes.text(x, y, words, size=size, gid=f"{role} {node.name}", **style)
    return figure


@lru_cache(maxsize=1024)
def _measure(text: str, size: float) -> Size:
    font, lines = FontProperties(family=FONT, size=size), text.split("\n")
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return max(widths), len(lines) * size * _LINE_SPACING


def _colours(network: Network, fluids: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """The colour of each stream, and of each entry of the legend.

    The fluid with the most streams has a colour for each pressure level, and any other has one.
    """
    ranked = [fluid for fluid, _ in Counter(map(fluids.__getitem__, network.levels)).most_common()]
    others = dict(zip(ranked[1:], cycle(_OTHER_FLUIDS)))
    colours = {
        stream: others.get(fluids[stream], LEVEL_COLOURS[level])
        for stream, level in network.levels.items()
    }
    levels = [level for level in LEVELS if LEVEL_COLOURS[level] in colours.values()]
    legend = {f"{ranked[0]}, {level} pressure": LEVEL_COLOURS[level] for level in levels}
    return colours, legend | others


def _sheet(layout: Layout, legend: Mapping[str, str]) -> tuple[Figure, Any]:
    """A figure whose axes count in points, with the legend at its foot."""
    width = max(layout.right - layout.left + 2 * _BORDER, 72 * WIDTH)
    entries = [_LEGEND_KEY + _measure(words, _UNIT_SIZE)[0] for words in legend]
    across = max(len(entries) if sum(entries) < width else int(width // max(entries)), 1)
    top = layout.top - _BORDER
    bottom = layout.bottom + 2 * _BORDER + _LEGEND_ROW * ceil(len(legend) / across)
    figure = blank((bottom - top) / 72, width / 72)
    axes = figure.add_axes((0, 0, 1, 1))
    middle = (layout.left + layout.right) / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom, top))
    axes.set_axis_off()
    if legend:
        spacing = {"fontsize": _UNIT_SIZE, "handlelength": 1.5, "columnspacing": 1.5}
        keys = [Line2D([], [], color=colour) for colour in legend.values()]
        figure.legend(keys, legend, loc="lower center", ncols=across, **spacing)
    return figure, axes
