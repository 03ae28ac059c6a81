import math

import numpy as np
import pytest

from cryocycle.core.names import Quantity
from cryocycle.flowsheet.studies.fit_problem import Parameter
from cryocycle.flowsheet.studies.least_squares import Axis, Evaluation, minimize


def search(model, start):
    def evaluate(values, near=None):
        return Evaluation(values, *map(np.array, model(*values)), {})

    axes = [Axis(Parameter(Quantity("x", "", ""), x, -math.inf, math.inf), 1) for x in start]
    return minimize(evaluate, evaluate(np.array(start)), axes)


def test_it_follows_rosenbrocks_curved_valley():
    found = search(lambda x, y: ([100 * (y - x**2), 1 - x], [[-200 * x, 100], [-1, 0]]), [-1.2, 1])
    assert found.at.values == pytest.approx([1, 1], abs=1e-3)
    assert not found.obstacle


@pytest.mark.parametrize(("wall", "is_reported"), [(0.7, False), (5.0, True)])
def test_a_jump_is_reported_only_if_it_holds_the_search_a_standard_error_away(wall, is_reported):
    def model(x):
        return [x + 50 * (x < wall), *[0] * 40], [[1], *[[0]] * 40]

    found = search(model, [wall + 1])
    assert found.at.values == pytest.approx([wall], abs=0.01)
    assert ("jumps" in found.obstacle) == is_reported
