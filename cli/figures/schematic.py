"""The flow diagram of a cycle, with the state of every stream."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from math import ceil
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.textpath import text_to_path

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    BAR,
    COLD,
    GRAM_PER_SECOND,
    HOT,
    INK,
    KELVIN,
    WASH,
    WIDTH,
    Drawing,
    Scale,
    blank,
)
from cryocycle.cli.figures.labels import Labeller
from cryocycle.cli.figures.ladder import END, JUNCTIONS, Ladder, Link, Point, Unit
from cryocycle.cli.figures.pipes import route
from cryocycle.core.solution import Stream

#: A step of the grid, in points.
_STEP = 14.0
_NAME_SIZE = 7.5
#: Steps left free for labels, to each side and above and below.
_SIDES, _ENDS = 7.0, 1.2
_BADGE = 0.42
#: A straight of this many points has room for a label along it.
_ROOMY = 9
_BODY: dict[str, Any] = {"facecolor": WASH, "edgecolor": INK, "linewidth": 0.9, "zorder": 4}
_DETAIL = {"color": INK, "linewidth": 0.8, "zorder": 5}
_COIL = [(-1, 0), (-0.6, 0), (-0.4, -0.4), (-0.13, 0.4), (0.13, -0.4), (0.4, 0.4), (0.6, 0), (1, 0)]
_OUTLINES = {
    "expander": [(-0.4, -1), (0.4, -1), (1, 1), (-1, 1)],
    "piston": [(-0.7, -1), (0.7, -1), (0.7, 1), (-0.7, 1)],
    "valve": [(-0.5, -0.7), (0.5, -0.7), (-0.5, 0.7), (0.5, 0.7)],
    "load": [(-1, -0.7), (1, -0.7), (1, 0.7), (-1, 0.7)],
}
_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
#: The lines inside each symbol.
_MARKS: dict[str, list[Any]] = {
    "piston": [[(-0.7, y), (0.7, y)] for y in (-0.3, -0.1, 0.1, 0.3)],
    "valve": [[(0, -1), (0, -0.7)], [(0, 0.7), (0, 1)]],
    "load": [_COIL],
    "cooler": [[(y, x) for x, y in _COIL]],
    "compressor": [[(0.5, -0.87), (-0.94, -0.34)], [(0.5, 0.87), (-0.94, 0.34)]],
    "seal": [[(x, y), (x + 0.5, y)] for x in (-0.75, 0.25) for y in (-0.6, -0.2, 0.2, 0.6)],
}


def schematic(result: Result) -> Iterator[Drawing]:
    if "processes" not in result.details:
        return
    processes = result.details["processes"]
    captions = {p["unit"]: _caption(result, p["unit"]) for p in processes}
    ladder = Ladder(processes, _span(list(captions.values())))
    pipes = route(ladder)
    figure, axes = _sheet(ladder, pipes)
    high = ladder.high_pressure()
    numbers = {stream.name: number for number, stream in enumerate(result.streams, 1)}
    badges = {stream: _badge_point(stream, pipes) for stream in pipes}
    for link in ladder.links:
        colour, badge = HOT if link.stream in high else COLD, badges[link.stream]
        _draw_pipe(axes, link, pipes, colour)
        axes.add_patch(Circle(badge, _BADGE, fc="white", ec=colour, lw=0.9, zorder=5))
        number = numbers[link.stream]
        axes.text(*badge, number, ha="center", va="center_baseline", size=6.2, zorder=6)
    pistons = result.details.get("pistons", {})
    for unit in ladder.units:
        _draw_unit(axes, unit, "piston" if unit.name in pistons else unit.kind, captions[unit.name])

    labeller = _labeller(axes, ladder, badges)
    for link in ladder.links:
        stream = result.streams[numbers[link.stream] - 1]
        words = _state(stream, named=END in (link.source.kind, link.target.kind))
        sides = ["e", "n", "s", "w"] if link.stream in high else ["e", "s", "n", "w"]
        labeller.place(words, badges[link.stream], prefer=sides, gap=_BADGE * _STEP + 1.5, size=6.5)
    for unit in ladder.units:
        if unit.kind not in (*JUNCTIONS, "exchanger"):
            sides = [{"load": "s", "compressor": "n"}.get(unit.kind, "w")]
            centre = unit.x, unit.y
            labeller.place(
                captions[unit.name], centre, prefer=sides, gap=_STEP + 1, size=_NAME_SIZE
            )
    caption = (
        "High pressure is orange and low pressure blue. Streams are numbered as in their table."
    )
    yield Drawing("schematic", "Flow diagram", caption, figure)


def _labeller(axes: Any, ladder: Ladder, badges: Mapping[str, tuple[float, float]]) -> Labeller:
    """One that keeps out of the symbols and the streams' numbers."""
    labeller = Labeller(axes)
    for unit in ladder.units:
        r = max(unit.radius, 0.3)
        labeller.reserve((unit.x - r, unit.y - r), (unit.x + unit.span + r, unit.y + r))
    for x, y in badges.values():
        labeller.reserve((x - _BADGE, y - _BADGE), (x + _BADGE, y + _BADGE))
    return labeller


def _caption(result: Result, unit: str) -> str:
    """A unit's name, over its duty or power."""
    for key in ("duty", "power", "cooling"):
        if (name := f"{unit}.{key}") in result:
            rating = Scale.for_power(result[name]).text(result[name])
            if key == "duty" and f"{unit}.temperature" in result:
                rating += f" at {KELVIN.text(result[f'{unit}.temperature'])}"
            return f"{unit}\n{rating}"
    return unit


def _state(stream: Stream, named: bool) -> str:
    wet = stream.quality is not None and 0 < round(stream.quality, 3) < 1
    first = [stream.name] * named + [KELVIN.text(stream.temperature)]
    first += [f"x = {stream.quality:.3f}"] if wet else []
    flow = GRAM_PER_SECOND.text(round(stream.flow, 15), 3)
    return f"{', '.join(first)}\n{BAR.text(stream.pressure)}, {flow}"


def _span(captions: list[str]) -> int:
    """An even number of steps between the rails, with room for a name between them."""
    font = FontProperties(size=_NAME_SIZE)
    lines = (line for caption in captions for line in caption.split("\n"))
    widest = max(text_to_path.get_text_width_height_descent(s, font, False)[0] for s in lines)
    return max(8, 2 * ceil((widest + 8) / _STEP / 2))


def _sheet(ladder: Ladder, pipes: Mapping[str, list[Point]]) -> tuple[Any, Any]:
    """A figure on which a step is ``_STEP`` points both ways."""
    covered = [p for unit in ladder.units for p in unit.footprint()]
    points = np.array(covered + [point for pipe in pipes.values() for point in pipe])
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    bottom += 1.0 * any(u.kind == "load" and u.y + 1 == bottom for u in ladder.units)
    top -= 1.0 * any(u.kind == "compressor" for u in ladder.units)
    width = max(right - left + 2 * _SIDES, WIDTH * 72 / _STEP)
    figure = blank((bottom - top + 2 * _ENDS) * _STEP / 72, width * _STEP / 72)
    axes = figure.add_axes((0, 0, 1, 1))
    middle = (left + right) / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom + _ENDS, top - _ENDS))
    axes.set_axis_off()
    return figure, axes


def _crossed(stream: str, pipes: Mapping[str, list[Point]]) -> set[Point]:
    others = {point for name, pipe in pipes.items() if name != stream for point in pipe[1:-1]}
    return others & set(pipes[stream])


def _draw_pipe(axes: Any, link: Link, pipes: Mapping[str, list[Point]], colour: str) -> None:
    pipe, crossed = pipes[link.stream], _crossed(link.stream, pipes)
    line: list[Any] = [pipe[0]]
    for before, (x, y) in pairwise(pipe):
        heading = x - before[0]
        if heading and (x, y) in crossed:
            turn = np.linspace(0, np.pi, 9)
            line += zip(x - 0.35 * heading * np.cos(turn), y - 0.35 * np.sin(turn), strict=True)
        else:
            line.append((x, y))
    way = np.subtract(pipe[-1], pipe[-2])
    tip = np.array(pipe[-1]) - 0.17 * way * (link.target.kind in JUNCTIONS)
    base, across = tip - 0.4 * way, 0.17 * way[::-1]
    if link.target.kind not in JUNCTIONS:
        line[-1] = tuple(base)
    axes.plot(*zip(*line, strict=True), color=colour, lw=1.3)
    axes.add_patch(Polygon([tip, base + across, base - across], color=colour, lw=0.3, zorder=3))


def _badge_point(stream: str, pipes: Mapping[str, list[Point]]) -> tuple[float, float]:
    """The middle of a pipe's first roomy straight, or else its longest, between crossings."""
    crossed = _crossed(stream, pipes)
    straights: list[list[Point]] = []
    steps = pairwise(pipes[stream])
    for _, run in groupby(steps, key=lambda step: step[0][0] == step[1][0]):
        for number, (start, end) in enumerate(run):
            if number == 0 or start in crossed:
                straights.append([start])
            straights[-1].append(end)
    best = max(straights, key=lambda s: min(len(s), _ROOMY) - 1.5 * (s[0][0] != s[-1][0]))
    x, y = np.mean([best[0], best[-1]], axis=0)
    return x, y


def _draw_unit(axes: Any, unit: Unit, symbol: str, caption: str) -> None:
    centre = np.array([unit.x, unit.y])
    if symbol in JUNCTIONS:
        axes.add_patch(Circle((unit.x, unit.y), 0.17, color=INK, lw=0, zorder=4))
    elif symbol == "exchanger":
        axes.add_patch(Rectangle((unit.x - 1, unit.y - 1), unit.span + 2, 2, **_BODY))
        for x, colour in ((unit.x, HOT), (unit.x + unit.span, COLD)):
            coil = np.array(_COIL)[:, ::-1] + (x, unit.y)
            axes.plot(*coil.T, color=colour, lw=1.1, zorder=5)
        middle = unit.x + unit.span / 2
        style = {"size": _NAME_SIZE, "linespacing": 1.35, "zorder": 6}
        axes.text(middle, unit.y, caption, ha="center", va="center", **style)
    elif symbol in ("compressor", "cooler"):
        axes.add_patch(Circle((unit.x, unit.y), 1, **_BODY))
    else:
        axes.add_patch(Polygon(centre + _OUTLINES.get(symbol, _SQUARE), **_BODY))
    if symbol == "separator":
        liquid: dict[str, Any] = {**_BODY, "facecolor": COLD}
        axes.add_patch(Rectangle((unit.x - 1, unit.y + 0.3), 2, 0.7, **liquid))
    for mark in _MARKS.get(symbol, ()):
        axes.plot(*(centre + mark).T, **_DETAIL)
