"""The statistics of linear fits, whose answers are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from cryocycle.flowsheet.studies.fit_statistics import assess, outliers


def straight_line(readings):
    """The residuals and Jacobian of the best line through readings at 0, 1, 2 and so on."""
    x = np.arange(len(readings), dtype=float)
    line = linregress(x, readings)
    return line.intercept + line.slope * x - readings, np.column_stack([x**0, x]), line


@given(st.integers(0, 1000), st.integers(7, 40), st.floats(0.01, 100))
def test_default_uncertainties_give_the_errors_of_ordinary_regression(seed, count, noise):
    residuals, jacobian, line = straight_line(np.random.default_rng(seed).normal(0, noise, count))
    trust = assess(residuals, jacobian, stated=False)
    assert trust.errors == pytest.approx([line.intercept_stderr, line.stderr])
    x = jacobian[:, 1]
    assert trust.correlations[0, 1] == pytest.approx(-x.mean() / np.sqrt(np.mean(x**2)))


def test_stated_uncertainties_are_widened_by_a_poor_fit_and_never_narrowed():
    noise = np.random.default_rng(0).standard_normal(30)
    for size, poor in ((0.01, False), (1, False), (3, True)):
        residuals, jacobian, line = straight_line(size * noise)
        trust = assess(residuals, jacobian, stated=True)
        expected = line.stderr if poor else np.sqrt(12 / (30 * (30**2 - 1)))
        assert (trust.errors[1], trust.poor) == (pytest.approx(expected), poor)


def test_each_group_of_inputs_that_act_alike_is_named_apart():
    a, b, c, d = 100 * np.random.default_rng(0).standard_normal((4, 20))
    jacobian = np.column_stack([a, b, 3 * a, c, d, b + c, 0 * a])
    trust = assess(np.zeros(20), jacobian, stated=True)
    assert trust.indistinguishable == [[0, 2], [1, 3, 5]]
    assert trust.undetermined == [6]
    assert np.isfinite(trust.errors).tolist() == [False] * 4 + [True] + [False] * 2
    assert trust.degrees_of_freedom == 16


@pytest.mark.parametrize("stated", [True, False])
def test_two_outliers_do_not_hide_each_other(stated):
    readings = np.random.default_rng(0).standard_normal(15)
    readings[[3, 14]] += 25
    residuals, jacobian, _ = straight_line(readings)
    assert outliers(residuals, jacobian, ["a"] * 15, stated) == [3, 14]


@pytest.mark.parametrize("noisier", [1, 10], ids=["alike", "one noisy instrument"])
def test_sound_data_seldom_have_an_outlier(noisier):
    names, sizes = ["a", "b", "c"] * 12, np.tile([1, 1, noisier], 12)
    alarms = 0
    for seed in range(200):
        residuals, jacobian, _ = straight_line(np.random.default_rng(seed).normal(0, sizes))
        alarms += bool(outliers(residuals, jacobian, names, stated=True))
    assert alarms <= 10
