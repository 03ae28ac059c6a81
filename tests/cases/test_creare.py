"""The bundled model of a real cooler, beside its five measured points."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from cryocycle.cases import load
from cryocycle.core import InputError

CASE = load("creare-20k")
POWERS = ["cycle.input_power", "turbine.power"]


@pytest.fixture(scope="module")
def fit():
    away = {"compressor.isothermal_efficiency": 0.6, "recuperator.effectiveness": 0.995}
    return CASE.replace(away).fit()


def test_the_bundled_values_are_those_of_the_fit_and_the_rest_are_marked_as_assumed(fit):
    assert CASE.fitted == set(fit.estimates)
    for name, estimate in fit.estimates.items():
        assert CASE.values[name] == pytest.approx(
            estimate.value, abs=0.05 * estimate.standard_error
        )
    numbers = {name for name, value in CASE.values.items() if isinstance(value, float)}
    assert numbers - CASE.fitted - CASE.assumed == set(fit.data.condition_names)


def test_each_point_is_predicted_from_the_others_better_than_by_a_straight_line(fit):
    duty, cold, warm = np.array([list(row.values()) for row in fit.data.conditions]).T
    documented = {"cycle.input_power": (0.043, 0.46, 0.30), "turbine.power": (0.023, 0.10, 0.088)}
    for name in POWERS:
        measured = np.array([r.measured for r in fit.residuals if r.name == name])
        errors = [fit.leave_one_out[name].relative_largest]
        for x in (duty, duty * (warm / cold - 1)):
            lines = [np.polyfit(np.delete(x, n), np.delete(measured, n), 1) for n in range(5)]
            errors.append(np.abs(np.array(list(map(np.polyval, lines, x))) / measured - 1).max())
        assert fit.leave_one_out[name].points == 5
        assert errors[0] < 0.08
        assert errors == pytest.approx(documented[name], rel=0.02)


def on_coolprop(duty, cold, warm):
    """The input and turbine powers of the same loop, written out."""

    def helium(wanted, **state):
        return PropsSI(wanted, *(item for pair in state.items() for item in pair), "Helium")

    def flux(density, ratio):
        return np.sqrt(density * (1 - ((3.5 / ratio - 1) / 2.5) ** 2))

    def loop(ratio):
        high, low = 8e5, 8e5 / ratio
        supply, back = helium("H", P=high, T=warm), helium("H", P=low, T=cold)
        suction = helium("H", P=low, T=warm)
        most = min(suction - back, supply - helium("H", P=high, T=cold))
        inlet = supply - CASE.values["recuperator.effectiveness"] * most
        work = 0.75 * (inlet - helium("H", P=low, S=helium("S", P=high, H=inlet)))
        flow = 3.3e-3 * flux(helium("D", P=high, H=inlet), ratio) / flux(18, 1.45)
        heat = warm * (helium("S", P=low, T=warm) - helium("S", P=high, T=warm))
        power = flow * (supply - suction + heat) / CASE.values["compressor.isothermal_efficiency"]
        return flow * (back - inlet + work), power, flow * work

    return loop(brentq(lambda ratio: loop(ratio)[0] - duty, 1.05, 2))[1:]


@pytest.mark.parametrize("point", [(20, 20, 270), (0, 18, 305), (25, 23, 285)])
def test_it_extrapolates_as_a_calculation_on_coolprop_does(point):
    names = ["load.duty", "load.temperature", "supply.temperature"]
    result = CASE.replace(dict(zip(names, point, strict=True))).solve()
    assert [result[name] for name in POWERS] == pytest.approx(on_coolprop(*point), rel=1e-3)


def test_what_a_flowsheet_solves_for_cannot_be_estimated():
    with pytest.raises(InputError, match=r"recuperator\.ua is solved for"):
        CASE.fit(estimate="recuperator.ua")
