"""Brown's (1959) hydrogen expander, against his Table 1 and a calculation on CoolProp."""

from math import sqrt

import pytest

from cryocycle.cases import load
from cryocycle.flowsheet.screening import ideal_sound_speed

AMAGAT, ATMOSPHERE, LITRE_PER_HOUR = 0.08988, 101325, 1e-3 / 3600
# fmt: off
TABLE_1 = {
    20: 370.8, 22: 388.8, 24: 406.1, 26: 422.7, 28: 438.7, 30: 454.1, 32: 469.0, 34: 483.4,
    36: 497.4, 38: 511.0, 40: 524.3, 42: 537.2, 44: 549.8, 46: 562.1, 48: 574.1, 50: 585.8,
    52: 597.3, 54: 608.5, 56: 619.4, 58: 630.1, 60: 640.6, 65: 665.7, 70: 689.4, 75: 711.8,
    80: 733.0, 85: 753.1, 90: 772.3, 95: 790.6, 100: 808.1, 150: 959.2, 200: 1089, 250: 1208,
    300: 1318, 400: 1519, 500: 1697, 600: 1858,
}
# fmt: on
INDEPENDENT = {
    "expander1.head": 433.9e3,
    "expander1.spouting_velocity": 931.5,
    "expander1.ideal_quality": 0.882,
    "expander1.ideal_temperature": 20.37,
    "expander1.dry_efficiency": 0.878,
    "expander1.inlet_density": 138.0 * AMAGAT,
    "expander1.inlet_sound_speed": 685.2,
    "expander1.outlet_temperature": 23.26,
    "expander1.outlet_density": 12.58 * AMAGAT,
    "critical1.pressure_ratio": 2.138,
    "critical1.velocity": 559.8,
    "critical1.temperature": 48.09,
    "critical1.mass_flux": 4620,
    "twin1.reduced_temperature": 2.383,
    "twin1.reduced_pressure": 2.459,
    "twin1.temperature": 248.3,
    "twin1.pressure": 80.9 * ATMOSPHERE,
    "twin1.sound_speed": 337.3,
    "twin1.output_ratio": 4.13,
    "stage1.tip_speed": 658.7,
    "stage1.jet_velocity": 663.6,
    "stage1.jet_mach": 1.311,
    "stage1.limited_velocity": 874,
    "stage1.ideal_jet_density": 73.4 * AMAGAT,
    "stage1.jet_density": 67.1 * AMAGAT,
    "capacity1.least_total_flow": 7.77 * AMAGAT,
    "capacity1.radial_least": 2440 * LITRE_PER_HOUR,
    "capacity1.radial_greatest": 39_000 * LITRE_PER_HOUR,
    "capacity1.least": 12_430 * LITRE_PER_HOUR,
}


@pytest.fixture(scope="module")
def result():
    return load("claude-hydrogen").replace({"screen.yield": 0.35}).screen()


def test_table_1():
    found = {temperature: ideal_sound_speed("hydrogen", temperature) for temperature in TABLE_1}
    assert found == pytest.approx(TABLE_1, rel=1e-3)
    assert ideal_sound_speed("parahydrogen", 100) / found[100] == pytest.approx(0.955, abs=1e-3)


@pytest.mark.parametrize("name", INDEPENDENT)
def test_value(result, name):
    assert result[name] == pytest.approx(INDEPENDENT[name], rel=2e-3)


def test_specific_speed_in_terms_of_capacity(result):
    capacity = result["capacity1.present"] / LITRE_PER_HOUR
    coefficient = result["expander1.specific_speed"] / (2000 * sqrt(capacity))
    assert coefficient == pytest.approx(0.253e-6, rel=2e-3)


def test_one_stage_takes_the_head_only_with_a_stronger_wheel(result):
    assert result["stage1.limited_mach"] == pytest.approx(2.4, abs=0.05)
    assert result["expander1.stages"] == 2
    assert [warning.code for warning in result.warnings] == ["needs-more-stages"]
    stronger = result.case.replace({"screen.tip_speed": 915}).screen()
    assert stronger["expander1.stages"] == 1
    assert not stronger.warnings


@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({"screen.speed": 4000}, 6210),
        ({"screen.yield": None}, 9280),
        ({"screen.yield": None, "screen.speed": "240000 rpm"}, 4640),
    ],
)
def test_least_capacity(result, changes, least):
    found = result.case.replace(changes).screen()["capacity1.least"]
    assert found == pytest.approx(least * LITRE_PER_HOUR, rel=2e-3)
