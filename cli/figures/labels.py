"""Places labels by their measured size: clear of each other, and off the lines where possible."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cryocycle.cli.figures.canvas import GREY, INK, SMALL

#: Directions from an anchor, in the order in which they are liked by default.
COMPASS = {
    "e": (1, 0), "w": (-1, 0), "n": (0, 1), "s": (0, -1),
    "ne": (1, 1), "nw": (-1, 1), "se": (1, -1), "sw": (-1, -1),
}  # fmt: skip
# Lengths are in points, and costs in points of distance from the anchor.
_PAD = 1.5
_REACHES = np.r_[0:12:3, 12:60:6, 60:400:14]
_LEADER_FROM = 10.0
_COVERING_COST = 45.0
_CLASHING_COST = 1e6


class Labeller:
    """Writes labels inside axes whose layout is fixed, clear of their lines and markers.

    A line whose ``zorder`` is below 2, matplotlib's default, is background and may be covered.
    """

    def __init__(self, axes: Any) -> None:
        self._axes = axes
        self._per_point = axes.figure.dpi / 72
        self._frame = np.array(axes.bbox.extents) / self._per_point
        self._boxes = np.empty((0, 4))
        self._ink = np.empty((0, 2))
        for line in axes.lines:
            if line.get_zorder() >= 2:
                points = line.get_transform().transform(line.get_xydata()) / self._per_point
                self._add_ink(points, joined=line.get_linestyle() != "None")
        for text in axes.texts:
            if text.get_text():
                self._boxes = np.vstack([self._boxes, self._extent(text)])

    def avoid(self, points: Any) -> None:
        """Keep off the line through ``points``, which are in data coordinates."""
        self._add_ink(self._in_points(points), joined=True)

    def reserve(self, corner: Any, opposite: Any) -> None:
        """Keep out of a rectangle, given in data coordinates."""
        corners = self._in_points([corner, opposite])
        self._boxes = np.vstack([self._boxes, np.r_[corners.min(axis=0), corners.max(axis=0)]])

    def place(
        self,
        words: str,
        *anchors: Any,
        prefer: Sequence[str] = (),
        gap: float = 3.0,
        color: str = INK,
        size: float = SMALL,
    ) -> None:
        """Write ``words`` by one of ``anchors``, with a leader line if it has to stand far off."""
        text = self._axes.annotate(
            words, anchors[0], (0, 0), textcoords="offset points", ha="center", va="center",
            color=color, size=size, linespacing=1.35, annotation_clip=False, zorder=6,
        )  # fmt: skip
        extent = self._extent(text)
        half = (extent[2:] - extent[:2]) / 2 + _PAD
        ways = np.array([COMPASS[way] for way in dict.fromkeys([*prefer, *COMPASS])])
        starts = self._in_points(anchors)

        anchor, way, reach = (
            index.ravel() for index in np.indices((len(starts), len(ways), len(_REACHES)))
        )
        steps = ways[way] / np.hypot(*ways[way].T)[:, None] * (gap + _REACHES[reach])[:, None]
        centres = starts[anchor] + steps + ways[way] * half
        liking = _REACHES[reach] + 0.8 * way + 0.3 * anchor
        best = self._cheapest(np.hstack([centres - half, centres + half]), liking)

        start, centre = starts[anchor[best]], centres[best]
        text.xy, text.xyann = anchors[anchor[best]], tuple(centre - start)
        text.set_multialignment(("center", "left", "right")[ways[way[best]][0]])
        self._boxes = np.vstack([self._boxes, np.r_[centre - half, centre + half]])
        if _REACHES[reach[best]] >= _LEADER_FROM:
            self._lead(start, start + steps[best])

    def along(self, words: str, line: Any) -> None:
        """Write ``words`` on the first clear stretch of a background line, if it has one."""
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
        text = self._axes.text(
            *line[0], words, ha="center", va="center", rotation_mode="anchor", color=GREY, size=6.5,
            bbox=backing, zorder=1.8,
        )  # fmt: skip
        extent = self._extent(text)
        half = (extent[2:] - extent[:2]) / 2 + _PAD
        points = self._in_points(line)
        for index, (dx, dy) in enumerate(np.gradient(points, axis=0)):
            angle = np.arctan2(dy if dx >= 0 else -dy, abs(dx))
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            reach = np.abs(turn) @ half
            box = np.r_[points[index] - reach, points[index] + reach]
            covered = (np.abs((self._ink - points[index]) @ turn) < half).all(axis=1)
            if not covered.any() and not self._clashes(box[None])[0]:
                text.set(position=line[index], rotation=np.degrees(angle))
                self._boxes = np.vstack([self._boxes, box])
                return
        text.remove()

    def _clashes(self, boxes: np.ndarray) -> np.ndarray:
        """For each box, how many labels it touches, and one more if it leaves the axes."""
        inside = (boxes[:, :2] >= self._frame[:2]) & (boxes[:, 2:] <= self._frame[2:])
        low, high = boxes[:, None, :2], boxes[:, None, 2:]
        touching = ((low < self._boxes[:, 2:]) & (high > self._boxes[:, :2])).all(axis=2)
        return touching.sum(axis=1) + ~inside.all(axis=1)

    def _cheapest(self, boxes: np.ndarray, costs: np.ndarray) -> int:
        costs = costs + _CLASHING_COST * self._clashes(boxes)
        best, least = 0, np.inf
        for index in np.argsort(costs, kind="stable"):
            if costs[index] >= least:
                break
            covered = ((self._ink > boxes[index, :2]) & (self._ink < boxes[index, 2:])).all(axis=1)
            cost = costs[index] + (_COVERING_COST + covered.sum() if covered.any() else 0)
            if cost < least:
                best, least = int(index), cost
        return best

    def _lead(self, start: np.ndarray, end: np.ndarray) -> None:
        ends = self._axes.transData.inverted().transform(np.array([start, end]) * self._per_point)
        self._axes.plot(*ends.T, color=GREY, lw=0.5, scalex=False, scaley=False)
        self._add_ink(np.array([start, end]), joined=True)

    def _add_ink(self, points: np.ndarray, joined: bool) -> None:
        points = points[np.isfinite(points).all(axis=1)]
        if joined and len(points) > 1:
            along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
            stations = np.linspace(0, along[-1], min(int(along[-1] / 2) + 2, 5000))
            points = np.column_stack([np.interp(stations, along, column) for column in points.T])
        else:
            points = (points[:, None] + 2 * np.array(list(COMPASS.values()))).reshape(-1, 2)
        self._ink = np.vstack([self._ink, points])

    def _in_points(self, data: Any) -> np.ndarray:
        return self._axes.transData.transform(np.asarray(data, dtype=float)) / self._per_point

    def _extent(self, text: Any) -> np.ndarray:
        return np.array(text.get_window_extent().extents) / self._per_point
