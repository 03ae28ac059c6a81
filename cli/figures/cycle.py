"""Inside a cycle's exchangers, and where its work goes."""

from collections.abc import Iterator

import numpy as np

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    COLD,
    GOOD,
    GREY,
    HOT,
    INK,
    KELVIN,
    Drawing,
    Scale,
    fix_layout,
    name_rows,
    panels,
)
from cryocycle.cli.figures.labels import Labeller
from cryocycle.cli.summaries import from_the_warm_end

#: Exergy that leaves the cycle, rather than being destroyed in it.
_CARRIED_OFF = {"shaft_work": "shaft work, not recovered", "warm_end": "leaving the warm end"}


def exchangers(result: Result) -> Iterator[Drawing]:
    profiles = result.details.get("exchangers", {})
    for process in (p for p in from_the_warm_end(result) if p["unit"] in profiles):
        unit, curves = process["unit"], profiles[process["unit"]]
        power = Scale.for_power(curves["duty"][-1])
        duty, hot, cold = power(curves["duty"]), np.array(curves["hot"]), np.array(curves["cold"])
        difference = hot - cold
        pinch = int(difference.argmin())
        figure, (left, right) = panels(2.1, 1, 2)
        left.plot(duty, hot, color=HOT)
        left.plot(duty, cold, "--", color=COLD)
        left.plot([duty[pinch]] * 2, [hot[pinch], cold[pinch]], "o-", color=INK, ms=3, lw=0.8)
        left.set_ylabel("Temperature (K)")
        right.plot(duty, difference, color=GREY)
        right.plot(duty[pinch], difference[pinch], "o", color=INK)
        right.set(ylabel="Hot less cold (K)", ylim=(0, 1.3 * difference.max()))
        for axes in (left, right):
            axes.set_xlabel(power.title("Heat passed, from the cold end"))
        fix_layout(figure)
        labeller = Labeller(left)
        for name, colour, curve, side in (("hot", HOT, hot, "nw"), ("cold", COLD, cold, "se")):
            middle = len(duty) // 2
            labeller.place(name, (duty[middle], curve[middle]), prefer=[side], color=colour)
        words = f"pinch {KELVIN.text(difference[pinch], 3)}"
        Labeller(right).place(
            words, (duty[pinch], difference[pinch]), prefer=("s", "se", "sw", "n"), gap=5
        )
        place = {0: "at the cold end", len(duty) - 1: "at the warm end"}.get(pinch, "inside")
        caption = (
            f"The streams come closest {place}, where the hot one is at {KELVIN.text(hot[pinch])}."
        )
        if len(passes := process["paths"]) > 2:
            names, count = [f"{a} → {b}" for a, b in passes], process.get("hot", 1)
            caption += (
                f" The curves are composite. Hot: {', '.join(names[:count])}. "
                f"Cold: {', '.join(names[count:])}."
            )
        if result.values.get(f"{unit}.axial_heat"):
            caption += " Heat that is conducted along the exchanger bypasses these curves."
        yield Drawing(f"profile-{unit}", f"Temperatures in {unit}", caption, figure)


def exergy(result: Result) -> Iterator[Drawing]:
    if "cycle.useful_exergy" not in result:
        return
    work, external = result["cycle.input_power"], result.values.get("cycle.external_exergy", 0.0)
    if (supplied := work + external) <= 0:
        return
    losses = {n.removeprefix("exergy."): result[n] for n in result if n.startswith("exergy.")}
    rows = [
        (_CARRIED_OFF.get(unit, unit), lost, GREY if unit in _CARRIED_OFF else HOT)
        for unit, lost in sorted(losses.items(), key=lambda loss: -loss[1])
    ]
    rows.append(("useful", result["cycle.useful_exergy"], GOOD))
    names, powers, colours = zip(*rows, strict=True)
    # What is left of a zero after rounding error is not worth showing.
    powers = tuple(p if abs(p) > 1e-9 * supplied else 0.0 for p in powers)
    power = Scale.for_power(supplied)
    figure, axes = panels(0.6 + 0.2 * len(rows))
    axes.barh(range(len(rows)), power(powers), height=0.65, color=colours)
    amounts = [f"{Scale.for_power(p).text(p, 3)} ({100 * p / supplied:.1f} %)" for p in powers]
    name_rows(axes, names, amounts)
    axes.set_xlabel(power.title("Exergy"))
    caption = (
        f"The bars add up to the input of {power.text(work)}: "
        f"{result.quantities['cycle.input_power'].meaning}."
    )
    if abs(external) > 1e-6 * supplied:
        caption = (
            f"The bars add up to {power.text(supplied)}: the input power of {power.text(work)}, "
            f"and {power.text(external)} of {result.quantities['cycle.external_exergy'].meaning}."
        )
    caption += " Orange is destroyed in a unit, and grey is carried off."
    yield Drawing("exergy", "Where the work goes", caption, fix_layout(figure))
