"""Liquefiers optimised with their turbines."""

import pytest

from cryocycle.cases import load

WORK = "liquefier.specific_work"


@pytest.fixture(scope="module")
def optimum():
    return load("collins-optimum").optimize()


def test_it_starts_as_the_collins_cycle_with_turbines_that_cannot_run():
    sized = load("collins-optimum").solve()
    assert sized["liquefier.yield"] == pytest.approx(0.0582, abs=1e-4)
    assert {w.code for w in sized.warnings} == {"station-supersonic", "tip-speed-high"}
    assert set(sized.details["turbines"]) == {"expander1", "expander2"}


def test_it_beats_the_collins_cycle_at_the_same_conductance(optimum):
    plain = load("collins-helium").solve()
    assert optimum["liquefier.total_ua"] == pytest.approx(plain["liquefier.total_ua"], rel=1e-4)
    assert optimum[WORK] < 0.98 * plain[WORK]


def test_solved_from_cold_its_turbines_pass_every_check(optimum):
    design = {name: optimum[name] for name in optimum.goal.vary}
    again = load("collins-optimum").replace(design).solve()
    assert not again.warnings
    assert again[WORK] == pytest.approx(optimum[WORK], rel=2e-4)


def test_a_hardware_limit_binds_at_the_cost_stated(optimum):
    assert {limit.kind for limit in optimum.binding} == {"limit"}
    mach = next(limit for limit in optimum.binding if limit.name == "wheel1.max_mach")
    limits = {
        name: {side: end for side, end in zip(("min", "max"), ends, strict=True) if end is not None}
        for name, ends in optimum.goal.limits.items()
    }
    tighter = load("collins-optimum").optimize(limits=limits | {mach.name: {"max": 0.999}})
    assert (optimum[WORK] - tighter[WORK]) / 0.001 == pytest.approx(mach.worth, rel=0.02)


@pytest.mark.slow
def test_five_seeded_starts_agree(optimum):
    best = load("collins-optimum").optimize(starts=5)
    found = [best[WORK], *(other.objective for other in best.others)]
    assert found == pytest.approx([optimum[WORK]] * len(found), rel=5e-3)


def test_an_optimum_stops_short_of_a_cross():
    best = load("claude-hydrogen").optimize(
        maximize="liquefier.yield", vary={"expander1.fraction": [0.2, 0.8]}
    )
    assert [limit.name for limit in best.binding] == ["the temperatures in hx1 do not cross"]
    assert 0 < best["hx1.pinch"] < 0.05
    # With perfect exchangers the best yield is 0.315.
    assert 0.29 < best["liquefier.yield"] < 0.315
