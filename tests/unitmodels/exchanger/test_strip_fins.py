import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cryocycle.properties.solids import ALUMINIUM
from cryocycle.unitmodels.exchanger import core_laws, strip_fins

INCH = 0.0254
#: A channel of 1.2 by 6.3 mm. Its values are from a separate calculation of the published formulas.
FIN = (1.4e-3, 6.5e-3, 0.2e-3, 3e-3)


def kays_and_london():
    lines = (Path(__file__).parent / "kays_london_strip_fins.csv").read_text().splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        sizes = (
            float(row[f"{key}_in"]) for key in ("plate_spacing", "fin_thickness", "strip_length")
        )
        yield row, [INCH * size for size in (1 / float(row["fins_per_in"]), *sizes)]


@pytest.mark.parametrize(
    ("reynolds", "j", "f"),
    [(200, 0.036377, 0.18085), (1000, 0.015753, 0.068078), (5000, 0.0074645, 0.041553)],
)
def test_j_and_f_have_their_check_values(reynolds, j, f):
    shape = strip_fins.proportions(*FIN)
    assert strip_fins.colburn_factor(reynolds, *shape) == approx(j, rel=4e-5)
    assert strip_fins.friction_factor(reynolds, *shape) == approx(f, rel=4e-5)


def test_hydraulic_diameters_are_those_of_kays_and_london():
    assert strip_fins.hydraulic_diameter(*FIN) == approx(1.89950e-3, rel=1e-5)
    found = {row["surface"]: strip_fins.hydraulic_diameter(*fin) for row, fin in kays_and_london()}
    published = {"1/10-19.35": 1.403e-3, "1/8-15.61": 2.383e-3, "1/10-27.03": 1.423e-3}
    assert {name: found[name] for name in published} == approx(published, rel=1.5e-3)


@pytest.mark.parametrize(
    ("key", "factor", "rms", "worst"),
    [("j", strip_fins.colburn_factor, 7.0, 16), ("f", strip_fins.friction_factor, 14.8, 34)],
)
def test_the_error_on_the_measurements_is_as_documented(key, factor, rms, worst):
    errors = [
        100 * (factor(float(row["reynolds"]), *strip_fins.proportions(*fin)) / float(row[key]) - 1)
        for row, fin in kays_and_london()
    ]
    assert len(errors) == 8
    assert np.sqrt(np.mean(np.square(errors))) == approx(rms, abs=0.05)
    assert np.abs(errors).max() == approx(worst, abs=0.5)


@pytest.mark.parametrize(
    ("units", "conduction", "ineffectiveness"),
    [(10, 0.05, 0.1272408), (50, 0.01, 0.0289639), (100, 0.002, 0.0118481), (200, 0.02, 0.0239719)],
)
def test_the_conduction_factor_is_that_of_three_differential_equations(
    units, conduction, ineffectiveness
):
    factor = core_laws.conduction_factor(units * conduction, units)
    assert 1 / (1 + units * factor) == approx(ineffectiveness, rel=1e-5)


def test_a_mean_over_ua_leans_to_the_pinched_end():
    along = np.linspace(0, 1, 200_001)
    for spread in np.random.default_rng(0).uniform(-8, 8, 20):
        inverse = 1 / (1 + along * np.expm1(spread))
        exact = np.trapezoid(along * inverse) / np.trapezoid(inverse)
        assert core_laws.end_weight(0.0, spread) == approx(exact, abs=0.012)


def test_aluminium_follows_the_nist_fit():
    found = [ALUMINIUM.conductivity(temperature) for temperature in (10.0, 20.0, 77.0, 200.0)]
    assert found == approx([28.94, 59.37, 139.29, 165.49], rel=5e-4)
    integral = ALUMINIUM.conductivity_integral(300.0) - ALUMINIUM.conductivity_integral(80.0)
    assert integral == approx(35_834, rel=1e-3)
