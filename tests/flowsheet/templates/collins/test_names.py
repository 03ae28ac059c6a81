import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.cases import load
from cryocycle.core.errors import InputError
from cryocycle.core.names import Role
from cryocycle.flowsheet.templates.collins.layout import EXCHANGERS, Pressures

CASE = load("collins-two-stage")
DROPS = [f"{name}.{side}_pressure_drop" for name in EXCHANGERS for side in ("hot", "cold")]
DROPS += ["load1.pressure_drop", "load2.pressure_drop"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid": "neon"}, "runs on helium or ideal-helium"),
        ({"load2.temperature": "1.8 K"}, "load2.temperature: .*helium"),
        ({"load1.temperature": "310 K"}, "below supply.temperature"),
        ({"exhaust.pressure": "12 bar"}, "must be below supply.pressure"),
        ({"recuperator2.hot_pressure_drop": "9 bar"}, "Nothing is left for piston2"),
        ({"precooler.cold_pressure_drop": "2 kPa"}, "would have to rise by 2000 Pa"),
        ({"piston2.cutoff_volume": "120 cm^3"}, "piston2.cutoff_volume .* beyond the cylinder"),
        ({"precooling.fraction": 1}, "below 1"),
        ({"reservoirs1.throttle": 0.4}, "One specification too many"),
        ({"load3.duty": "1 W"}, "load3.duty"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        _ = CASE.replace(changes).spec


def test_a_written_setting_no_longer_follows():
    assert CASE.spec.quantities["reservoirs1.mean_pressure"].role is Role.RESULT
    written = {"reservoirs1.mean_pressure": 5e5, "reservoirs1.charge": 0.4}
    spec = CASE.replace(written | {"switching2.phase_time": 0.3}).spec
    assert (spec["reservoirs1.mean_pressure"], spec["switching2.phase_time"]) == (5e5, 0.3)
    assert spec.unused == ("reservoirs1.charge",)
    assert "reservoirs2.charge" in spec


def test_what_the_thesis_does_not_give_is_marked_as_assumed():
    unpublished = {"supply.temperature", "compressor.efficiency", "precooling.fraction"}
    assert CASE.assumed == unpublished | {f"{name}.ua" for name in EXCHANGERS}


@given(st.lists(st.floats(0, 2e4), min_size=len(DROPS), max_size=len(DROPS)))
def test_each_drop_is_taken_from_one_piston(drops):
    values = dict(zip(DROPS, drops, strict=True))
    p = Pressures.of(values | {"supply.pressure": 10e5, "exhaust.pressure": 1e5})
    heads = sum(p.inlet[n] - p.outlet[n] for n in "12")
    assert heads == pytest.approx(2 * 9e5 - sum(drops))


def test_the_case_is_read_without_the_modelling_libraries():
    script = (
        "import sys; from cryocycle.cases import load; load('collins-two-stage').spec; "
        "sys.exit(bool({'pyomo', 'idaes', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_compressors_efficiency_has_an_unambiguous_name_too():
    spec = CASE.replace(
        {"compressor.efficiency": None, "compressor.isentropic_efficiency": 0.7}
    ).spec
    assert CASE.schema.network_spec(spec)["compressor.efficiency"] == 0.7
