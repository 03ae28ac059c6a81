import math
import pickle
from pathlib import Path

import pytest

from cryocycle.cases import load
from cryocycle.cases.fit_data import read_data
from cryocycle.core import InputError
from tests.cases.fit_data import CONDITIONS, MEASURED, TRUE, brayton, exact, fitted, with_noise

CASE = load("brayton-cycle")
ROWS = [{"load.duty": 1, "load.temperature": 14}, {"load.duty": 2, "load.temperature": 19}]


def messages(result):
    return {warning.code: warning.message for warning in result.warnings}


def quick(data, estimate, case=CASE, **options):
    return case.fit(data, estimate, leave_one_out=False, **options)


def test_exact_data_give_back_the_true_inputs():
    result = quick(brayton(), list(TRUE))
    assert {name: result[name] for name in TRUE} == pytest.approx(TRUE, rel=1e-4)
    assert result.warnings == []


def test_noisy_data_give_them_within_their_standard_errors():
    result = fitted()
    for name, true in TRUE.items():
        assert abs(result[name] - true) < 3 * result.standard_errors[name] < 0.5 * true
    assert result.warnings == []
    for name in MEASURED:
        assert 0.001 < result.leave_one_out[name].relative_rms < 0.02
    assert result.tables["residuals"].shape[0] == 12
    assert pickle.loads(pickle.dumps(result)).estimates == result.estimates


def test_the_calculated_values_are_those_of_the_fitted_case():
    result, data = fitted(), brayton()
    alone = result.case.replace(dict(data.iloc[2][["load.duty", "supply.flow"]])).solve()
    for residual in result.residuals[6:9]:
        assert residual.calculated == pytest.approx(alone[residual.name], rel=1e-8)


@pytest.mark.slow
def test_the_truth_is_within_two_standard_errors_nineteen_times_in_twenty():
    within = dict.fromkeys(TRUE, 0)
    for seed in range(100):
        result = quick(brayton(seed, 0.005), list(TRUE), uncertainty="0.5 %")
        for name, true in TRUE.items():
            within[name] += abs(result[name] - true) < 2 * result.standard_errors[name]
    assert all(90 <= count <= 99 for count in within.values()), within


def test_a_saved_case_marks_what_was_fitted_until_it_is_changed(tmp_path):
    result = fitted()
    result.case.save(tmp_path / "fitted.toml")
    assert (tmp_path / "fitted.toml").read_text().count("# fitted; standard error") == 3
    again = load(tmp_path / "fitted.toml")
    assert again.fitted == set(TRUE)
    assert not again.assumed & again.fitted
    assert again.values == result.case.values
    assert again.to_toml() == result.case.to_toml()
    assert again.replace({"recuperator.ua": 500}).fitted == set(TRUE) - {"recuperator.ua"}


def test_a_load_and_a_heat_leak_beside_it_cannot_be_told_apart():
    case = CASE.replace({"turbine.efficiency": 0.64, "recuperator.ua": 450})
    data = brayton().iloc[[1]].drop(columns="load.duty")
    result = quick(data, ["load.duty", "seal.heat_leak"], case)
    assert "load.duty and seal.heat_leak apart" in messages(result)["inputs-indistinguishable"]
    assert result["load.duty"] + result["seal.heat_leak"] == pytest.approx(1.15, rel=1e-3)
    assert "cannot be told from load.duty" in result.case.to_toml()


def test_inputs_that_act_nearly_alike_are_named():
    true = {"turbine.efficiency": 0.62, "supply.pressure_ratio": 1.25}
    data = exact(CASE.replace(true), CONDITIONS, MEASURED[:2])
    said = messages(quick(data, list(true)))["inputs-correlated"]
    assert "turbine.efficiency and supply.pressure_ratio" in said


def test_bounds_outliers_gaps_and_failed_points_are_each_named():
    rows = [*brayton(1, 0.002).to_dict("records"), *brayton(2, 0.002).to_dict("records")]
    rows = [{"label": f"run {number}", **row} for number, row in enumerate(rows, 1)]
    rows[2]["turbine.power"] *= 1.2
    rows[3]["load.temperature"] = math.nan
    rows[4]["load.duty"] = 500
    rows[5]["load.duty"] = None
    rows[6]["supply.flow"] = -1
    result = quick(rows, {**dict.fromkeys(TRUE), "seal.heat_leak": ["0 W", "0.05 W"]})
    said = messages(result)
    assert "turbine.power at run 3." in said["outlier"]
    assert "seal.heat_leak stopped on its upper bound" in said["input-on-bound"]
    assert "load.duty is empty at run 6" in said["condition-missing"]
    assert "2 of 8 points are not in the fit: run 5 and run 7" in said["points-failed"]
    assert "too large to carry" in result.failed[0].reason
    assert "must be above 0" in result.failed[1].reason
    assert len(result.residuals) == 23


@pytest.mark.slow
def test_a_column_in_the_wrong_unit_is_named():
    data = brayton().rename(columns={"turbine.power": "turbine.power [MW]"})
    said = messages(quick(data[:2], "recuperator.ua"))["unit-suspect"]
    assert "turbine.power" in said
    assert "read in MW" in said


@pytest.mark.slow
def test_a_case_that_the_fitted_values_leave_without_a_solution_moves_to_a_point():
    result = quick(brayton(), list(TRUE), CASE.replace({"load.duty": 400}))
    assert "row 1" in messages(result)["operating-point-moved"]
    assert result["load.temperature"] == pytest.approx(brayton()["load.temperature"][0], rel=1e-4)


@pytest.mark.parametrize(
    ("data", "estimate", "message"),
    [
        (ROWS, list(TRUE), "fewer measurements.* 2 of load.temperature, for the 3 in turbine.eff"),
        ([{"load.temprature": 14}], "recuperator.ua", "load.temprature is not a name.*temperature"),
        ([{"load.duty": 1}], "recuperator.ua", "no measurement from which to estimate recuperator"),
        ([{"alternator.power": 1}], "recuperator.ua", "alternator.power cannot be calculated"),
        ([{"load.temperature": "free"}], "recuperator.ua", 'At row 1, load.temperature is "free"'),
        ([{"load.temperature": -999}], "recuperator.ua", "-999 K, but must be above 0"),
        ([{"turbine.power": 0}], "recuperator.ua", "turbine.power is 0, of which a percentage"),
        ({"load.duty": [1, 2], "load.temperature": [14]}, "recuperator.ua", "same length"),
        ([], "recuperator.ua", "no points"),
        (7, "recuperator.ua", "must be the path of a CSV file"),
        (None, None, "no data to fit.*\n.*nothing to estimate"),
        (ROWS, "load.duty", "load.duty is both estimated and a column"),
        (ROWS, "turbine.power", "turbine.power is solved for"),
        (ROWS, "recuperator.cells", "recuperator.cells shapes the model"),
        (ROWS, "recuperator.au", "recuperator.au is not a name.*recuperator.ua"),
        (ROWS, "load.conductance", "load.conductance has no value from which to start"),
        (ROWS, ["recuperator.ua", "Recuperator.UA"], "recuperator.ua twice"),
        (ROWS, "turbine.efficiency=0.9:0.5", "They must rise"),
        (ROWS, "turbine.efficiency=50:90", "must be above 0 and at most 1"),
        (ROWS, "turbine.efficiency=0.5", "Expected LOW:HIGH"),
        (ROWS, "supply.pressure=4:20bar", "A bare number is SI"),
        (ROWS, 3, "Expected a list of names"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused_by_name(data, estimate, message):
    with pytest.raises(InputError, match=message):
        CASE.fit(data, estimate)


@pytest.mark.parametrize(
    ("uncertainty", "expected"),
    [
        (None, [0.2, 0.04]),
        ("2 %", [0.4, 0.08]),
        ({"load.temperature": "0.05 K"}, [0.05, 0.04]),
        ({"load.temperature": "±0.09 °F", "others": "5%"}, [0.05, 0.2]),
        ({"load.temperature": 0.3, "turbine.power": "20 mW"}, [0.3, 0.02]),
    ],
)
def test_uncertainties_are_absolute_or_relative(uncertainty, expected):
    case = CASE.replace({"fit.uncertainty": uncertainty})
    [point] = read_data(case, {"load.temperature": [20], "turbine.power": [4]}).points
    assert [m.uncertainty for m in point.measured.values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"load.temperature": 0}, "above 0"),
        ({"load.temperature": "-1 %"}, "above 0"),
        ({"load.temperature": "1 W"}, "unit of something else"),
        ({"load.temperature": True}, "Expected a number"),
        ({"load.temprature": 1}, "load.temprature is not a name"),
        ({"load.duty": "1 %"}, "load.duty, but that column sets the operating point"),
        ("0.1 K", "Expected a percentage"),
    ],
)
def test_a_wrong_uncertainty_is_refused(uncertainty, message):
    with pytest.raises(InputError, match=message):
        CASE.fit(ROWS, "recuperator.ua", uncertainty=uncertainty)


def test_a_column_is_a_measurement_only_if_the_case_solves_for_it():
    row = {"load.duty": 1, "load.temperature": 15, "load.pressure_drop": 1, "load.conductance": 9}
    for changes, measured in (
        ({}, "load.temperature"),
        ({"load.duty": "free", "load.temperature": 14}, "load.duty"),
    ):
        [point] = read_data(CASE.replace(changes), [row]).points
        assert list(point.measured) == [measured]
        given = {**point.spec.inputs, **point.spec.targets}
        assert all(given[name] == row[name] for name in row if name != measured)


def test_the_table_is_read_in_each_form_and_finds_its_data_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rig").mkdir()
    Path("rig/log.csv").write_text("load.temperature\n14\n15\n")
    for table in (
        'estimate = ["recuperator.ua=0.1kW/K:", "turbine.efficiency"]',
        'estimate = { "recuperator.ua" = { min = 100 }, turbine.efficiency = [] }',
    ):
        Path("rig/a.toml").write_text(f'{CASE.to_toml()}\n[fit]\ndata = "log.csv"\n{table}')
        load("rig/a.toml").save("b.toml")
        assert 'data = "rig/log.csv"' in Path("b.toml").read_text()
        case = load("b.toml")
        bounds = [case.fit_table.bounds(case.quantity(name)) for name in case.fit_table.estimate]
        assert bounds == [(100, math.inf), (0, 1)]
        assert Path(case.fit_table.data).samefile("rig/log.csv")
        assert case.values == CASE.values
    assert "fit" not in case.replace({"fit": None}).to_toml()
    with pytest.raises(InputError, match=r"fit\.estimates is not understood"):
        CASE.replace({"fit.estimates": ["recuperator.ua"]})


@pytest.mark.slow
def test_the_inputs_of_a_frozen_liquefier_are_recovered():
    built = load("collins-helium").solve().freeze()
    true = {"expander1.design.efficiency": 0.7, "expander2.flow_factor": 1.05, "hx1.ua_factor": 0.8}
    conditions = [{"supply.pressure": bar * 1e5} for bar in (11, 12.5, 14, 15, 16)]
    measured = ["liquefier.volume_flow", "supply.flow", "expander1.power", "hx1.warm_difference"]
    data = with_noise(exact(built.replace(true), conditions, measured), measured, 0, 0.005)
    result = built.fit(data, list(true), uncertainty="0.5 %")
    for name, value in true.items():
        assert abs(result[name] - value) < 3 * result.standard_errors[name] < 0.1 * value
    assert not result.failed
    assert all(errors.relative_largest < 0.03 for errors in result.leave_one_out.values())
