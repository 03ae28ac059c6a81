"""The T-s diagram of each fluid of a cycle, over its isobars and its dome."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import floor, log10
from typing import Any

import numpy as np

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    BAR,
    GOOD,
    GREY,
    INK,
    PALE,
    PURPLE,
    WASH,
    Drawing,
    fix_layout,
    legend_below,
    logarithmic,
    panels,
)
from cryocycle.cli.figures.labels import Labeller
from cryocycle.cli.figures.schematic.network import LEVELS, Network
from cryocycle.cli.figures.schematic.sheet import LEVEL_COLOURS
from cryocycle.cli.summaries import stream_fluids
from cryocycle.core.errors import StateError
from cryocycle.core.solution import Stream
from cryocycle.properties import Fluid, get_fluid

_KILO = 1e3
#: The dome is brought into view if the cycle comes within this many critical temperatures.
_NEAR_DOME = 4.0
#: States nearer to each other than this many points share a label.
_SAME_PLACE = 3.0
#: A few streams get a low diagram, and many get the page's whole width for each view.
_FEW_STREAMS, _MANY_STREAMS = 4, 25
_KINDS = {
    "expander": (GOOD, "expander"),
    "valve": (PURPLE, "valve"),
    "compressor": (INK, "compressor"),
}

Window = tuple[float, float, float, float]
#: A way through a unit: the unit's kind, the inlet and the outlet.
Passage = tuple[str, Stream, Stream]


def temperature_entropy(result: Result) -> Iterator[Drawing]:
    if "processes" not in result.details:
        return
    fluids = stream_fluids(result)
    names = [name for name, _ in Counter(fluids.values()).most_common()]
    for name in names:
        streams = [stream for stream in result.streams if fluids[stream.name] == name]
        suffix = "" if name == names[0] else f"-{name}"
        figure, caption = _diagram(result, get_fluid(name), streams)
        yield Drawing(f"temperature-entropy{suffix}", f"T-s diagram of {name}", caption, figure)


def _diagram(result: Result, fluid: Fluid, streams: Sequence[Stream]) -> tuple[Any, str]:
    named = {stream.name: stream for stream in streams}
    passages = [
        (process["kind"], named[inlet], named[outlet])
        for process in result.details["processes"]
        for inlet, outlet in process["paths"]
        if inlet in named and outlet in named
    ]
    pressures = {stream.name: stream.pressure for stream in result.streams}
    levels = Network(result.details["processes"], pressures).levels
    numbers = {stream.name: number for number, stream in enumerate(result.streams, 1)}
    coldest = min(stream.temperature for stream in streams)
    near_dome = fluid.condenses and coldest < _NEAR_DOME * fluid.critical_temperature
    dome = _dome(fluid) if fluid.condenses else np.empty((0, 2))
    crown = dome[dome[:, 1] > 0.8 * fluid.critical_temperature] if near_dome else dome[:0]
    whole = _window(np.vstack([_points(streams), crown]), 0.08)
    cold = _cold_end(streams, passages)
    windows = {"Whole cycle": whole}
    if max(s.temperature for s in cold) < 0.7 * max(s.temperature for s in streams):
        windows["Cold end"] = _window(_points(cold), 0.18)

    if len(streams) > _MANY_STREAMS:
        figure, grid = panels(4.3 * len(windows), len(windows), 1, squeeze=False)
    else:
        height = 4.3 if len(streams) > _FEW_STREAMS else 3.2
        figure, grid = panels(height, 1, len(windows), squeeze=False)
    frames = list(grid.flat)
    paths = list(_paths(result, fluid, passages, levels))
    isobars = {}
    for axes, (title, window) in zip(frames, windows.items(), strict=True):
        _frame(axes, window, title if len(windows) > 1 else "")
        if len(dome) and window[2] < fluid.critical_temperature:
            axes.fill(*dome.T, fc=WASH, ec=GREY, lw=0.8, zorder=1, label="liquid and vapour")
        isobars[axes] = _draw_isobars(axes, fluid, streams, window)
        for points, colour, label in paths:
            axes.plot(*points.T, color=colour, label=label)
        axes.plot(*_points(streams).T, "o", ms=3.2, mfc="white", mec=INK, mew=0.8, zorder=4)
    detailed: list[Stream] = []
    if zoom := windows.get("Cold end"):
        detailed = [s for s in streams if _inside(_points([s]), zoom).all()]
        left, right, bottom, top = zoom
        outline = ([left, right, right, left, left], [bottom, bottom, top, top, bottom])
        frames[0].plot(*outline, ":", color=GREY, lw=0.8, zorder=1.9, label="cold end")
    legend_below(figure, *frames, columns=6)
    fix_layout(figure)
    shown = [[s for s in streams if s not in detailed], detailed]
    for axes, window, numbered in zip(frames, windows.values(), shown, strict=False):
        labeller = Labeller(axes)
        _number(axes, labeller, streams, numbered, numbers)
        for pressure, points in isobars[axes].items():
            visible = points[_inside(points, window)]
            if len(visible) > 1:
                labeller.along(BAR.text(pressure, 3), visible[::-1])
    caption = (
        "Points are numbered as in the stream table, and thin lines are isobars. A line through a "
        "machine only joins its end states."
    )
    if fluid.condenses and not near_dome:
        caption += f" The dome lies far below, under {fluid.critical_temperature:.3g} K."
    if len({_para_fraction(result, stream) for stream in streams} - {None}) > 1:
        caption += (
            f" The isobars and the dome are those of unconverted {fluid.name}. Converted streams "
            "lie off them, and a line along which the para fraction changes only joins its ends."
        )
    return figure, caption


def _points(streams: Sequence[Stream]) -> np.ndarray:
    return np.array([(stream.entropy / _KILO, stream.temperature) for stream in streams])


def _inside(points: np.ndarray, window: Window) -> Any:
    return ((points > window[::2]) & (points < window[1::2])).all(axis=1)


def _window(points: np.ndarray, margin: float) -> Window:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    # An expansion of a liquid can leave its temperature all but unchanged.
    beside, beyond = max(margin * (right - left), 0.002), max((top / bottom) ** margin, 1.001)
    return left - beside, right + beside, bottom / beyond, top * beyond


def _cold_end(streams: Sequence[Stream], passages: Sequence[Passage]) -> list[Stream]:
    """The streams that are no warmer than what enters the coldest expander, or else the valve."""

    def inlets(wanted: str) -> list[float]:
        return [inlet.temperature for kind, inlet, _ in passages if kind == wanted]

    warmest = min(inlets("expander") or inlets("valve") or [np.inf])
    return [stream for stream in streams if stream.temperature <= 1.05 * warmest]


def _frame(axes: Any, window: Window, title: str) -> None:
    left, right, bottom, top = window
    axes.set(xlim=(left, right), ylim=(bottom, top), title=title)
    axes.set(xlabel="Entropy (kJ/kg/K)", ylabel="Temperature (K)")
    axes.grid(False)
    if top > 6 * bottom:
        logarithmic(axes, "y", bottom, top)


def _dome(fluid: Fluid) -> np.ndarray:
    """Up the saturated liquid and down the vapour, in steps that shorten towards the top."""
    depth = np.linspace(1, 0.02, 40) ** 3 * (fluid.critical_temperature - fluid.min_temperature)
    temperatures = np.maximum(fluid.critical_temperature - depth, fluid.min_temperature)
    pairs = [fluid.saturation(temperature=temperature) for temperature in temperatures]
    states = [pair.liquid for pair in pairs] + [pair.vapour for pair in reversed(pairs)]
    return np.array([(state.entropy / _KILO, state.temperature) for state in states])


def _draw_isobars(
    axes: Any, fluid: Fluid, streams: Sequence[Stream], window: Window
) -> dict[float, np.ndarray]:
    """Draw the cycle's highest and lowest pressure, and round ones that stand clear of them."""
    low, high = (extreme(stream.pressure for stream in streams) for extreme in (min, max))
    decade = floor(log10(low))
    rounded = [m * 10.0**e for e in range(decade - 1, floor(log10(high)) + 2) for m in (1, 3)]
    pressures = [high, low]
    for pressure in rounded:
        clear = all(max(pressure / p, p / pressure) > 1.6 for p in (high, low))
        if clear and low / 8 < pressure < min(8 * high, fluid.max_pressure):
            pressures.append(pressure)
    lines = {}
    for pressure in pressures:
        isobar = fluid.isobar(pressure)
        enthalpy = isobar.enthalpy(np.geomspace(0.97 * window[2], 1.03 * window[3], 150))
        if saturation := isobar.saturation:
            boiling = np.linspace(saturation.liquid.enthalpy, saturation.vapour.enthalpy, 12)
            enthalpy = np.union1d(enthalpy, boiling)
        points = np.column_stack([isobar.entropy(enthalpy) / _KILO, isobar.temperature(enthalpy)])
        axes.plot(*points.T, color=PALE, lw=0.6, zorder=1.5)
        lines[pressure] = points
    return lines


def _paths(
    result: Result, fluid: Fluid, passages: Sequence[Passage], levels: Mapping[str, str]
) -> Iterator[tuple[np.ndarray, str, str]]:
    """The line of each way through each unit, with its colour and its name in the legend."""

    def line(kind: str, inlet: Stream, outlet: Stream) -> np.ndarray:
        entering, leaving = (_para_fraction(result, stream) for stream in (inlet, outlet))
        if entering != leaving:
            return _points([inlet, outlet])
        own = fluid if entering is None else fluid.with_para_fraction(entering)
        return _line(own, kind, inlet, outlet)

    for level in LEVELS:
        own = [p for p in passages if p[0] not in _KINDS and levels[p[1].name] == level]
        if pressures := [stream.pressure for _, *ends in own for stream in ends]:
            low, high = BAR.text(min(pressures), 3), BAR.text(max(pressures), 3)
            label = high if low == high else f"{low.removesuffix(' bar')} to {high}"
            yield from ((line(*passage), LEVEL_COLOURS[level], label) for passage in own)
    yield from ((line(*p), *_KINDS[p[0]]) for p in passages if p[0] in _KINDS)


def _para_fraction(result: Result, stream: Stream) -> float | None:
    fraction = result.values.get(f"{stream.name}.para_fraction")
    return None if fraction is None else min(max(round(fraction, 5), 0.0), 1.0)


def _line(fluid: Fluid, kind: str, inlet: Stream, outlet: Stream) -> np.ndarray:
    ends = _points([inlet, outlet])
    if kind in ("expander", "compressor") or np.allclose(*ends):
        return ends
    pressure = np.geomspace(inlet.pressure, outlet.pressure, 160)[1:-1]
    stepped = "enthalpy" if kind == "valve" else "entropy"
    values = np.linspace(getattr(inlet, stepped), getattr(outlet, stepped), 160)[1:-1]
    try:
        states = fluid.states(pressure=pressure, **{stepped: values})
    except StateError:
        return ends  # Both ends are in the fluid's range, but the way between them need not be.
    return np.vstack(
        [ends[0], np.column_stack([states.entropy / _KILO, states.temperature]), ends[1]]
    )


def _number(
    axes: Any,
    labeller: Labeller,
    streams: Sequence[Stream],
    shown: Sequence[Stream],
    numbers: Mapping[str, int],
) -> None:
    groups: list[tuple[np.ndarray, list[Stream]]] = []
    for stream in shown:
        place = axes.transData.transform(_points([stream])[0]) * 72 / axes.figure.dpi
        near = next((g for g in groups if np.hypot(*(g[0] - place)) < _SAME_PLACE), None)
        if near is None:
            groups.append(near := (place, []))
        near[1].append(stream)
    middle = np.sqrt(max(s.pressure for s in streams) * min(s.pressure for s in streams))
    for _, members in groups:
        first = members[0]
        words = ", ".join(str(numbers[stream.name]) for stream in members)
        prefer = ("nw", "w", "n") if first.pressure > middle else ("se", "e", "s")
        labeller.place(words, _points([first])[0], prefer=prefer, size=7.5)
