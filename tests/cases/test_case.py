import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from pyomo.environ import value

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.flowsheet.studies import solving


@pytest.fixture(scope="module")
def case():
    return load("brayton-cycle")


@pytest.fixture
def cold_starts(monkeypatch):
    """The problems that are solved from cold while a test runs."""
    seen, from_cold = [], solving._from_cold
    monkeypatch.setattr(solving, "_from_cold", lambda spec: seen.append(spec) or from_cold(spec))
    return seen


def test_a_result_gives_inputs_and_results_in_si(case):
    result = case.solve()
    assert result["load.temperature"] == pytest.approx(13.049, abs=0.005)
    assert (result["Supply.Flow"], result.units["supply.flow"]) == (1e-3, "kg/s")
    assert "load.duty" in result
    assert dict(result.values) == {name: result[name] for name in result}
    with pytest.raises(KeyError, match=r"Did you mean load\.temperature"):
        result["load.temprature"]


def test_replace_leaves_the_original_alone(case):
    other = case.replace({"load": {"duty": "2000 mW"}, "fluid": "ideal helium"})
    assert (other.values["load.duty"], other.fluid) == (2, "ideal-helium")
    assert (case.values["load.duty"], case.fluid) == (1, "helium")


def test_none_removes_a_value_or_a_table(case):
    leaky = case.replace({"seal.leakage": "2 mg/s", "seal.heat_leak": 0.1})
    assert "seal.leakage" not in leaky.replace({"seal.leakage": None}).values
    assert leaky.replace({"seal": None}).values == case.values
    with pytest.raises(InputError, match=r"Did you mean seal\.leakage"):
        leaky.replace({"seal.leakge": None})


def test_replace_refuses_at_once_but_lets_a_swap_take_two_steps(case):
    with pytest.raises(InputError, match=r"supply\.flow is -1"):
        case.replace({"supply.flow": -1})
    half = case.replace({"load.duty": "free"})
    with pytest.raises(InputError, match="too few"):
        half.solve()
    duty = half.replace({"load.temperature": "15 K"}).solve()["load.duty"]
    assert duty == pytest.approx(1.680, abs=0.01)


def test_a_family_of_cases_starts_warm_even_after_a_refusal(case, cold_starts):
    case.solve()
    with pytest.raises(NoSolutionError):
        case.replace({"load.duty": "10 kW"}).solve()
    cold_starts.clear()
    warm = case.replace({"load.duty": 1.5}).solve()
    assert not cold_starts
    cold = load("brayton-cycle").replace({"load.duty": 1.5}).solve()
    assert len(cold_starts) == 1
    assert warm["load.temperature"] == pytest.approx(cold["load.temperature"], rel=1e-8)


def test_each_result_has_its_own_model_which_may_be_changed(case):
    first, second = (case.replace({"load.duty": duty}).solve() for duty in (1, 2))
    for result in (second, first):
        temperature = result.model.fs.load.temperature[0]
        assert value(temperature) == pytest.approx(result["load.temperature"], rel=1e-9)
        result.model.fs.del_component("turbine")
    assert case.solve()["load.temperature"] == pytest.approx(first["load.temperature"], rel=1e-8)
    assert value(second.model.fs.load.duty[0]) == 2


def test_a_result_pickles_without_its_model(case):
    result = case.solve()
    assert result.model is result.model
    data = pickle.dumps(result)
    copy = pickle.loads(data)
    assert b"pyomo" not in data
    assert copy.values == result.values
    assert value(copy.model.fs.load.temperature[0]) == pytest.approx(result["load.temperature"])


def test_threads_do_not_mix_up_their_answers(case):
    def temperature(duty):
        return case.replace({"load.duty": duty}).solve()["load.temperature"]

    duties = [0.5, 1, 1.5, 2] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(temperature, duties)) == pytest.approx(list(map(temperature, duties)))


def test_a_notebook_shows_the_title_as_text(case):
    html = case.replace({"title": "<script>alert(1)</script>"}).solve()._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;alert(1)" in html
    assert "13.049 K" in html


def test_sensitivities_of_an_earlier_result_match_finite_differences(case):
    result = case.solve()
    up, down = (case.replace({"supply.flow": flow}).solve() for flow in (1.001e-3, 0.999e-3))
    effects = {effect.name: effect for effect in result.sensitivities("load.temperature")}
    expected = (up["load.temperature"] - down["load.temperature"]) / 2e-6
    assert effects["supply.flow"].derivative == pytest.approx(expected, rel=1e-3)


def test_an_optimum_saves_as_a_case_that_solves_the_same(case, tmp_path):
    best = case.optimize(minimize="load.temperature", vary={"supply.flow": ["0.3 g/s", "3 g/s"]})
    assert best["load.temperature"] == pytest.approx(12.418, abs=0.02)
    assert best["supply.flow"] == pytest.approx(0.685e-3, rel=0.02)
    assert best.before["supply.flow"] == 1e-3
    best.case.save(tmp_path / "best.toml")
    assert dict(load(tmp_path / "best.toml").solve().values) == pytest.approx(
        dict(best.values), rel=1e-6, abs=1e-9
    )
    assert value(best.model.fs.load.temperature[0]) == pytest.approx(best["load.temperature"])


def test_an_argument_replaces_that_part_of_the_goal(case):
    goal = {"maximise": "turbine.power", "vary": {"supply.pressure_ratio": [1.1, 1.3]}}
    best = case.replace({"optimize": goal}).optimize(
        minimize="load.temperature", vary={"supply.flow": "0.8g/s:2g/s"}
    )
    assert (best["supply.flow"], best["supply.pressure_ratio"]) == (pytest.approx(8e-4), 1.2)


def test_a_study_that_cannot_run_says_why(case):
    with pytest.raises(InputError, match=r"nothing to optimise(.|\n)*nothing to vary"):
        case.optimize()
    with pytest.raises(InputError, match="no simulate study"):
        case.simulate(cycles=5)


class TestSavedState:
    @pytest.fixture
    def path(self, case, tmp_path):
        case.solve().save_state(tmp_path / "state.json")
        return tmp_path / "state.json"

    def test_it_helps_when_inputs_and_cells_differ(self, path, cold_starts):
        changes = {"load.duty": "1.3 W", "recuperator.cells": 80}
        started = load("brayton-cycle").replace(changes).solve(start=path)
        assert not cold_starts
        cold = load("brayton-cycle").replace(changes).solve()
        assert started["load.temperature"] == pytest.approx(cold["load.temperature"], rel=1e-8)

    def test_absurd_values_do_not_change_the_answer(self, case, path):
        document = json.loads(path.read_text())
        document["values"] = {name: [-1e300] for name in document["values"]}
        path.write_text(json.dumps(document))
        assert case.solve(start=path)["load.temperature"] == pytest.approx(13.049, abs=0.005)

    @pytest.mark.parametrize(
        ("alter", "message"),
        [
            (lambda text: text[: len(text) // 2], "cut short"),
            (lambda text: "", "not a saved state"),
            (lambda text: '{"format": 1, "values": {}}', "not a saved state"),
            (lambda text: "[" * 100_000, "not a saved state"),
            (lambda text: text.replace('"format": 1', '"format": 7'), "format 7"),
            (lambda text: text.replace("brayton", "piston"), '"piston".*"brayton"'),
            (lambda text: text.replace("helium", "neon"), '"neon".*"helium"'),
            (lambda text: text.replace("[", "[NaN, ", 1), "damaged"),
            (lambda text: text.replace("[", '["1", ', 1), "damaged"),
        ],
    )
    def test_a_truncated_or_foreign_file_is_refused(self, case, path, alter, message):
        path.write_text(alter(path.read_text()))
        with pytest.raises(InputError, match=f"state.json.*{message}"):
            case.solve(start=path)
