from types import SimpleNamespace

import pytest

from benchmarks.convergence.frame import Draw, Outcome, compare, run, try_case
from benchmarks.speed.timing import Timing, beside
from cryocycle.cases import load


def benchmark(duty, temperature):
    """``brayton-cycle`` at ``duty``, with a judge who expects ``temperature``, or no solution."""
    case = Draw("helium", load("brayton-cycle").values | {"load.duty": duty})
    expected = None if temperature is None else {"load.temperature": temperature}
    return SimpleNamespace(
        MODEL="brayton",
        TARGET=0.99,
        draw=lambda generator: case,
        judge=lambda case, found: compare(expected, found, {"load.temperature": 0.01}),
    )


@pytest.mark.parametrize(
    ("duty", "temperature", "outcome"),
    [
        (1, 13.05, Outcome.RIGHT),
        (1, 13.1, Outcome.WRONG),
        (1, float("nan"), Outcome.WRONG),
        (1, None, Outcome.WRONG),
        (100, None, Outcome.REFUSED),
        (100, 50, Outcome.MISSED),
    ],
)
def test_each_outcome_is_told_apart(duty, temperature, outcome):
    assert try_case(benchmark(duty, temperature), 0, 0).outcome is outcome


def test_a_miss_fails_the_run_and_is_shown(capsys):
    assert not run(benchmark(100, 50), 0, [0])
    assert "too large to carry" in capsys.readouterr().out


def test_speed_does_not_count_unless_the_answers_agree():
    assert beside("", Timing(1, 0, [13.0]), Timing(6, 0, [13.0]), target=5).met
    assert not beside("", Timing(1, 0, [13.1]), Timing(6, 0, [13.0]), target=5).met
    assert not beside("", Timing(2, 0, [13.0]), Timing(6, 0, [13.0]), target=5).met
