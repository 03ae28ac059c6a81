"""The 100-point sweep that every other way of running it must reproduce."""

from functools import cache

import pandas as pd

from cryocycle.cases import load

DUTIES = [k / 50 for k in range(1, 101)]


@cache
def upwards():
    return load("brayton-cycle").sweep({"load.duty": DUTIES})


def assert_same_rows(found, expected):
    found, expected = (f.sort_values("load.duty", ignore_index=True) for f in (found, expected))
    assert set(found["status"]) == {"solved"}
    pd.testing.assert_frame_equal(found, expected, check_exact=False, rtol=1e-6, atol=1e-9)
