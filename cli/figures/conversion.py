"""The para fraction of hydrogen against its temperature, beside the line of equilibrium."""

from collections.abc import Iterator

import numpy as np

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    COLD,
    GOOD,
    GREY,
    HOT,
    INK,
    Drawing,
    fix_layout,
    legend_below,
    logarithmic,
    panels,
)
from cryocycle.properties import equilibrium_para_fraction


def para_fraction(result: Result) -> Iterator[Drawing]:
    points = {
        stream.name: (stream.temperature, result[name])
        for stream in result.streams
        if (name := f"{stream.name}.para_fraction") in result
    }
    if not points:
        return
    figure, axes = panels(3.0)
    temperatures = [temperature for temperature, _ in points.values()]
    coldest, warmest = 0.9 * min(temperatures), 1.1 * max(temperatures)
    line = np.geomspace(coldest, warmest, 200)
    axes.plot(
        line,
        100 * equilibrium_para_fraction(line),
        "--",
        color=GREY,
        lw=1,
        zorder=3,
        label="equilibrium",
    )
    for process in result.details["processes"]:
        profiles = result.details.get("catalyst", {}).get(process["unit"], {})
        for inlet, outlet in process["paths"]:
            if inlet not in points:
                continue
            inside: list[tuple[float, float]] = []
            colour, label = (
                (HOT, "converter") if process["kind"] == "converter" else (COLD, "no catalyst")
            )
            if profile := profiles.get(inlet):
                inside = list(zip(profile["temperature"], profile["para_fraction"], strict=True))
                colour, label = GOOD, "catalyst in an exchanger"
            path = np.array([points[inlet], *inside, points[outlet]])
            axes.plot(path[:, 0], 100 * path[:, 1], color=colour, lw=2, label=label)
    fractions = [100 * fraction for _, fraction in points.values()]
    axes.plot(temperatures, fractions, "o", ms=3.2, mfc="white", mec=INK, mew=0.8, zorder=4)
    axes.set(xlim=(coldest, warmest), xlabel="Temperature (K)", ylabel="Para fraction (%)")
    if warmest > 6 * coldest:
        logarithmic(axes, "x", coldest, warmest)
    legend_below(figure, axes, columns=4)
    caption = (
        "Each point is a stream. Conversion that lags behind the line of equilibrium gives its "
        "heat at a lower temperature, where removing it takes more work."
    )
    yield Drawing("para-fraction", "Ortho-para conversion", caption, fix_layout(figure))
