import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.unitmodels import PlateStack, Recuperator
from cryocycle.unitmodels.plate_stack import Stack
from cryocycle.unitmodels.plate_stack_names import DIMENSIONS
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize

NOMINAL = Stack(**{q.name.partition(".")[2]: q.default for q in DIMENSIONS})
HIGH, LOW, COLD = 1.7237e6, 1.4364e6, 10.39


class TestPlateStack(UnitHarness):
    reported = ("stack.ua", "stack.axial_resistance", "stack.mass")

    def build(self):
        model = flowsheet()
        model.fs.unit = PlateStack(property_package=model.fs.properties)
        fix_inlet(model.fs.unit.mean[0], 1e-3, (HIGH + LOW) / 2, temperature=(60 + COLD) / 2)
        return model

    def expected(self, unit):
        """From an independent calculation on CoolProp."""
        yield unit.ua[0], pytest.approx(1331, rel=2e-3)
        yield unit.axial_resistance[0], pytest.approx(62.3, rel=2e-3)

    def conserved(self, unit):
        """Balanced streams carry the same heat, plate by plate or through the whole UA."""
        capacity = 1e-3 * PropsSI("C", "T", (60 + COLD) / 2, "P", (HIGH + LOW) / 2, "Helium")
        share = unit.plate_effectiveness[0].value
        by_plates = 1000 * share / (1 + 999 * share)
        return {"heat": (by_plates, 1 / (1 + capacity / unit.ua[0].value))}


def test_perfect_copper_leaves_two_slots_in_series():
    assert NOMINAL.plate_effectiveness(5.0, 1e12) == pytest.approx(0.65 / 2)


def test_without_braze_the_spacers_are_one_steel_tube():
    width, depth, wall = 1.304 * 0.0254, 6.65 * 0.0254, 0.04 * 0.0254
    area = 2 * width * wall + 3 * (depth - 2 * wall) * wall
    tube = 1001 * 0.014 * 0.0254 / (4.0 * area)
    assert NOMINAL.axial_resistance(4.0, 0.0) == pytest.approx(tube)


def test_modules_share_the_flow():
    double = NOMINAL._replace(modules=2)
    assert double.plate_effectiveness(10, 500) == pytest.approx(NOMINAL.plate_effectiveness(5, 500))
    assert double.axial_resistance(4, 150) == pytest.approx(NOMINAL.axial_resistance(4, 150) / 2)


@pytest.mark.parametrize(("warm", "codes"), [(60, []), (700, ["stack-temperature"])])
def test_a_recuperator_is_rated_at_the_mean_of_its_inlets(warm, codes):
    model = flowsheet()
    model.fs.unit = unit = Recuperator(
        property_package=model.fs.properties,
        cells=10,
        has_axial_conduction=True,
        stack_rates=["ua", "axial_resistance"],
    )
    fix_inlet(unit.hot_in[0], 1e-3, HIGH, temperature=warm)
    fix_inlet(unit.cold_in[0], 1e-3, LOW, temperature=COLD)
    initialize(unit)
    rated = unit.stack.rating(1e-3, (warm + COLD) / 2, (HIGH + LOW) / 2)
    assert (unit.ua[0].value, unit.axial_resistance[0].value) == pytest.approx(rated)
    assert [warning.code for warning in unit.stack.warnings()] == codes


def test_the_leak_that_opens_the_cold_end_to_0_7_kelvin():
    """Against an independent calculation on CoolProp of Fraser (2006), figure 6-6."""
    model = flowsheet()
    model.fs.unit = unit = Recuperator(
        property_package=model.fs.properties,
        has_axial_conduction=True,
        stack_rates=["ua", "axial_resistance"],
    )
    fix_inlet(unit.hot_in[0], 1e-3, HIGH, temperature=60)
    fix_inlet(unit.cold_in[0], 1e-3 - 8.6e-6, LOW, temperature=10)
    initialize(unit)
    assert unit.cold_difference[0].value == pytest.approx(0.7, abs=0.01)
