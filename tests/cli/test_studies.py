import re
import signal
from pathlib import Path

import pandas as pd
import pytest

from cryocycle.cases import load
from cryocycle.cases.bench import Bench
from tests.cli.running import run, run_json

CASE = "brayton-cycle"
LEAST = ["--minimize", "load.temperature", "--vary"]


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(Bench, "solve", lambda *_: pytest.fail("The work was started."))


def test_solve_shows_the_headline_streams_and_margins():
    shown = run("solve", CASE).stdout
    assert re.search(r"load\.temperature +13\.049 K", shown)
    assert re.search(r"supply +1 +17\.2000 +60\.000", shown)
    assert shown.index("Result") < shown.index("Streams") < shown.index("recuperator.pinch")
    assert "exergy.turbine" not in shown
    assert "exergy.turbine" in run("solve", CASE, "--all").stdout


def test_json_holds_numbers_in_si_with_their_units():
    printed = run_json("solve", CASE, "--set", "load.duty=free", "--set", 'Load.Temperature="15 K"')
    assert (printed["format"], printed["status"], printed["warnings"]) == (1, "solved", [])
    assert printed["values"]["load.duty"] == pytest.approx(1.680, abs=0.01)
    assert printed["values"].keys() <= printed["units"].keys()
    assert {type(value) for value in printed["values"].values()} <= {int, float}


def test_warnings_are_shown_with_their_codes():
    assert "rotor-underpowered" in run("solve", "brayton-thesis").stdout
    warnings = run_json("solve", "brayton-thesis")["warnings"]
    assert "rotor-underpowered" in [warning["code"] for warning in warnings if warning["message"]]


def test_set_mends_a_file_before_it_is_checked():
    Path("mine.toml").write_text(load(CASE).to_toml().replace('"1 W"', '"lots"'))
    assert 'mine.toml: load.duty is "lots"' in run("solve", "mine.toml", status=2).stderr
    assert "13.049" in run("solve", "mine.toml", "--set", "load.duty=1W").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "status", "message"),
    [
        (["--set", "load.temperature=15K"], 2, "bad-input", "too many.*load.duty"),
        (["--set", "load.duty=free"], 2, "bad-input", "too few.*load.temperature"),
        (["--set", "supply.temperature=1.8K"], 2, "bad-input", r"helium.*2\.17"),
        (["--set", "suply.flow=1"], 2, "bad-input", "Did you mean supply.flow"),
        (["--set", "load.duty"], 2, "bad-input", "Expected NAME=VALUE"),
        (["--set", "load.duty=1", "--set", "LOAD.DUTY=2"], 2, "bad-input", "twice"),
        (["--sensitivity", "load.temp"], 2, "bad-input", "Did you mean load.temperature"),
        (["--start", "absent.json"], 2, "bad-input", "absent.json cannot be read"),
        (["--frobnicate"], 2, "bad-input", "No such option"),
        (["--time-limit", "nan"], 2, "bad-input", "finite number"),
        (["--time-limit", "-1"], 2, "bad-input", "positive number"),
        (["--time-limit", "0.001 us"], 1, "time-limit", "1e-09 s"),
        (["--time-limit", "1e-9"], 1, "time-limit", "time limit"),
        (["--set", "load.duty=10kW"], 1, "no-solution", "load"),
    ],
)
def test_a_failure_has_a_message_a_status_and_no_numbers(arguments, code, status, message):
    outcome = run("solve", CASE, *arguments, status=code)
    assert re.search(message, outcome.stderr)
    assert not outcome.stdout
    printed = run_json("solve", CASE, *arguments, status=code)
    assert (printed["status"], printed["values"]) == (status, {})
    assert re.search(message, printed["message"])


@pytest.mark.parametrize("title", ["<script>alert(1)</script>", "=1+1", "[bold]x[/red] :smile:"])
def test_a_title_shows_as_that_text(title):
    for command in ("solve", "describe"):
        assert run(command, CASE, "--set", f"title={title}").stdout.startswith(f"{title}\n")
    assert run_json("solve", CASE, "--set", f"title={title}")["title"] == title


def test_no_escape_sequence_reaches_the_terminal():
    text = "\x1b]0;x\x07\x9b2J"
    shown = run("describe", CASE, "--set", f"title={text}").output
    shown += run("solve", text, status=2).output
    shown += run("solve", CASE, f"--set={text}=1", f"--set=fluid={text}", status=2).output
    assert not set(shown) & set("\x1b\x07\x9b")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "mine.toml", "--report", "absent/report.html"],
        ["solve", "mine.toml", "--report", "./mine.toml"],
        ["init", "mine.toml", "--save", "."],
        ["optimize", "mine.toml", *LEAST, "supply.flow=1:2", "--save-case", "mine.toml"],
        ["sweep", "mine.toml", "--vary", "load.duty=0:1:2", "--out", "a", "--report", "a"],
    ],
)
def test_a_bad_output_is_refused_before_the_work(arguments, no_solving):
    load(CASE).save("mine.toml")
    run(*arguments, status=2)
    assert [path.name for path in Path().iterdir()] == ["mine.toml"]


def test_sensitivities_are_ranked_and_in_the_units_written():
    printed = run_json("solve", CASE, "--sensitivity", "load.temperature")["sensitivity"]["inputs"]
    sizes = [abs(effect["elasticity"]) for effect in printed]
    assert sizes == sorted(sizes, reverse=True)
    [flow] = [effect for effect in printed if effect["name"] == "supply.flow"]
    shown = run("solve", CASE, "--sensitivity", "load.temperature").stdout
    assert f"{flow['derivative'] / 1000:.4g} K per g/s" in shown


def test_optimize_shows_what_a_limit_is_worth_in_the_units_written():
    shown = run("optimize", CASE, *LEAST, "supply.flow=3.6kg/h:9kg/h").stdout
    worth = re.search(r"supply\.flow +at least 3\.6 kg/h +(\S+) K per kg/h lower", shown)
    up, down = (
        load(CASE).replace({"supply.flow": f"{flow} kg/h"}).solve()["load.temperature"]
        for flow in (3.61, 3.59)
    )
    assert float(worth[1]) == pytest.approx((down - up) / 0.02, rel=0.01)
    assert "optimum is local" in shown


def test_optimize_takes_limits_and_saves_a_case_that_solves_the_same():
    limit = ["--limit", "turbine.power >= 3.5 W", "--save-case", "best.toml", "--starts", 2]
    best = run_json("optimize", CASE, *LEAST, "supply.flow=0.3g/s:3g/s", *limit)
    assert [bound["name"] for bound in best["optimization"]["binding"]] == ["turbine.power"]
    assert best["values"]["turbine.power"] == pytest.approx(3.5)
    assert best["optimization"]["before"]["supply.flow"] == 1e-3
    again = run_json("solve", "best.toml")["values"]
    assert again == pytest.approx(best["values"], rel=1e-6, abs=1e-9)


def test_limits_that_conflict_are_named():
    limit = ["--limit", "load.temperature<=5K"]
    shown = run("optimize", CASE, *LEAST, "supply.flow=0.3g/s:3g/s", *limit, status=1).stderr
    assert "load.temperature" in shown


def test_init_saves_a_state_that_each_study_starts_from():
    run("init", CASE, "--save", "state.json")
    start = ["--start", "state.json"]
    assert "13.049" in run("solve", CASE, *start).stdout
    assert "13.049" in run("sweep", CASE, "--vary", "load.duty=1:2:2", *start).stdout
    assert "12.41" in run("optimize", CASE, *LEAST, "supply.flow=0.3g/s:3g/s", *start).stdout
    assert "brayton" in run("solve", "jt-hydrogen", *start, status=2).stderr


def test_sweep_writes_si_and_shows_the_units_written():
    ranges = ["--vary", "load.duty=-1W:1W:2", "--vary", "supply.flow=1g/s:2g/s:2"]
    outcome = run("sweep", CASE, *ranges, "--out", "out.csv")
    table = pd.read_csv("out.csv")
    assert list(table["supply.flow"]) == [1e-3, 2e-3] * 2
    assert list(table["status"]) == ["bad-input"] * 2 + ["solved"] * 2
    assert re.search(r"1 +1 +13\.049.*solved", outcome.stdout)
    assert "2 of 4 points solved" in outcome.stdout
    assert "4/4 points" in outcome.stderr


def test_sweep_takes_a_table_and_prints_its_rows_as_json():
    Path("points.csv").write_text("load.temperature [K]\n15\n500\n")
    printed = run_json("sweep", CASE, "--set", "load.duty=free", "--points", "points.csv")
    assert printed["rows"][0]["load.duty"] == pytest.approx(1.680, abs=0.01)
    assert "load.duty" not in printed["rows"][1]
    assert (printed["values"]["sweep.failed"], printed["warnings"][0]["code"]) == (
        1,
        "points-failed",
    )


def test_a_sweep_in_which_nothing_solves_fails():
    run("sweep", CASE, "--vary", "load.duty=10kW:20kW:2", status=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either --vary"),
        (["--vary", "load.duty=0:1:2", "--resume"], "needs --out"),
        (["--vary", "load.duty=0:1:2", "--jobs", 0], "jobs is 0"),
        (["--vary", "load.duty=0:1:2", "--optimize"], "nothing to optimise"),
        (["--vary", "load.duty=0:1:2", "--minimize", "load.temperature"], "need --optimize"),
    ],
)
def test_sweep_options_that_do_not_fit_are_refused(arguments, message, no_solving):
    assert message in run("sweep", CASE, *arguments, status=2).stderr


def test_simulate_writes_a_row_for_each_cycle_and_the_traces_asked_for():
    files = ["--out", "cycles.csv", "--traces-out", "traces.csv", "--trace", 2]
    printed = run_json("simulate", "piston-stage1", "--cycles", 3, *files)
    cycles, traces = pd.read_csv("cycles.csv"), pd.read_csv("traces.csv")
    assert (list(cycles["cycle"]), set(cycles["format"])) == ([1, 2, 3], {1})
    assert cycles["piston.work"].iloc[-1] == pytest.approx(printed["values"]["piston.work"])
    assert set(traces["cycle"]) == {2}


@pytest.mark.parametrize("cycles", [0, 10**12])
def test_simulate_refuses_a_count_outside_its_limits(cycles):
    assert "cycles" in run("simulate", "piston-stage1", "--cycles", cycles, status=2).stderr


def test_screen_shows_the_machine_and_the_estimates():
    shown = run("screen", "claude-hydrogen").stdout
    assert re.search(r"expander1\.head +433\.\d+ kJ/kg(.|\n)*Estimates(.|\n)*loss1\.disk", shown)
    assert run_json("screen", "claude-hydrogen")["settings"]["expander1.machine"] == "radial"


def test_ctrl_c_inside_ipopt_stops_cleanly(monkeypatch):
    def check_deadline():
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("cryocycle.solver.ipopt.check_deadline", check_deadline)
    printed = run_json("solve", "brayton-10k", status=130)
    assert (printed["status"], printed["values"]) == ("interrupted", {})
