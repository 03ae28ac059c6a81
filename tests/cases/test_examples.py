import re

import pytest

from cryocycle.cases import load
from cryocycle.cases.examples import own_constraint, own_flowsheet, step_by_step


def numbers(pattern, text):
    return [float(group) for group in re.search(pattern, text).groups()]


def test_step_by_step(capsys):
    step_by_step.main()
    text = capsys.readouterr().out
    assert "0 left to fix" in text
    assert numbers(r"Initialised: (\S+) K", text) == pytest.approx([13.049], abs=0.1)
    assert numbers(r"Solved: (\S+) K", text) == pytest.approx([13.049], abs=0.005)
    assert "Pinch" in text


def test_own_flowsheet(capsys):
    own_flowsheet.main()
    assert "13.05 K" in capsys.readouterr().out


def test_own_constraint(capsys):
    own_constraint.main()
    text = capsys.readouterr().out
    temperature, mass = numbers(r"After: (\S+) K with (\S+) kg", text)
    flow, ua = numbers(r"Flow (\S+) g/s, UA (\S+) W/K", text)
    assert mass == 10

    # On either side along the mass budget, the load is warmer.
    case = load("brayton-cycle")
    found = [
        case.replace(
            {"supply.flow": (flow + step) / 1e3, "recuperator.ua": ua - 1400 * step}
        ).solve()["load.temperature"]
        for step in (0, -0.1, 0.1)
    ]
    assert found[0] == pytest.approx(temperature, abs=0.01)
    assert found[0] < min(found[1:])
