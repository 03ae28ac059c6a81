"""Finds what is wrong with a flow diagram, from the figure alone: its patches, lines and texts."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise

import numpy as np

#: In points: outlines may touch by this much.
SLACK = 0.3


class Diagram:
    """``units`` and ``texts`` are boxes, and ``pipes`` lines, in points from the bottom left."""

    def __init__(self, figure):
        [axes], scale = figure.axes, 72 / figure.dpi

        def box(artist):
            return np.array(artist.get_window_extent().extents) * scale

        def named(artists, role):
            found = ((artist.get_gid() or "").partition(" ") for artist in artists)
            return [(n, a) for (r, _, n), a in zip(found, artists, strict=True) if r == role]

        self.frame = box(figure)
        self.units = {name: box(patch) for name, patch in named(axes.patches, "unit")}
        self.texts = [(text.get_gid(), box(text)) for text in axes.texts]
        self.texts += [("legend", box(legend)) for legend in figure.legends]
        self.words = {text.get_gid(): text.get_text() for text in axes.texts}
        self.pipes = [
            (name, axes.transData.transform(line.get_xydata()) * scale)
            for name, line in named(axes.lines, "pipe")
        ]
        stretches = [(name, a, b) for name, line in self.pipes for a, b in pairwise(line)]
        self._owners = [name for name, _, _ in stretches]
        ends = np.array([(a, b) for _, a, b in stretches]).reshape(-1, 2, 2)
        self._stretches = np.hstack([ends.min(axis=1), ends.max(axis=1)])

    def pipe(self, name):
        return dict(self.pipes)[name]

    def middle(self, unit):
        return (self.units[unit][:2] + self.units[unit][2:]) / 2

    def hops(self):
        """How many times one pipe crosses another: each hop is an arc of eight slanting pieces."""
        sizes = self._stretches[:, 2:] - self._stretches[:, :2]
        return (sizes > 1e-6).all(axis=1).sum() // 8

    def faults(self, processes):
        return [*self._collisions(), *self._wrong_joints(processes)]

    def _pipes_in(self, box):
        return {self._owners[n] for n in np.flatnonzero(_overlap(self._stretches, box))}

    def _collisions(self):
        boxes = [*((f"unit {name}", box) for name, box in self.units.items()), *self.texts]
        everything = np.array([box for _, box in boxes])
        for number, (name, box) in enumerate(boxes):
            if not _within(box, self.frame):
                yield f"{name} is cut off"
            for other, where in (
                boxes[n] for n in np.flatnonzero(_overlap(everything[:number], box))
            ):
                inside_its_own = name == other.replace("unit", "caption", 1) and _within(box, where)
                if not inside_its_own:
                    yield f"{name} overlaps {other}"
            for stream in self._pipes_in(box):
                if name != f"number {stream}":
                    yield f"{stream} passes through {name}"
        for number, stretch in enumerate(self._stretches):
            if stretch[2] - stretch[0] < 1e-6:
                for stream in self._pipes_in(stretch + np.array([-2, 0, 2, 0])):
                    if stream != self._owners[number] and not self._crosses(stream, stretch):
                        yield f"{stream} runs along {self._owners[number]}"

    def _crosses(self, stream, upright):
        """Whether all of ``stream`` that is near ``upright`` is part of a hop."""
        near = _overlap(self._stretches, upright + np.array([-2, 0, 2, 0]))
        pieces = self._stretches[near & (np.array(self._owners) == stream)]
        return (pieces[:, 2:] - pieces[:, :2] > 1e-6).all()

    def _wrong_joints(self, processes):
        """Each pipe starts and ends at its own units, and the pipes of a junction meet."""
        ends = defaultdict(list)
        for name, line in self.pipes:
            ends[name, 0].append(line[-1])
            ends[name, 1].append(line[0])
        labelled = Counter(name for name, _ in self.texts)
        for stream, pipes in Counter(name for name, _ in self.pipes).items():
            if labelled[f"label {stream}"] != pipes:
                yield f"{stream} is not labelled once"
        for process in processes:
            unit = process["unit"]
            ports = {(p[side], side) for p in process["paths"] for side in (0, 1) if p[side]}
            if process["kind"] in ("splitter", "mixer"):
                points = [{tuple(point.round(3)) for point in ends[port]} for port in ports]
                if any(not one & other for one, other in combinations(points, 2)):
                    yield f"the pipes of {unit} do not meet"
            elif process["kind"] != "shaft":
                if not labelled[f"caption {unit}"]:
                    yield f"{unit} has no caption"
                # An arrowhead, or a valve's stem, fills the last of the way.
                near = self.units[unit] + 9 * np.array([-1, -1, 1, 1])
                for port in ports:
                    if not any(_within(np.r_[point, point], near) for point in ends[port]):
                        yield f"{port[0]} does not reach {unit}"


def _overlap(boxes, box):
    return ((boxes[:, :2] < box[2:] - SLACK) & (boxes[:, 2:] > box[:2] + SLACK)).all(axis=1)


def _within(box, frame):
    return (box[:2] >= frame[:2] - SLACK).all() and (box[2:] <= frame[2:] + SLACK).all()
