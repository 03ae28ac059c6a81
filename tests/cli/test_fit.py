from pathlib import Path

import numpy as np
import pytest

from cryocycle.cases import load
from cryocycle.cli.figures import figures
from cryocycle.cli.report.page import render
from tests.cases.fit_data import TRUE, brayton, fitted
from tests.cli.running import run, run_json
from tests.cli.test_process import statuses_and_heavy_imports

ESTIMATES = [f"--estimate={name}" for name in TRUE]
FIT = ["fit", "brayton-cycle", "--data", "log.csv"]


def test_a_spreadsheets_log_is_fitted_saved_and_fitted_again():
    log = brayton().rename(columns={"supply.flow": "Supply.Flow (g/s)"})
    log["Supply.Flow (g/s)"] *= 1e3
    log.loc[1, "turbine.power"] = None
    log.to_csv("log.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    options = ["--uncertainty=load.temperature=50mK", "--uncertainty=2%", "--no-leave-one-out"]
    printed = run_json(*FIT, *ESTIMATES, *options, "--save-case", "fitted.toml")
    assert {name: printed["values"][name] for name in TRUE} == pytest.approx(TRUE, rel=1e-3)
    fit = printed["fit"]
    assert (printed["study"], fit["points"], len(fit["residuals"])) == ("fit", 4, 11)
    assert fit["conditions"] == ["load.duty", "supply.flow"]
    assert [size["size"] for size in fit["uncertainties"].values()] == [0.05, 0.02, 0.02]
    assert load("fitted.toml").fitted == set(TRUE)

    again = run("fit", "fitted.toml")
    error = fit["estimates"]["recuperator.ua"]["standard_error"]
    words = " ".join(again.stdout.split())
    assert f"W/K {error:.3g} W/K" in words
    assert "load.temperature 0.05 K" in words
    assert "leaving each point out" in again.stderr


def test_a_bad_fit_is_refused_without_loading_the_solver_or_touching_the_data():
    Path("log.csv").write_text("load.duty,load.temperature\n1,14\n")
    Path("typo.csv").write_text("load.duty,cold head\n1,14\n")
    commands = [
        [*FIT, *ESTIMATES],
        [*FIT, ESTIMATES[0], "--save-case", "log.csv"],
        ["fit", "brayton-cycle", "--data", "typo.csv", ESTIMATES[0]],
    ]
    assert statuses_and_heavy_imports(commands) == [[2, 2, 2], []]
    assert "cold_head is not a name" in run(*commands[2], status=2).stderr
    assert Path("log.csv").read_text().endswith("1,14\n")


def test_the_report_shows_measured_against_calculated_and_the_residuals():
    result = fitted()
    readings = [r for r in result.residuals if r.name == "turbine.power"]
    parity, residuals = figures(result)["fit"].axes[2:4]

    def marks(axes, label):
        return next(line.get_xydata() for line in axes.lines if line.get_label() == label)

    assert marks(parity, "fitted") == pytest.approx(
        np.array([(r.measured, r.calculated) for r in readings])
    )
    assert marks(residuals, "left out") == pytest.approx(
        np.array([(r.row, r.predicted - r.measured) for r in readings])
    )
    page = render(result)
    assert page.count('<td class="tag">fitted</td>') == len(TRUE)
    assert f"{readings[0].calculated:.5g} W" in page
