"""The turboalternator: its speed, its power budget and its seal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    COLD,
    GOOD,
    GREY,
    HOT,
    INK,
    MILLIMETRE,
    PALE,
    Drawing,
    Scale,
    fix_layout,
    legend_below,
    logarithmic,
    name_rows,
    panels,
)

_FREQUENCIES = {
    "rigid_frequency": "rigid mode, translating",
    "conical_frequency": "rigid mode, tilting",
    "whirl_speed": "onset of whirl",
    "bending_frequency": "first bending mode",
}
_FRICTION = {
    "journals": "journal bearings",
    "disk_faces": "disk faces",
    "disk_rim": "disk rim",
    "seal": "seal",
    "windage": "windage",
}


def _each(result: Result, part: str) -> Iterator[tuple[str, str, Any]]:
    """The details of each rotor or seal, with what to add to a figure's name and to its title."""
    if part in result.details:
        yield "", "", result.details[part]
    for turbine, details in result.details.get(f"{part}s", {}).items():
        yield f"-{turbine}", f" of {turbine}", details


def speeds(result: Result) -> Iterator[Drawing]:
    return (_speeds(*found) for found in _each(result, "rotor"))


def power_budget(result: Result) -> Iterator[Drawing]:
    return (_power_budget(*found) for found in _each(result, "rotor"))


def seal(result: Result) -> Iterator[Drawing]:
    return (_seal(*found) for found in _each(result, "seal"))


def _speeds(suffix: str, owner: str, rotor: Any) -> Drawing:
    from cryocycle.unitmodels.turboalternator.checks import BENDING_LIMIT

    found = rotor["speeds"]
    running, hertz = found["speed"], Scale("Hz")
    frequencies = [found[key] for key in _FREQUENCIES]
    limits = {"whirl_speed": 1.0, "bending_frequency": BENDING_LIMIT}
    low, high = min(running, *frequencies) / 2, max(running, *frequencies) * 2
    figure, axes = panels(2.0)
    for row, key in enumerate(_FREQUENCIES):
        if key in limits:
            start = limits[key] * found[key]
            axes.barh(
                row, high - start, 0.6, start, color=HOT, alpha=0.25, label="must not run here"
            )
    axes.plot(frequencies, range(len(frequencies)), "D", color=INK)
    label = f"running speed, {running:.0f} rev/s ({60 * running:,.0f} rpm)"
    axes.axvline(running, color=COLD, label=label)
    logarithmic(axes, "x", low, high)
    values = [f"{hertz.text(f)} (running at {100 * running / f:.0f} %)" for f in frequencies]
    name_rows(axes, list(_FREQUENCIES.values()), values)
    axes.set_xlabel("Frequency (Hz)")
    legend_below(figure, axes)
    caption = (
        f"The rotor must stay below the onset of whirl, and below {100 * BENDING_LIMIT:.0f} % of "
        "its bending frequency. It passes through any rigid mode that lies below its speed."
    )
    title = f"Running speed and critical speeds{owner}"
    return Drawing(f"rotor-speeds{suffix}", title, caption, fix_layout(figure))


def _power_budget(suffix: str, owner: str, rotor: Any) -> Drawing:
    found = rotor["powers"]
    given, spare = found["turbine"], found["alternator"]
    losses = np.array([found[key] for key in _FRICTION])
    power = Scale.for_power(max(given, losses.sum()))
    widths = [given, *losses, spare, found["alternator_peak"]]
    starts = [0, *(given - losses.cumsum()), 0, 0]
    colours = [COLD, *[GREY] * len(losses), GOOD if spare >= 0 else HOT, PALE]
    names = [
        "turbine",
        *_FRICTION.values(),
        "left for the alternator" if spare >= 0 else "shortfall",
        "most the alternator can absorb",
    ]
    figure, axes = panels(0.6 + 0.2 * len(names))
    axes.use_sticky_edges = False
    axes.barh(range(len(names)), power(widths), 0.65, power(starts), color=colours)
    axes.axvline(0, color=INK, lw=0.6)
    name_rows(axes, names, [power.text(width, 3) for width in widths])
    axes.set_xlabel(power.title("Power"))
    caption = (
        f"Friction takes {power.text(losses.sum(), 3)} of the turbine's {power.text(given, 3)}."
    )
    if spare < 0:
        caption += " The rotor cannot reach this speed."
    title = f"Power budget of the rotor{owner}"
    return Drawing(f"rotor-power{suffix}", title, caption, fix_layout(figure))


def _seal(suffix: str, owner: str, curves: Any) -> Drawing:
    position = MILLIMETRE(curves["position"])
    power = Scale.for_power(np.abs(curves["conduction"]).max())
    figure, (left, right) = panels(2.1, 1, 2)
    left.plot(position, curves["temperature"], color=COLD)
    left.set_ylabel("Temperature (K)")
    right.plot(position, power(curves["conduction"]), color=HOT)
    right.axhline(0, color=GREY, lw=0.6)
    right.set_ylabel(power.title("Conducted heat"))
    for axes in (left, right):
        axes.set_xlabel("Distance from the cold end (mm)")
    caption = (
        "Heat is conducted towards the turbine, and the leaking gas takes some of it back. "
        f"{power.text(curves['conduction'][0], 3)} reaches the cold end."
    )
    return Drawing(f"seal{suffix}", f"Along the seal{owner}", caption, fix_layout(figure))
