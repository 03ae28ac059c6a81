"""An exchanger in cells of equal duty, beside the adaptive mesh and CoolProp."""

import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.cases import load
from cryocycle.core import InputError


def condenser(**exchanger):
    """Nitrogen at 8 bar, partly condensed by cold gas."""
    return load(
        {
            "model": "flowsheet",
            "fluid": "nitrogen",
            "hx": {"type": "exchanger", "hot": "a -> b", "cold": "c -> d", **exchanger},
            "a": {"flow": 0.01, "pressure": 8e5, "temperature": 140},
            "c": {"flow": 0.04, "pressure": 1.2e5, "temperature": 85},
        }
    )


@pytest.mark.parametrize("given", [{"ua": 60}, {"effectiveness": 0.4}, {"pinch": 2}])
def test_both_meshes_give_the_same_duty(given):
    equal, adaptive = (condenser(mesh=mesh, **given).solve() for mesh in ("equal", "adaptive"))
    assert equal["hx.duty"] == pytest.approx(adaptive["hx.duty"], rel=2e-4)
    assert len(equal.model.fs.hx.log_difference) == equal["hx.cells"] + 1


def test_a_given_pinch_is_met_at_the_dew_point_between_two_nodes():
    dew, h_dew = (PropsSI(key, "P", 8e5, "Q", 1, "Nitrogen") for key in "TH")
    cold = [PropsSI("H", "P", 1.2e5, "T", t, "Nitrogen") for t in (85, dew - 2)]
    duty = 0.01 * (PropsSI("H", "P", 8e5, "T", 140, "Nitrogen") - h_dew) + 0.04 * (
        cold[1] - cold[0]
    )
    assert condenser(mesh="equal", pinch=2).solve()["hx.duty"] == pytest.approx(duty, rel=1e-4)


def test_equal_cells_take_no_heat_leak():
    with pytest.raises(InputError, match="heat_leak applies only to an exchanger whose mesh"):
        condenser(mesh="equal", ua=60, heat_leak=1)
