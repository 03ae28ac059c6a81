"""What the commands show of a ``flowsheet`` case, whole or half written."""

import re
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.cases import load
from cryocycle.cases.case_file import bundled_cases
from cryocycle.cli.figures import figures
from cryocycle.cli.figures.canvas import house_style
from cryocycle.cli.figures.schematic import unsolved_schematic
from cryocycle.cli.views import show_result
from tests.cli.figures.inspection import Diagram
from tests.cli.report.test_page import page_of
from tests.cli.running import run, run_json
from tests.cli.test_draw import texts
from tests.cli.test_process import statuses_and_heavy_imports

#: A neon Brayton cooler with liquid nitrogen in its first exchanger. The case's fluid is helium.
PLANT = """
model = "flowsheet"
compressor = { type = "compressor", inlet = "back", outlet = "supply", isothermal_efficiency = 0.6 }
turbine = { type = "turbine", inlet = "cooled", outlet = "exhaust", efficiency = 0.8 }
magnet = { type = "load", inlet = "exhaust", outlet = "warmed" }
recuperator = { type = "exchanger", hot = "mid -> cooled", cold = "warmed -> up", ua = "60 kW/K" }
supply = { fluid = "neon", flow = "1.5 kg/s", pressure = "10 bar", temperature = "300 K" }
back = { pressure = "2 bar" }
warmed = { temperature = "45 K" }
ln2 = { fluid = "nitrogen", flow = "30 g/s", pressure = "1.2 bar", quality = 0 }

[precooler]
type = "exchanger"
hot = "supply -> mid"
cold = ["up -> back", "ln2 -> vent"]
ua = "10 kW/K"
"""
HALF_WRITTEN = """
model = "flowsheet"
hx = { type = "exchanger", hot = "supply -> cooled", cold = "boiled -> back" }
jt = { type = "valve", inlet = "coled", outlet = "wet" }
stage = { type = "load", inlet = "wet", duty = "0.4 W" }
join = { type = "mixer" }
supply = { pressure = "10 bar" }
"""


@pytest.fixture(autouse=True)
def files(in_an_empty_folder):
    Path("plant.toml").write_text(PLANT)
    Path("half.toml").write_text(HALF_WRITTEN)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("flowsheet") / "plant.toml"
    path.write_text(PLANT)
    return load(path).solve()


def test_a_half_written_plant_is_drawn_and_its_faults_are_named():
    shown = run("draw", "half.toml", "half.svg").stdout
    assert re.search(r"feeds +boiled, coled, supply\n +products +back, cooled", shown)
    assert "stage.outlet is missing" in shown
    drawn = {"hx", "jt", "stage", "join", "coled", "cooled", "wet", "0.4 W", "10 bar"}
    assert drawn <= set(texts("half.svg"))


def test_drawing_imports_only_matplotlib():
    commands = [["draw", "plant.toml", "a.svg"], ["draw", "half.toml", "b.png"]]
    assert statuses_and_heavy_imports(commands) == [[0, 0], ["matplotlib"]]
    assert {"neon, high pressure", "nitrogen"} <= set(texts("a.svg"))


def test_a_plant_with_no_unit_is_refused():
    Path("empty.toml").write_text('model = "flowsheet"')
    assert "no unit to draw" in run("draw", "empty.toml", "a.svg", status=2).stderr


def test_every_bundled_flowsheet_is_drawn_without_a_collision():
    for case in map(load, ["plant.toml", *bundled_cases()]):
        if case.model == "flowsheet":
            layout = case.schema.layout(case.fluid, case.values)
            with house_style():
                diagram = Diagram(unsolved_schematic(layout, case.fluid, case.values).figure)
            assert diagram.faults(layout["processes"]) == [], case.name


def test_describe_ends_with_the_connections_and_the_check():
    shown = run("describe", "plant.toml").stdout
    assert shown.startswith("plant.toml: flowsheet model, neon and nitrogen")
    assert re.search(r"precooler +exchanger +supply -> mid; up -> back; ln2 -> vent", shown)
    assert "is complete" in shown.splitlines()[-1]
    assert "turbine.wheel.blades" not in shown
    assert "describe plant.toml turbine" in shown
    short = run("describe", "plant.toml", "--set", "precooler.ua=default").stdout
    assert "is complete" not in short
    assert "precooler" in short.partition("Before it can be solved")[2]


def test_describe_narrows_to_tables_and_names():
    assert "turbine.wheel.blades" in run("describe", "plant.toml", "Turbine").stdout
    names = run_json("describe", "plant.toml", "ln2", "precooler.ua")["names"]
    assert {e["name"] for e in names if not e["name"].startswith("ln2.")} == {"precooler.ua"}
    assert "Did you mean turbine" in run("describe", "plant.toml", "turbin", status=2).stderr


def test_the_terminal_names_the_fluids_and_sums_up_each_unit(result, capsys):
    show_result(result)
    shown = capsys.readouterr().out
    rows = {words[0]: words[1:] for line in shown.splitlines() if (words := line.split())}
    assert rows["ln2"][:3] == ["nitrogen", "0.03", "1.2000"]
    assert rows["supply"][:4] == ["neon", "1.5", "10.0000", "300.000"]
    assert rows["recuperator"][:2] == [f"{result['recuperator.duty'] / 1e3:.4g}", "60"]
    assert rows["turbine"][:4] == ["turbine", f"{result['turbine.power'] / 1e3:.4g}", "5", "0.8"]
    assert rows["cycle.input_power"][:2] == [f"{result['cycle.input_power'] / 1e3:.5g}", "kW"]
    assert list(rows).index("precooler") < list(rows).index("recuperator")


def test_each_fluid_has_its_own_diagram_and_the_exergy_includes_the_nitrogen(result):
    drawn = figures(result)
    axes = drawn["temperature-entropy-nitrogen"].axes[0]
    [boiling] = (line.get_xydata() for line in axes.lines if line.get_label() == "1.2 bar")
    wet = boiling[boiling[:, 1] < PropsSI("T", "P", 1.2e5, "Q", 0, "N2") + 1e-3, 0]
    latent = np.diff([PropsSI("S", "P", 1.2e5, "Q", quality, "N2") for quality in (0, 1)])[0]
    assert 1e3 * np.ptp(wet) == pytest.approx(latent, rel=0.02)

    bought = result["cycle.external_exergy"]
    bars = sum(bar.get_width() for bar in drawn["exergy"].axes[0].patches)
    assert 1e3 * bars == pytest.approx(result["cycle.input_power"] + bought, rel=1e-4)
    shares = drawn["exergy"].axes[0].child_axes[0].get_yticklabels()
    total = sum(float(re.search(r"\((.*) %", label.get_text())[1]) for label in shares)
    assert total == pytest.approx(100, abs=0.5)


def test_the_report_leads_with_the_diagram_and_keeps_connections_out_of_the_inputs(result):
    page = page_of(result)
    assert page.texts("h2")[:3] == ["Warnings", "Flow diagram", "Inputs"]
    assert page.figures[3:5] == ["profile-precooler", "profile-recuperator"]
    assert "Hot: supply → mid. Cold: up → back, ln2 → vent." in page.source
    assert "turbine.efficiency" in page.rows("Inputs")
    assert "turbine.inlet" not in page.rows("Inputs")
    assert page.rows("Connections")["magnet"] == ["type = load; inlet = exhaust; outlet = warmed"]
    assert set(result.to_dict()["values"]) <= {*page.texts("td"), *page.texts("code")}


def test_converted_hydrogen_is_drawn_at_its_own_para_fraction():
    Path("feed.toml").write_text("""
        model = "flowsheet"
        bed = { type = "converter", inlet = "feed", outlet = "converted", mode = "isothermal" }
        cooler = { type = "cooler", inlet = "converted", outlet = "cooled" }
        feed = { fluid = "hydrogen", flow = "1 g/s", pressure = "20 bar", temperature = "80 K" }
        cooled = { temperature = "45 K" }
    """)
    result = load("feed.toml").solve()
    axes = figures(result)["temperature-entropy"].axes[0]
    bed, cooler = (line.get_xydata() for line in axes.lines if line.get_label() == "20 bar")
    assert bed[:, 1] == pytest.approx([80, 80])
    # On normal hydrogen's isobar the line would jump by some 10 K at each end.
    assert -1 < np.diff(cooler[:, 1]).min() <= np.diff(cooler[:, 1]).max() < 0
