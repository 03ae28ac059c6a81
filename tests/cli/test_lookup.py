from pathlib import Path
from types import SimpleNamespace

import pytest

from cryocycle.cases import load
from cryocycle.cases.case_file import bundled_cases
from cryocycle.properties import state
from tests.cli.running import run, run_json


def test_list_shows_every_bundled_case():
    names = [line.split()[0] for line in run("list").stdout.splitlines()[1:]]
    assert names == list(bundled_cases()) == [case["name"] for case in run_json("list")["cases"]]


def test_list_groups_the_cases_by_model_and_fits_a_terminal(monkeypatch):
    terminal = SimpleNamespace(stdout=SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("cryocycle.cli.lookup.sys", terminal)
    cases = run_json("list")["cases"]
    assert [case["name"] for case in cases] == list(bundled_cases())
    listed = {}
    for group in run("list").stdout.split("\n\n")[:-1]:
        heading, *rows = group.splitlines()
        listed |= {row.split()[0]: heading.split()[-1].strip(")") for row in rows}
        assert max(map(len, rows)) <= 100
    assert listed == {case["name"]: case["model"] for case in cases}


def test_new_copies_the_comments_and_never_overwrites():
    run("new", "brayton-cycle", "mine.toml")
    text = Path("mine.toml").read_text()
    assert text == bundled_cases()["brayton-cycle"].read_text()
    assert "already exists" in run("new", "jt-hydrogen", "mine.toml", status=2).stderr
    assert Path("mine.toml").read_text() == text


@pytest.mark.parametrize("name", bundled_cases())
def test_describe_lists_every_name(name):
    quantities = load(name).spec.quantities
    lines = {line.split()[0]: line for line in run("describe", name).stdout.splitlines() if line}
    facts = {entry["name"]: entry for entry in run_json("describe", name)["names"]}
    for quantity in quantities.values():
        assert quantity.meaning in lines[quantity.name]
        assert facts[quantity.name]["unit"] == quantity.unit


def test_describe_gives_defaults_and_ranges_even_for_a_case_that_is_not_complete():
    Path("bare.toml").write_text('model = "brayton"\nturbine.efficiency = "70 %"')
    lines = {line.split()[0]: line for line in run("describe", "bare.toml").stdout.split("\n  ")}
    assert "70 %" in lines["turbine.efficiency"]
    assert "above 0 and at most 1" in lines["turbine.efficiency"]
    assert "required" in lines["supply.flow"]


def test_props_reads_symbols_spellings_and_units():
    printed = run_json("props", "He", "T=-263.15 °C", "Pressure=17bara")
    expected = state("helium", temperature=10, pressure=1.7e6)
    for name, value in printed["values"].items():
        assert value == pytest.approx(getattr(expected, name))
    assert printed["units"]["viscosity"] == "Pa*s"
    assert "98.1869  kg/m^3" in run("props", "helium", "T=10", "p=1.7MPa").stdout


def test_props_finds_the_state_of_a_tank():
    printed = run_json("props", "H2", "rho=31.4626", "u=2391.76 kJ/kg")
    assert printed["values"]["temperature"] == pytest.approx(277.45, abs=0.005)


def test_props_takes_a_para_fraction():
    boiling = run_json("props", "LH2", "p=1atm", "x=0", "para=equilibrium")["values"]
    assert boiling["para_fraction"] == pytest.approx(0.998, abs=1e-4)
    assert boiling["temperature"] == pytest.approx(20.271, abs=0.001)
    gas = run_json("props", "H2", "T=80K", "p=1bar", "para_fraction=48 %")["values"]
    assert gas["para_fraction"] == 0.48
    assert "Give two of" in run("props", "H2", "T=80K", "para=0.5", status=2).stderr


def test_props_leaves_out_what_a_wet_state_lacks_and_says_so():
    printed = run_json("props", "LN2", "p=1atm", "x=50%")
    assert printed["values"]["temperature"] == pytest.approx(77.355, abs=0.001)
    assert "cp" not in printed["values"]
    assert "wet" in printed["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["neon", "T=20K", "p=1bar"], "24.5"),
        (["xenon", "T=200K", "p=1bar"], "no fluid 'xenon'"),
        (["air", "T=80K", "p=1bar"], "gas only"),
        (["helium", "T=10K"], "Give two of"),
        (["helium", "T=10K", "temperature=11K"], "Give two of"),
        (["helium", "T=10K", "presure=1bar"], "Did you mean pressure"),
        (["helium", "T=free", "p=1bar"], "Expected a number"),
        (["helium", "10K", "1bar"], "NAME=VALUE"),
    ],
)
def test_props_refuses_with_the_cause(arguments, message):
    assert message in run("props", *arguments, status=2).stderr
