"""Files that the release wrote open whole, and give the answers that they gave."""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from cryocycle.cases import load
from tests.cli.running import run, run_json
from tests.release.offered import EXAMPLES

STORED = Path(__file__).with_name("stored")
WITH_PISTONS = ("piston", "collins-cooler")


def models(quick):
    return [pytest.param(m, marks=() if m in quick else pytest.mark.slow) for m in EXAMPLES]


def stored(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def assert_same_entries(found, released, tolerance):
    for name, entry in released.items():
        if isinstance(entry, float):
            # A loss that is zero but for round-off need not repeat.
            floor = 1e-6 if name.startswith("exergy.") else 1e-12
            entry = pytest.approx(entry, rel=tolerance, abs=floor)
        assert found[name] == entry, name


def assert_same_result(found, released):
    # An exchanger's cells are refined until its duty is right to 1e-4.
    tolerance = 1e-3 if released["model"] in WITH_PISTONS else 1e-4
    for key in ("format", "status", "study", "model", "fluid", "title"):
        assert found[key] == released[key]
    assert found["units"].items() >= released["units"].items()
    assert found["settings"].items() >= released["settings"].items()
    assert {w["code"] for w in found["warnings"]} >= {w["code"] for w in released["warnings"]}
    assert_same_entries(found["values"], released["values"], tolerance)
    streams = {stream["name"]: stream for stream in found["streams"]}
    for stream in released["streams"]:
        assert_same_entries(streams[stream["name"]], stream, tolerance)


@pytest.mark.parametrize("model", models(quick=("brayton", "liquefier", "turbine", "piston")))
def test_a_case_file_solves_from_its_saved_state_to_its_json(model, tmp_path):
    state = tmp_path / "state.json"
    state.write_bytes(gzip.decompress((STORED / f"{model}.state.json.gz").read_bytes()))
    found = run_json("solve", STORED / f"{model}.toml", "--start", state)
    assert_same_result(found, stored(f"{model}.json"))


@pytest.mark.parametrize("model", EXAMPLES)
def test_a_case_file_keeps_every_value(model):
    released = stored(f"{model}.json")
    written = load(STORED / f"{model}.toml").values
    numbers = {n: x for n, x in written.items() if n in released["values"] and x != "free"}
    assert len(numbers) > 5
    assert_same_entries(numbers, {name: released["values"][name] for name in numbers}, 1e-7)


def test_a_saved_state_still_decides_between_two_solutions():
    case, state = STORED / "second-root.toml", STORED / "second-root.state.json"
    released = stored("second-root.json")
    assert_same_result(run_json("solve", case, "--start", state), released)
    cold = run_json("solve", case)["values"]["supply.flow"]
    assert cold != pytest.approx(released["values"]["supply.flow"], rel=0.1)


def test_a_saved_optimum_solves_and_optimises_to_its_json():
    released = stored("optimum.json")
    solved = run_json("solve", STORED / "optimum.toml")
    assert_same_result(solved, released | {"study": "solve"})
    found, before = run_json("optimize", STORED / "optimum.toml"), released["optimization"]
    assert found["optimization"].keys() >= before.keys()
    objective = before["objective"]
    assert found["values"][objective] == pytest.approx(released["values"][objective], rel=1e-4)
    binding = {entry["name"]: entry for entry in found["optimization"]["binding"]}
    for entry in before["binding"]:
        assert_same_entries(binding[entry["name"]], entry, 1e-2)


@pytest.mark.parametrize("model", models(quick=("brayton", "turbine")))
def test_a_half_finished_sweep_is_resumed(model, tmp_path):
    """The table has two whole rows, and a third that was cut off."""
    table = shutil.copy(STORED / f"{model}.csv", tmp_path)
    released = pd.read_csv(table, nrows=2)
    vary = EXAMPLES[model][1]
    run("sweep", STORED / f"{model}.toml", "--vary", vary, "--out", table, "--resume")
    finished = pd.read_csv(table)
    assert list(finished["status"]) == ["solved"] * 3
    pd.testing.assert_frame_equal(
        finished.loc[:1, released.columns], released, check_exact=True, check_dtype=False
    )
