import pytest

from cryocycle.cases import load

PRESSURES = tuple(f"reservoirs.pressure_{name}" for name in "abcd")
COMPARED = (*PRESSURES, "piston.period", "piston.work", "piston.cooling", "piston.flow")

#: At cycle 100, from an independent calculation that steps Hogan's chapter 3 model through time.
STAGES = {
    "piston-stage1": (8.895e5, 5.934e5, 3.761e5, 1.884e5, 0.662, 47.3, 71.4, 0.254e-3),
    "piston-stage2": (9.029e5, 5.963e5, 3.720e5, 1.772e5, 0.650, 47.1, 72.4, 1.03e-3),
}


def values(result, names=COMPARED):
    return [result[name] for name in names]


def codes(result):
    return {warning.code for warning in result.warnings}


def starting(name, *bar, **more):
    return load(name).replace({"reservoirs.initial_pressures": [p * 1e5 for p in bar], **more})


def assert_confirmed(case, solved):
    """Simulate ``case`` from its own periodic state, and compare."""
    simulated = case.replace({"reservoirs.initial_pressures": None}).simulate(cycles=3)
    assert values(solved) == pytest.approx(values(simulated), rel=0.02)
    return simulated
