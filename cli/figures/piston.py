"""The floating piston: its indicator diagram, and a simulated run cycle by cycle."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    AMBER,
    BAR,
    COLD,
    GOOD,
    GREY,
    HOT,
    INK,
    PALE,
    PURPLE,
    SERIES,
    SKY,
    Drawing,
    Scale,
    fix_layout,
    legend_below,
    name_rows,
    panels,
    shorten,
)
from cryocycle.cli.figures.labels import Labeller

_VOLUME = Scale("cm³", 1e-6)
#: By the first word of a phase's name.
_PHASE_COLOURS = {
    "blow-in": AMBER, "intake": HOT, "expansion": GOOD,
    "blow-out": SKY, "exhaust": COLD, "recompression": PURPLE,
}  # fmt: skip
_MOST_TRACES, _MOST_PHASES, _MOST_MODES = 12, 24, 12


def indicators(result: Result) -> Iterator[Drawing]:
    pistons, traces = result.details.get("pistons", {}), result.tables.get("traces")
    if traces is None or traces.empty:
        which = ", in the last cycle" if result.study == "simulate" else ""
        for unit, cycle in pistons.items():
            yield _indicator(f"indicator-{unit}", f"Indicator diagram of {unit}{which}", cycle)
        return
    stops = next((details["stops"] for details in pistons.values()), ())
    kept = traces["cycle"].unique()[-_MOST_TRACES:]
    for number in kept:
        steps = traces[traces["cycle"] == number]
        levels = {r: steps[f"pressure_{r}"].mean() for r in "abcd"}
        cycle = {**steps, "stops": stops, "reservoir_pressures": levels}
        yield _indicator(f"indicator-cycle-{number}", f"Indicator diagram of cycle {number}", cycle)


def _indicator(name: str, title: str, cycle: Mapping[str, Any]) -> Drawing:
    volume, time = _VOLUME(cycle["cold_volume"]), np.asarray(cycle["time"], dtype=float)
    cold, warm, time = BAR(cycle["cold_pressure"]), BAR(cycle["warm_pressure"]), time - time[0]
    figure, (loop, trace) = panels(4.1, 1, 2, width_ratios=(3, 2), sharey=True)
    numbers: dict[str, int] = {}
    anchors = {}
    end = 0
    for phase, run in groupby(cycle["phase"]):
        # A phase begins where the one before it ended.
        start, end = max(end - 1, 0), end + len(list(run))
        part, label = slice(start, end), None
        if phase not in numbers and len(numbers) < _MOST_PHASES:
            numbers[phase] = len(numbers) + 1
            label = f"{numbers[phase]} {shorten(phase)}"
            anchors[phase] = _halfway(volume[part], cold[part], np.ptp(volume), np.ptp(cold))
        colour = _PHASE_COLOURS.get(phase.partition(" ")[0], INK)
        loop.plot(volume[part], cold[part], color=colour, lw=1.8, label=label)
        loop.plot(volume[end - 1], cold[end - 1], "o", ms=2.5, color=INK, zorder=3)
        trace.plot(time[part], cold[part], color=colour)
    trace.plot(time, warm, ":", color=INK, lw=0.8, label="warm space")
    for stop in cycle["stops"]:
        loop.axvline(float(_VOLUME(stop)), color=GREY, lw=0.7, ls="--", label="end stop")
    levels = {r.upper(): float(BAR(p)) for r, p in cycle["reservoir_pressures"].items()}
    highest = max(cold.max(), warm.max(), *levels.values())
    for level in levels.values():
        trace.axhline(level, color=PALE, lw=0.8, zorder=1.5, label="reservoir")
    loop.set(xlabel=_VOLUME.title("Cold volume"), ylabel="Pressure (bar)", ylim=(0, 1.1 * highest))
    loop.margins(x=0.08)
    trace.set_xlabel("Time (s)")
    trace.grid(False)
    legend_below(figure, loop, trace, columns=5)
    fix_layout(figure)

    labeller = Labeller(loop)
    for phase, anchor in anchors.items():
        outwards = ("w", "sw", "s") if phase.startswith(("recomp", "blow-in")) else ("ne", "n", "e")
        labeller.place(str(numbers[phase]), anchor, prefer=outwards, size=7.5)
    labeller = Labeller(trace)
    for reservoir, level in levels.items():
        places = [(fraction * time[-1], level) for fraction in (0.6, 0.7, 0.5, 0.1, 0.9)]
        labeller.place(reservoir, *places, prefer=("n",), gap=0, color=GREY)
    caption = (
        "The cold space goes clockwise round its loop, whose area is the work of one cycle. "
        "A to D are the mean pressures of the reservoirs."
    )
    return Drawing(name, title, caption, figure)


def _halfway(x: np.ndarray, y: np.ndarray, width: float, height: float) -> tuple[float, float]:
    """The middle of a curve's length, as it looks on axes of that width and height."""
    along = np.r_[0, np.hypot(np.diff(x) / (width or 1), np.diff(y) / (height or 1)).cumsum()]
    return np.interp(along[-1] / 2, along, x), np.interp(along[-1] / 2, along, y)


def history(result: Result) -> Iterator[Drawing]:
    table = result.tables.get("cycles")
    if table is None or table.empty:
        return
    cycles, modes = table["cycle"].to_numpy(), table["mode"].astype(str).to_numpy()
    names = list(dict.fromkeys(modes))[:_MOST_MODES]
    heights = (1.9, 0.9, 0.9, 0.15 + 0.17 * len(names))
    figure, (pressures, level, cooling, strip) = panels(
        1.0 + sum(heights), 4, 1, sharex=True, height_ratios=heights
    )
    dots = "." if len(table) < 40 else ""
    for r, colour in zip("abcd", SERIES, strict=False):
        column = BAR(table[f"reservoirs.pressure_{r}"])
        pressures.plot(cycles, column, f"{dots}-", color=colour, label=f"reservoir {r.upper()}")
    mean = BAR(table["reservoirs.mean_pressure"])
    level.plot(cycles, mean, f"{dots}-", color=INK, lw=1)
    level.set_ylabel("Mean (bar)")
    if "controller.target_pressure" in result:
        target, band = result["controller.target_pressure"], result["controller.band"]
        level.axhspan(*BAR([target - band, target + band]), color=PALE, label="controller's band")
    pressures.set_ylabel("Pressure (bar)")
    cooling.plot(cycles, table["piston.cooling"], f"{dots}-", color=GREY, lw=1)
    cooling.set_ylabel("Cooling (W)")
    for row, mode in enumerate(names):
        edges = np.flatnonzero(np.diff(np.r_[False, modes == mode, False])).reshape(-1, 2)
        runs = [(cycles[first] - 0.5, last - first) for first, last in edges]
        strip.broken_barh(runs, (row - 0.35, 0.7), color=GREY, lw=0.3, rasterized=len(runs) > 500)
    name_rows(strip, [shorten(mode) for mode in names])
    strip.set(xlabel="Cycle", xlim=(cycles[0] - 0.5, cycles[-1] + 0.5))
    strip.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_below(figure, pressures, level, columns=5)
    caption = "The reservoirs' pressures, their mean, the cooling, and the controller's mode."
    yield Drawing("history", "Cycle by cycle", caption, fix_layout(figure))
