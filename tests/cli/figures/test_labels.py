from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cryocycle.cli.figures.canvas import house_style, logarithmic, panels, settle
from cryocycle.cli.figures.labels import Labeller


def unit_square():
    figure, axes = panels(3.0)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    settle(figure)
    return axes


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=20))
def test_labels_stay_apart_and_inside_wherever_their_anchors_are(anchors):
    with house_style():
        axes = unit_square()
        labeller = Labeller(axes)
        for number, anchor in enumerate(anchors):
            labeller.place(f"label {number}\n12.34 K", anchor)
        boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == len(anchors)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max) for box in boxes)


def test_a_label_leaves_its_preferred_side_to_keep_off_a_line():
    axes = unit_square()
    Labeller(axes).place("free", (0.5, 0.2), prefer=["e"])
    axes.plot([0.5, 1], [0.8, 0.8])
    Labeller(axes).place("blocked", (0.5, 0.8), prefer=["e", "w"])
    free, blocked = (text.xyann[0] for text in axes.texts)
    assert blocked < 0 < free


def test_a_label_along_a_line_is_left_out_if_there_is_no_room():
    axes = unit_square()
    line = np.linspace((0.1, 0.1), (0.9, 0.9), 30)
    Labeller(axes).along("1 bar", line)
    axes.plot(*line.T)
    Labeller(axes).along("2 bar", line)
    assert [text.get_text() for text in axes.texts] == ["1 bar"]
    assert 10 < axes.texts[0].get_rotation() < 45


def test_ticks_are_thinned_until_their_numbers_stand_apart():
    with house_style():
        figure, row = panels(2.0, 1, 3)
        row[0].set_xlim(123456.001, 123456.009)
        logarithmic(row[1], "x", 1e-4, 0.15)
        settle(figure)
        for axes in row:
            boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
            assert len(boxes) >= 2
            assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
