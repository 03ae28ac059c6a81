from math import atan, degrees, radians

import numpy as np
import pytest
from pyomo.environ import Var, value

from cryocycle.properties import state
from cryocycle.unitmodels import Turboexpander
from cryocycle.unitmodels.radial_turbine import correlations
from cryocycle.unitmodels.radial_turbine.mean_line import ANGLES, CHOICES, PROPORTIONS
from cryocycle.unitmodels.radial_turbine.prediction import design, rate
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize

#: The Sundstrand T-100 (Sauret, IMECE2012-88315), at its engine's design point. The values that it
#: is compared with are from a separate calculation of the same losses on CoolProp.
T100 = {
    "speed": 106_588 / 60,
    "diameter": 116.4e-3,
    "tip_diameter": 73.66e-3,
    "hub_diameter": 30.48e-3,
    "inlet_width": 6.35e-3,
    "length": 38.9e-3,
    "blade_thickness": 0.76e-3,
    "shroud_clearance": 0.23e-3,
    "back_clearance": 0.4e-3,
    "throat_circle": 127e-3,
    "nozzle_height": 6e-3,
    "trailing_edge": 0.51e-3,
    "chord": 22.9e-3,
    "throat_angle": 11.9,
    "exit_angle": 32.7,
    "blades": 16,
    "vanes": 19,
    "recovery": 0.0,
}
ENGINE = {"pressure": 580.4e3, "temperature": 1056.5}


def test_each_loss_meets_the_separate_calculation(monkeypatch):
    # That calculation has no Reynolds number in its passage loss.
    monkeypatch.setattr(correlations, "reynolds_factor", lambda reynolds: 1.0)
    line = rate(state("air", **ENGINE), 94.7e3, T100)
    assert line.flow == pytest.approx(0.3300, rel=1e-3)
    assert (line.total_efficiency, line.efficiency) == pytest.approx((0.8737, 0.8367), abs=3e-4)
    pressures = [line.at[name].pressure / 1e3 for name in ("jet", "wheel_inlet", "total")]
    assert pressures == pytest.approx([325.6, 291.9, 104.4], rel=1e-3)
    nozzle = line.enthalpy_and_loss("jet")[1]
    losses = [nozzle, line.gap_loss, *line.wheel_losses().values(), line.disk_loss]
    expected = [14.24, 3.99, 0.02, 28.95, 3.97, 1.29, 4.53, 19.93]
    found = [loss / 1e3 for loss in (*losses, line.leaving_energy)]
    assert found == pytest.approx(expected, rel=0.01, abs=0.01)


def test_the_incidence_loss_is_that_of_its_angles():
    meridional, swirl, blade, blades = 90.0, 260.0, 200.0, 12
    best = atan(-1.98 * (swirl / meridional) / (blades - 1.98))
    incidence = atan((swirl - blade) / meridional) - best
    expected = (meridional**2 + (swirl - blade) ** 2) * np.sin(incidence) ** 2 / 2
    found = correlations.incidence_loss(
        meridional, swirl - blade, correlations.best_relative_swirl(swirl, blades)
    )
    assert abs(degrees(incidence)) > 45
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("gap", [0.005, 0.05])
@pytest.mark.parametrize("reynolds", [1e2, 1e4, 1e5, 1e7])
def test_the_disk_takes_the_greatest_of_its_four_regimes(reynolds, gap):
    regimes = (
        2 * np.pi / (gap * reynolds),
        3.7 * gap**0.1 / reynolds**0.5,
        0.08 / (gap ** (1 / 6) * reynolds**0.25),
        0.102 * gap**0.1 / reynolds**0.2,
    )
    assert correlations.disk_moment(reynolds, gap) == pytest.approx(max(regimes), rel=0.015)


def test_a_choked_nozzle_passes_the_most_that_any_pressure_would_give():
    inlet = state("helium", pressure=12e5, temperature=14)
    line = rate(inlet, 1e5, T100 | {"speed": 200.0, "throat_angle": 6.0})

    def flux(pressure):
        drop = inlet.enthalpy - state("helium", pressure=pressure, entropy=inlet.entropy).enthalpy
        kinetic = drop / (1 + line.nozzle_coefficient)
        actual = state("helium", pressure=pressure, enthalpy=inlet.enthalpy - kinetic)
        return actual.density * np.sqrt(2 * kinetic)

    most = max(map(flux, np.linspace(4e5, 8e5, 80))) * line.ring_area * np.sin(radians(6))
    assert line.jet_velocity > 1.1 * line.throat_velocity
    assert line.flow == pytest.approx(most, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_design_that_is_rated_gives_its_own_flow_and_efficiency(seed):
    draw = np.random.default_rng(seed).uniform
    fluid, coldest = [("helium", 15), ("hydrogen", 50), ("nitrogen", 140)][seed % 3]
    pressure, flow, specific_speed = draw(1e5, 4e5), 10 ** draw(-3, 0.5), draw(0.25, 0.65)
    inlet = state(fluid, pressure=pressure * draw(1.2, 10), temperature=draw(coldest, 300))
    choices = {"specific_speed": specific_speed, "specific_diameter": draw(1.6, 2) / specific_speed}
    designed = design(inlet, pressure, flow, choices)
    built = {name: getattr(designed, name) for name in (*PROPORTIONS, *CHOICES, *ANGLES)}
    rated = rate(inlet, pressure, built)
    assert (rated.flow, rated.efficiency) == pytest.approx((flow, designed.efficiency), rel=1e-6)
    assert designed.at["wheel_exit"].entropy > designed.at["jet"].entropy > inlet.entropy


class TestRatedTurboexpander(UnitHarness):
    reported = ("Shaft power", "Total efficiency", "Loss: passage")

    def build(self):
        model = flowsheet("air")
        options = {"predicted": True, "rated": True, "dimensions": [*T100.keys() & PROPORTIONS]}
        model.fs.unit = unit = Turboexpander(
            property_package=model.fs.properties, radial_design=options
        )
        fix_inlet(unit.properties_in[0], 1.0, **ENGINE)
        unit.properties_in[0].flow_mass.unfix()
        unit.properties_out[0].pressure.fix(94.7e3)
        for name, number in T100.items():
            unit.stage.component(name).fix(number)
        return model

    def expected(self, unit):
        yield unit.properties_in[0].flow_mass, pytest.approx(0.33, rel=2e-3)
        yield unit.stage.total_efficiency, pytest.approx(0.8737, abs=0.006)
        yield unit.efficiency[0], pytest.approx(0.8367, abs=0.006)

    def conserved(self, unit):
        stage, inlet = unit.stage, unit.properties_in[0]
        leaving = stage.station["wheel_exit"]
        annulus = np.pi / 4 * (stage.tip_diameter**2 - stage.hub_diameter**2)
        return {
            "mass": (inlet.flow_mass, leaving.dens_mass * stage.exit_velocity * annulus),
            "energy": (
                unit.properties_out[0].enth_mass,
                leaving.enth_mass
                + (stage.exit_velocity**2 + stage.exit_swirl**2) / 2
                + stage.disk_loss,
            ),
        }


def test_the_estimate_of_a_design_is_already_its_solution():
    model = flowsheet("helium")
    model.fs.unit = unit = Turboexpander(
        property_package=model.fs.properties, radial_design={"predicted": True}
    )
    fix_inlet(unit.properties_in[0], 0.04, 12e5, temperature=20)
    unit.pressure_ratio.fix(6)
    unit.estimate()
    variables = list(unit.stage.component_data_objects(Var, descend_into=False))
    estimated = [value(v) for v in (unit.efficiency[0], *variables)]
    initialize(unit)
    solved = [value(v) for v in (unit.efficiency[0], *variables)]
    assert solved == pytest.approx(estimated, rel=1e-5)
