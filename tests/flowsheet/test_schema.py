import math

import pytest

from cryocycle.core import InputError
from tests.flowsheet.vessel import VesselSchema, specify


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "can.radius is missing"),
        ({"radius": 0}, "must be above 0 m"),
        ({"radius": math.nan}, "can.radius is nan"),
        ({"radius": 1, "volume": 2}, "One specification too many.*can.radius, can.height"),
        ({"radius": "free"}, "One specification too few.*can.volume, can.area"),
        ({"radius": 1, "bands": "free"}, "cannot be free"),
        ({"radius": 1, "colour": 3}, "can.colour is not a name"),
    ],
)
def test_refuses_by_name(given, message):
    with pytest.raises(InputError, match=message):
        specify(**given)


def test_reports_all_problems_at_once():
    with pytest.raises(InputError) as refusal:
        specify(radius=-1, height=1000, bands=0)
    assert len(refusal.value.problems) == 3


def test_a_result_may_stand_in_for_a_missing_input_of_its_table():
    spec = specify(volume=2)
    assert (spec.free, spec.targets) == (("can.radius",), {"can.volume": 2})


def test_names_that_do_not_apply():
    spec = VesselSchema().specify("helium", {"can.radius": 1, "lid.thickness": 0.2})
    assert spec.unused == ("lid.thickness",)
    with pytest.raises(InputError, match=r"lid\.mass applies only with a lid"):
        VesselSchema().specify("helium", {"can.radius": 1, "lid.mass": 2})
