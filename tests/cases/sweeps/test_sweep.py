import random

import numpy as np
import pandas as pd
import pytest

from cryocycle.cases import load
from cryocycle.cases.bench import Bench
from cryocycle.core.errors import InputError
from cryocycle.flowsheet.studies import solving
from tests.cases.sweeps.rows import DUTIES, assert_same_rows, upwards

POINTS = {"load.duty": [0.5, 1.0, 1.5, 2.0]}


@pytest.fixture(scope="module")
def case():
    return load("brayton-cycle")


def test_a_row_is_what_a_single_solve_gives():
    row, single = (
        upwards().iloc[37],
        load("brayton-cycle").replace({"load.duty": DUTIES[37]}).solve(),
    )
    assert row[list(single)].to_dict() == pytest.approx(dict(single.values), rel=1e-6, abs=1e-9)
    assert upwards().attrs["units"]["load.temperature"] == "K"


@pytest.mark.parametrize("duties", [DUTIES[::-1], random.Random(3).sample(DUTIES, len(DUTIES))])
def test_the_order_of_the_points_is_kept_and_changes_no_row(duties, monkeypatch):
    expected, cold, from_cold = upwards(), [], solving._from_cold
    monkeypatch.setattr(solving, "_from_cold", lambda spec: cold.append(spec) or from_cold(spec))
    frame = load("brayton-cycle").sweep({"load.duty": duties})
    assert list(frame["load.duty"]) == duties
    assert len(cold) == 1
    assert_same_rows(frame, expected)


def test_a_bad_point_gets_its_reason_and_no_numbers(case):
    frame = case.sweep({"load.duty": [1, -1, 1e4, 2]})
    assert list(frame["status"]) == ["solved", "bad-input", "no-solution", "solved"]
    assert list(frame["load.duty"]) == [1, -1, 1e4, 2]
    assert "load.duty is -1 W" in frame["reason"][1]
    assert frame["reason"][2] and not frame["reason"][0]
    assert frame.loc[1:2].select_dtypes("number").drop(columns="load.duty").isna().all(axis=None)


def test_a_fault_at_one_point_does_not_stop_the_rest(case, monkeypatch):
    solve = Bench.solve
    monkeypatch.setattr(
        Bench, "solve", lambda self, spec, start: 1 / spec["load.duty"] and solve(self, spec, start)
    )
    frame = case.sweep({"load.duty": [0, 1]})
    assert list(frame["status"]) == ["crashed", "solved"]
    assert "ZeroDivisionError" in frame["reason"][0]


def test_the_time_limit_is_for_each_point(case):
    assert list(case.sweep(POINTS, time_limit=1e-9)["status"]) == ["time-limit"] * 4


def test_a_sweep_may_supply_the_target_of_a_freed_input(case):
    frame = case.replace({"load.duty": "free"}).sweep({"load.temperature": "14K:16K:3"})
    assert frame["load.duty"][1] == pytest.approx(1.680, abs=0.01)
    with pytest.raises(InputError, match="too many"):
        case.sweep({"load.temperature": "14K:16K:3"})


def test_a_count_can_be_swept(case):
    frame = case.sweep({"recuperator.cells": "40:60:2", "load.duty": [1, 2]})
    assert list(frame["recuperator.cells"]) == [40, 40, 60, 60]
    assert list(frame["load.temperature"][::2]) == pytest.approx([13.049] * 2, abs=0.01)


def test_optimising_at_each_point_gives_a_trade_off_curve(case):
    ranges = {"supply.flow": ["0.3 g/s", "3 g/s"], "load.duty": [0, 5]}
    goal = case.replace({"optimize": {"minimize": "load.temperature", "vary": ranges}})
    frame = goal.sweep({"load.duty": [1, 2]}, optimize=True)
    assert frame["load.temperature"][0] == pytest.approx(12.418, abs=0.02)
    assert np.all(np.diff(frame[["load.temperature", "supply.flow"]], axis=0) > 0)

    bound = "optimize.vary.supply.flow.min"
    frame = goal.replace({"optimize.vary.load.duty": None}).sweep(
        {bound: ["0.5 g/s", "1 g/s"]}, optimize=True
    )
    assert list(frame["load.temperature"]) == pytest.approx([12.418, 13.049], abs=0.02)
    assert list(frame["binding"]) == ["", "supply.flow min"]


def test_labels_stay_text_in_the_file_and_the_frame(case, tmp_path):
    points = [{"note": note, "load.duty": 1} for note in ("=1+1", "a\nb\x1b[2J", "NA")]
    frame = case.sweep(points, out=tmp_path / "out.csv")
    assert list(frame["label"]) == ["=1+1", r"a b\x1b[2J", "NA"]
    assert pd.read_csv(tmp_path / "out.csv")["label"][0] == "'=1+1"


class TestResume:
    @pytest.fixture
    def out(self, case, tmp_path):
        case.sweep(POINTS, out=tmp_path / "out.csv")
        return tmp_path / "out.csv"

    def test_the_file_is_a_plain_table(self, out):
        table = pd.read_csv(out)
        assert list(table.columns[:3]) == ["point", "load.duty", "status"]
        assert list(table["format"]) == [1] * 4

    def test_a_cut_at_any_place_loses_and_doubles_no_row(self, case, out):
        whole, expected = out.read_bytes(), case.sweep(POINTS)
        ends = [index + 1 for index, byte in enumerate(whole) if byte == ord("\n")]
        for cut in (0, 20, ends[0], ends[1] + 1, ends[2] - 200, ends[2] - 5, ends[2] - 1, ends[4]):
            out.write_bytes(whole[:cut])
            counts = []
            frame = case.sweep(
                POINTS, out=out, resume=True, progress=lambda n, _, c=counts: c.append(n)
            )
            kept = [end for end in ends if end <= cut]
            assert counts == list(range(max(len(kept) - 1, 0), 5))
            assert out.read_bytes().startswith(whole[: max(kept, default=0)])
            assert_same_rows(frame, expected)

    def test_rows_are_on_disk_as_they_finish(self, case, tmp_path):
        def stop_at_two(done, total):
            if done == 2:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            case.sweep(POINTS, out=tmp_path / "out.csv", progress=stop_at_two)
        assert list(pd.read_csv(tmp_path / "out.csv")["status"]) == ["solved"] * 2

    @pytest.mark.parametrize(
        ("changes", "points"),
        [
            ({"supply.flow": "1.1 g/s"}, POINTS),
            ({"fluid": "ideal-helium"}, POINTS),
            ({}, {"load.duty": [0.5, 1.0, 1.5, 2.5]}),
            ({}, {"turbine.efficiency": [0.5, 0.6, 0.7, 0.8]}),
        ],
    )
    def test_another_sweep_is_refused_and_the_table_kept(self, case, out, changes, points):
        out.write_bytes(old := out.read_bytes()[:-100])
        with pytest.raises(InputError, match="cannot be resumed"):
            case.replace(changes).sweep(points, out=out, resume=True)
        assert out.read_bytes() == old

    def test_a_new_title_or_unit_is_the_same_sweep(self, case, out):
        old = out.read_bytes()
        case.replace({"title": "New", "supply.flow": 1e-3}).sweep(POINTS, out=out, resume=True)
        assert out.read_bytes() == old

    def test_a_table_is_replaced_only_on_request(self, case, out):
        old = out.read_bytes()
        with pytest.raises(InputError, match="already exists"):
            case.sweep({"load.duty": [1]}, out=out)
        assert out.read_bytes() == old
        case.sweep({"load.duty": [1]}, out=out, overwrite=True)
        assert len(pd.read_csv(out)) == 1

    def test_two_sweeps_cannot_share_a_file(self, case, out):
        def intrude(done, total):
            case.sweep(POINTS, out=out, resume=True)

        with pytest.raises(InputError, match="Another sweep"):
            case.sweep(POINTS, out=out, resume=True, progress=intrude)
