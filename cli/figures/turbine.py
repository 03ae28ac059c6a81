"""A radial turbine: its velocity triangles, and its section and vane ring to scale."""

from collections.abc import Iterator, Mapping
from math import atan2, degrees, hypot
from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    AMBER,
    COLD,
    GREY,
    HOT,
    INK,
    MILLIMETRE,
    PALE,
    SKY,
    WASH,
    WIDTH,
    Drawing,
    blank,
    fix_layout,
)
from cryocycle.cli.figures.labels import Labeller

#: The section's frame is at most this many times as wide as it is high.
_MOST_SLENDER = 3.2


def turbines(result: Result) -> Iterator[Drawing]:
    for unit, details in result.details.get("turbines", {}).items():
        yield _triangles(unit, details["triangles"])
        yield _section(unit, details["section"], details["vane_ring"])


def _triangles(unit: str, triangles: Mapping[str, Mapping[str, float]]) -> Drawing:
    """All on one sheet, in two columns, so that they share a scale."""
    wide = max(max(t["blade"], t["swirl"]) for t in triangles.values())
    tall = max(t["meridional"] for t in triangles.values())
    size = max(wide, 1.2 * tall)
    cell = np.array([1.9 * size, tall + 0.48 * size])
    figure = blank(WIDTH * cell[1] / cell[0])
    axes: Any = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, 2 * cell[0]), ylim=(2 * cell[1], 0), aspect="equal")
    axes.set_axis_off()
    sides = []
    for number, (place, t) in enumerate(triangles.items()):
        corner = cell * divmod(number, 2)[::-1]
        relative = corner + np.array([0.55 * size, 0.22 * size + t["meridional"]])
        absolute = relative + np.array([t["blade"], 0])
        start = absolute - np.array([t["swirl"], t["meridional"]])
        axes.text(*(corner + 0.03 * size), f"Wheel {place}", va="top", size=8.5)
        sides += [
            (start, absolute, HOT, "c", ("ne", "e", "n") if t["swirl"] else ("e",)),
            (start, relative, COLD, "w", ("w",) if t["swirl"] else ("nw", "w")),
            (relative, absolute, INK, "u", ("s",)),
        ]
    for tail, head, colour, *_ in sides:
        style: dict[str, Any] = {
            "arrowstyle": "-|>",
            "mutation_scale": 9,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        axes.add_patch(FancyArrowPatch(tail, head, color=colour, lw=1.2, **style))
    labeller = Labeller(axes)
    for tail, head, *_ in sides:
        labeller.avoid([tail, head])
    for tail, head, colour, symbol, prefer in sides:
        along, through = head - tail
        words = f"{symbol} = {hypot(along, through):.1f} m/s"
        if symbol != "u":
            words += f"\nat {degrees(atan2(through, abs(along))):.1f}°"
        labeller.place(words, (tail + head) / 2, prefer=prefer, color=colour)
    caption = (
        "The absolute velocity c is the sum of the relative velocity w and the blade speed u. "
        "All four have one scale, and angles are from the direction of the blade's motion."
    )
    return Drawing(f"triangles-{unit}", f"Velocity triangles of {unit}", caption, figure)


def _two_views(slenderness: float) -> tuple[Any, Any, Any]:
    """A figure with a view of that width over its height, and a square one of the same height."""
    left, between, right, bottom, top = 0.75, 0.3, 0.25, 0.45, 0.28
    side = (WIDTH - left - between - right) / (slenderness + 1)
    figure = blank(bottom + side + top)
    inches = np.tile(figure.get_size_inches(), 2)
    places = [(left, bottom, slenderness * side, side), (WIDTH - right - side, bottom, side, side)]
    first, second = (figure.add_axes(tuple(place / inches)) for place in places)
    return figure, first, second


def _section(unit: str, section: Mapping[str, Any], ring: Mapping[str, float]) -> Drawing:
    lines = {name: MILLIMETRE(line) for name, line in section.items()}
    hub, shroud, nozzle, diffuser = (lines[n] for n in ("hub", "shroud", "nozzle", "diffuser"))
    radius = hub[0, 1]
    left, right = -1.5 * radius, diffuser[-1, 0] + 1.1 * radius
    outermost = max(line[:, 1].max() for line in lines.values())
    reach = max(1.45 * outermost, (right - left) / (2 * _MOST_SLENDER))
    slenderness = max((right - left) / (2 * reach), 1.0)
    figure, side, plan = _two_views(slenderness)
    spare = reach * slenderness - (right - left) / 2
    side.set(xlim=(left - spare, right + spare), ylim=(-reach, reach), aspect="equal")
    side.set(xlabel="Axial (mm)", ylabel="Radial (mm)", title="Meridional section")
    side.grid(False)
    side.axhline(0, color=GREY, lw=0.5, ls="-.")
    back = -0.08 * radius
    body = np.vstack([[back, 0], [back, radius], hub, [hub[-1, 0], 0]])
    blade = np.vstack([hub, shroud[::-1], hub[:1]])
    for flip in ((1, 1), (1, -1)):
        for outline, colour in ((body, PALE), (blade, SKY), (nozzle, AMBER)):
            side.fill(*(outline * flip).T, color=colour, lw=0)
            side.plot(*(outline * flip).T, color=INK, lw=0.7)
        side.plot(*(diffuser * flip).T, color=INK, lw=1.6)
    _draw_ring(plan, ring, radius, reach)
    fix_layout(figure)

    labeller = Labeller(side)
    labeller.reserve((back, -radius), (hub[-1, 0], radius))
    for words, anchor, prefer in (
        (f"wheel\nØ {2 * radius:.4g}", (back, radius), ("w", "sw")),
        (f"vanes, {np.ptp(nozzle[:, 0]):.3g} high", nozzle[2], ("ne", "e")),
        (f"blades, {shroud[0, 0]:.3g} wide at the inlet", shroud[0] * (1, -1), ("se", "e")),
        (f"tip Ø {2 * shroud[-1, 1]:.3g}", shroud[-1], ("ne", "n", "se")),
        (f"hub Ø {2 * hub[-1, 1]:.3g}", hub[-1] * (1, -1), ("e", "se")),
        (f"diffuser Ø {2 * diffuser[-1, 1]:.3g}", diffuser[-1], ("nw", "n")),
    ):
        labeller.place(words, anchor, prefer=prefer)
    gap = float(MILLIMETRE(ring["bore"])) / 2 - radius
    fit = f"clear the wheel by {gap:.3g} mm" if gap > 0 else f"overlap the wheel by {-gap:.3g} mm"
    caption = (
        f"Both are to scale, in mm. The {ring['vanes']:g} vanes are drawn as their chords, and "
        f"{fit}. The method fixes the ends of the hub and the shroud; the curves between are a "
        "sketch."
    )
    return Drawing(f"section-{unit}", f"Geometry of {unit}", caption, figure)


def _draw_ring(axes: Any, ring: Mapping[str, float], radius: float, reach: float) -> None:
    bore, chord = MILLIMETRE(ring["bore"]) / 2, MILLIMETRE(ring["chord"])
    # Points of the plan are complex numbers, which turn by multiplication.
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    axes.fill(radius * circle.real, radius * circle.imag, fc=WASH, ec=INK, lw=0.7)
    vane = bore + np.array([0, chord * 1j * np.exp(-1j * np.radians(ring["stagger"])), np.nan])
    turns = np.exp(2j * np.pi * np.arange(ring["vanes"]) / ring["vanes"])
    vanes = np.outer(turns, vane).ravel()
    axes.plot(vanes.real, vanes.imag, color=AMBER if bore > radius else HOT, lw=1.1)
    axes.text(0, 0, "wheel", ha="center", va="center", size=7)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", yticks=[])
    axes.set(xlabel="Radial (mm)", title="Vane ring")
    axes.grid(False)
