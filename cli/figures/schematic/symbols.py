"""Draws the symbols of units, and the pipes between them, on axes that count in points."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon, Rectangle

from cryocycle.cli.figures.canvas import INK, SKY, WASH
from cryocycle.cli.figures.schematic.geometry import HOP, OVERHANG, SYMBOL, Pipe, Placed, Point
from cryocycle.cli.figures.schematic.network import JUNCTIONS

_DOT, _ARROW = 2.3, 5.0
_BODY: dict[str, Any] = {"facecolor": WASH, "edgecolor": INK, "linewidth": 0.9, "zorder": 4}

# Shapes are for a flow from y = -1 to y = 1.
_COIL = [(0, -1), (0, -0.6), (-0.4, -0.4), (0.4, -0.13), (-0.4, 0.13), (0.4, 0.4), (0, 0.6), (0, 1)]
_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_NARROW = [(0.7 * x, y) for x, y in _SQUARE]
_OUTLINES: dict[str, Any] = {
    "expander": [(-0.4, -1), (0.4, -1), (1, 1), (-1, 1)],
    "valve": [(-0.5, -0.7), (0.5, -0.7), (-0.5, 0.7), (0.5, 0.7)],
    **dict.fromkeys(("piston", "load", "converter"), _NARROW),
}
_ROUND = ("compressor", "cooler")
#: The lines inside each symbol.
_MARKS: dict[str, list[Any]] = {
    "piston": [[(-0.7, y), (0.7, y)] for y in (-0.3, -0.1, 0.1, 0.3)],
    "valve": [[(0, -1), (0, -0.7)], [(0, 0.7), (0, 1)]],
    "load": [_COIL],
    "cooler": [_COIL],
    "compressor": [[(x * 0.87, -0.5), (x * 0.34, 0.94)] for x in (-1, 1)],
    "converter": [[(-0.7, -0.6), (0.7, -0.6), (-0.7, 0.6), (0.7, 0.6), (-0.7, -0.6)]],
}
_TEETH = [[(x, y), (x + 0.3, y)] for x in (-0.45, 0.15) for y in (-0.6, -0.2, 0.2, 0.6)]


def draw_unit(axes: Any, unit: Placed, symbol: str, colours: Mapping[str, str]) -> None:
    """A kind that has no symbol of its own is a plain box."""
    centre, gid = (unit.x, unit.y), f"unit {unit.node.name}"
    if symbol in JUNCTIONS:
        # Every branch but the outermost meets the header in a tee.
        for x in {unit.x, *(x for x, _ in unit.lanes[1:-1])}:
            axes.add_artist(Circle((x, unit.y), _DOT, color=INK, lw=0, zorder=4))
        return
    if symbol in ("exchanger", "separator") or (len(unit.lanes) > 1 and not unit.node.level):
        _draw_box(axes, unit, symbol, colours, gid)
        return
    dx, dy = unit.flow
    turned = SYMBOL * np.array([(dy, -dx), (dx, dy)])
    if symbol in _ROUND:
        axes.add_artist(Circle(centre, SYMBOL, gid=gid, **_BODY))
    else:
        axes.add_artist(Polygon(_OUTLINES.get(symbol, _SQUARE) @ turned + centre, gid=gid, **_BODY))
    for mark in _MARKS.get(symbol, ()):
        _draw_line(axes, mark @ turned + centre, color=INK, lw=0.8, zorder=5)


def _draw_box(axes: Any, unit: Placed, symbol: str, colours: Mapping[str, str], gid: str) -> None:
    left, top = unit.lanes[0][0] - OVERHANG, unit.y - unit.half_height
    width = unit.lanes[-1][0] + OVERHANG - left
    axes.add_artist(Rectangle((left, top), width, 2 * unit.half_height, gid=gid, **_BODY))
    if symbol == "separator":
        liquid: dict[str, Any] = {"facecolor": SKY, "alpha": 0.3, "linewidth": 0, "zorder": 4.5}
        axes.add_artist(Rectangle((left, unit.y), width, unit.half_height, **liquid))
    for x, stream in unit.lanes:
        for mark in {"exchanger": [_COIL], "seal": _TEETH}.get(symbol, ()):
            points = np.array(mark) * (SYMBOL, unit.half_height) + (x, unit.y)
            _draw_line(axes, points, color=colours.get(stream, INK), lw=1.1, zorder=5)


def draw_pipes(
    axes: Any, pipes: Sequence[Pipe], colours: Mapping[str, str], kinds: Mapping[str, str]
) -> None:
    """A level pipe hops over an upright one."""
    stretches = [stretch for pipe in pipes for stretch in pairwise(pipe.points)]
    uprights = [(x, *sorted((y, end))) for (x, y), (other, end) in stretches if x == other]
    for pipe in pipes:
        line = [pipe.points[0]]
        for start, end in pairwise(pipe.points):
            line += [*_hops(start, end, uprights), end]
        colour, target = colours[pipe.stream.name], pipe.stream.target
        joins = target is not None and kinds[target.unit] in JUNCTIONS
        way = np.sign(np.subtract(line[-1], line[-2]))
        tip = line[-1] - _DOT * joins * way
        base, across = tip - _ARROW * way, 0.42 * _ARROW * way[::-1]
        if not joins:
            line[-1] = tuple(base)
        _draw_line(axes, line, color=colour, lw=1.3, gid=f"pipe {pipe.stream.name}")
        axes.add_artist(
            Polygon([tip, base + across, base - across], color=colour, lw=0.3, zorder=3)
        )


def _hops(start: Point, end: Point, uprights: Sequence[Sequence[float]]) -> list[Point]:
    (left, right), y, way = sorted((start[0], end[0])), start[1], np.sign(end[0] - start[0])
    crossed = {x for x, top, bottom in uprights if left < x < right and top < y < bottom}
    return [
        (x - way * HOP * np.cos(angle), y - HOP * np.sin(angle))
        for x in sorted(crossed, key=lambda x: way * x)
        for angle in np.linspace(0, np.pi, 9)
    ]


def _draw_line(axes: Any, points: Any, **style: Any) -> None:
    axes.add_line(Line2D(*np.transpose(points), **style))
