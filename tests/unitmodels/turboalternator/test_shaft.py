import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.unitmodels.turboalternator import shaft

INCH = 0.0254
#: Fraser (2006), table 2-2.
TITANIUM = shaft.isotropic(4700, 110e9, 0.33)


def rotor(radius=0.1, front=1.41, bore_length=0.5, disk_radius=0.3, magnet_radius=0.06):
    inches = radius, front, 0.05, bore_length, magnet_radius, 0.3, disk_radius, 0.1
    return shaft.Shaft(TITANIUM, 7400, *(INCH * size for size in inches))


def test_table_2_4():
    radius, length = 0.1 * INCH, 2 * INCH
    bending = [shaft.plain_bending_frequency(TITANIUM, radius, length, n) for n in (1, 2, 3)]
    assert bending == pytest.approx([8482, 23374, 45812], rel=1e-3)
    plain = rotor(front=1, bore_length=0, disk_radius=0.1, magnet_radius=0)
    assert plain.bending_frequency(INCH) == pytest.approx(8482, rel=1e-3)
    assert plain.torsional_frequency(INCH) == pytest.approx(29195, rel=1e-3)
    assert plain.axial_frequency(INCH) == pytest.approx(47616, rel=1e-3)


@pytest.mark.parametrize(
    ("length", "disk_radius", "published"),
    [
        (1.6, 0.2, 9551.8),
        (1.6, 0.35, 7475.0),
        (2.0, 0.25, 6091.2),
        (2.3, 0.3, 4525.5),
        (2.7, 0.2, 3830.7),
        (2.7, 0.35, 3265.0),
    ],
)
def test_bending_is_high_by_the_stated_amount_against_table_2_5(length, disk_radius, published):
    body = rotor(front=length - 0.85, bore_length=0.2, disk_radius=disk_radius)
    assert 1.08 < body.bending_frequency(0.85 * INCH) / published < 1.2


@given(st.floats(0, 100))
def test_a_rod_with_an_end_inertia_meets_its_frequency_equation(inertia):
    root = 2 * math.pi * shaft.rod_frequency(1.0, 1.0, 1.0, inertia)
    assert math.pi / 2 < root <= math.pi
    assert math.atan(inertia * root) == pytest.approx(math.pi - root, abs=1e-4)


@given(st.floats(0.065, 0.19), st.floats(1.1, 2.5), st.floats(0.2, 0.4))
def test_mass_balance_and_inertia_against_slices(radius, front, disk_radius):
    body = rotor(radius, front, disk_radius=disk_radius)
    rear = body.balanced_rear()
    if rear < 0.25 * INCH:
        rear = 0.25 * INCH
    edges = np.linspace(-body.front, rear, 40001)
    x, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    outer = np.where(x > rear - body.disk_thickness, body.disk_radius, body.radius)
    inner = np.select([x > -0.15 * INCH, x > -0.65 * INCH], [0.06 * INCH, 0.05 * INCH], 0)
    metal = 4700 * np.pi * (outer**2 - inner**2) * step
    magnet = 7400 * np.pi * inner**2 * step * (abs(x) < 0.15 * INCH)
    inertia = metal @ (x**2 + (outer**2 + inner**2) / 4) + magnet @ (x**2 + inner**2 / 4)
    assert body.mass(rear) == pytest.approx((metal + magnet).sum(), rel=1e-3)
    assert body.tilting_inertia(rear) == pytest.approx(inertia, rel=2e-3)
    if rear == body.balanced_rear():
        assert np.average(x, weights=metal + magnet) == pytest.approx(0, abs=1e-3 * INCH)


@given(st.floats(0.1, 4), st.floats(0.03, 2))
def test_the_peak_orbit_is_the_largest_on_the_way_up(ratio, damping):
    speeds = np.linspace(1e-3, ratio, 20000)
    response = abs(speeds**2 / (1 - speeds**2 + 2j * damping * speeds))
    assert shaft.orbit_magnification(ratio, damping) == pytest.approx(response[-1])
    assert shaft.peak_magnification(ratio, damping) == pytest.approx(response.max(), rel=1e-4)
