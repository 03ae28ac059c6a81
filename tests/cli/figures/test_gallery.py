"""Each figure shows the result's own numbers, or those of an independent calculation."""

import re
import subprocess
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pandas
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.cases import load
from cryocycle.cli.figures import figures
from cryocycle.core.errors import InputError
from tests.cli import outcomes
from tests.cli.outcomes import solved


@pytest.fixture(scope="module")
def brayton():
    return figures(solved("brayton-thesis"))


@pytest.fixture(scope="module")
def claude():
    return figures(solved("claude-hydrogen"))


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label().startswith(label)]


def words(axes):
    return [text.get_text() for text in axes.texts]


def row_names(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def test_a_cooler_with_hardware_has_every_picture(brayton):
    assert list(brayton) == [
        "schematic",
        "temperature-entropy",
        "profile-recuperator",
        "exergy",
        "rotor-speeds",
        "rotor-power",
        "seal",
    ]
    assert brayton["seal"]._repr_png_().startswith(b"\x89PNG")


def test_the_schematic_labels_every_stream_and_unit_without_a_collision(claude):
    result, [axes] = solved("claude-hydrogen"), claude["schematic"].axes
    shown = "\n".join(words(axes))
    for number, stream in enumerate(result.streams, 1):
        assert str(number) in words(axes)
        assert f"{stream.temperature:.4g} K" in shown
    assert all(unit in shown for unit in ("hx1", "hx2", "expander1", "valve", "separator"))
    boxes = [text.get_window_extent() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_dome_and_the_throttling_line_agree_with_coolprop(claude):
    axes = claude["temperature-entropy"].axes[0]
    [dome] = (patch.get_xy() for patch in axes.patches)
    assert dome[:, 1].max() == pytest.approx(PropsSI("Tcrit", "Hydrogen"), rel=1e-4)
    (liquid, temperature), (vapour, _) = dome[10], dome[-12]
    boiling = np.diff([PropsSI("S", "T", temperature, "Q", q, "Hydrogen") for q in (0, 1)])
    assert 1e3 * (vapour - liquid) == pytest.approx(boiling[0], rel=1e-5)

    streams = {stream.name: stream for stream in solved("claude-hydrogen").streams}
    inlet, outlet = streams["valve inlet"], streams["valve outlet"]
    enthalpy, entropy = (
        PropsSI(k, "T", inlet.temperature, "P", inlet.pressure, "H2") for k in "HS"
    )
    [line] = lines(axes, "valve")
    for pressure in np.geomspace(inlet.pressure, outlet.pressure, 7)[1:-1]:
        s, t = (PropsSI(key, "H", enthalpy, "P", pressure, "H2") for key in "ST")
        assert np.interp((s - entropy + inlet.entropy) / 1e3, *line.T) == pytest.approx(t, abs=0.02)


def test_a_fluid_that_cannot_condense_has_no_dome():
    result = load("brayton-cycle").replace({"fluid": "ideal-helium"}).solve()
    assert not any(axes.patches for axes in figures(result)["temperature-entropy"].axes)


@pytest.mark.parametrize("unit", ["hx1", "hx2"])
def test_the_pinch_is_marked_at_the_least_difference(claude, unit):
    axes, pinch = claude[f"profile-{unit}"].axes[1], solved("claude-hydrogen")[f"{unit}.pinch"]
    curve, mark = (line.get_xydata() for line in axes.lines[:2])
    assert mark[0, 1] == pytest.approx(pinch) == curve[:, 1].min()
    assert words(axes) == [f"pinch {pinch:.3g} K"]


def test_the_exergy_bars_are_ranked_and_add_up_to_the_input(claude):
    axes = claude["exergy"].axes[0]
    *losses, useful = (bar.get_width() for bar in axes.patches)
    assert losses == sorted(losses, reverse=True)
    assert axes.get_xlabel() == "Exergy (kW)"
    supplied = solved("claude-hydrogen")["cycle.input_power"]
    assert 1e3 * (sum(losses) + useful) == pytest.approx(supplied, rel=1e-4)


def test_the_rotor_shows_its_speed_its_shortfall_and_its_seal(brayton):
    result, speeds = solved("brayton-thesis"), brayton["rotor-speeds"].axes[0]
    assert lines(speeds, "running speed")[0][0, 0] == pytest.approx(result["rotor.speed"])
    marked = dict(zip(row_names(speeds), speeds.lines[0].get_xdata(), strict=True))
    assert marked["onset of whirl"] == pytest.approx(result["rotor.whirl_speed"])
    assert marked["first bending mode"] == pytest.approx(result["rotor.bending_frequency"])

    budget = brayton["rotor-power"].axes[0]
    bars = dict(zip(row_names(budget), budget.patches, strict=True))
    assert bars["shortfall"].get_width() == pytest.approx(result["alternator.power"])
    assert bars["windage"].get_x() == pytest.approx(result["alternator.power"])

    profile = brayton["seal"].axes[0].lines[0].get_xydata()
    assert profile[-1] == pytest.approx([12.7, 60])


def test_the_turbine_is_drawn_to_scale():
    result = solved("turbine-nitrogen")
    drawn = figures(result)
    for axes in (*drawn["triangles-turbine"].axes, *drawn["section-turbine"].axes):
        across, up = np.abs(np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0))[0]
        assert across == pytest.approx(up, rel=5e-3)
    tip_speed = np.pi * result["wheel.diameter"] * result["rotor.speed"]
    assert f"u = {tip_speed:.1f} m/s" in words(drawn["triangles-turbine"].axes[0])
    wheel = drawn["section-turbine"].axes[0].patches[0].get_xy()
    assert 2e-3 * wheel[:, 1].max() == pytest.approx(result["wheel.diameter"])


def loop_work(figure):
    """The area of an indicator diagram in J, from its cm³ and bar."""
    phases = [line for line in figure.axes[0].lines if re.match(r"\d+ ", line.get_label())]
    volume, pressure = np.vstack([line.get_xydata() for line in phases]).T
    return 0.1 * np.trapezoid(pressure, volume), len(phases)


def test_the_indicator_diagram_encloses_the_work_in_twelve_phases():
    result = solved("piston-ideal")
    work, phases = loop_work(figures(result)["indicator-piston"])
    assert (work, phases) == (pytest.approx(result["piston.work"], rel=0.01), 12)


def test_a_simulation_shows_its_reservoirs_modes_and_traced_cycle():
    result = outcomes.simulated()
    drawn, cycles = figures(result), result.tables["cycles"]
    pressures, *_, strip = drawn["history"].axes
    assert lines(pressures, "reservoir C")[0][:, 1] == pytest.approx(
        cycles["reservoirs.pressure_c"] / 1e5
    )
    lengths = {
        mode: sum(path.get_extents().width for path in bars.get_paths())
        for mode, bars in zip(row_names(strip), strip.collections, strict=True)
    }
    assert lengths == cycles["mode"].value_counts().to_dict()
    assert len(lengths) > 1
    assert loop_work(drawn["indicator-cycle-30"])[0] == pytest.approx(
        result["piston.work"], rel=0.01
    )


def test_the_optimum_sits_on_the_limits_that_bind():
    result = outcomes.optimised("brayton-optimum")
    axes = figures(result)["optimum"].axes[0]
    names, after = row_names(axes), np.vstack(lines(axes, "after"))
    binding = [line.mean(axis=0) for line in lines(axes, "limit that binds")]
    assert {names[round(row)] for _, row in binding} == {b.name for b in result.binding} != set()
    for place, row in binding:
        assert after[round(row), 0] == pytest.approx(place, abs=1e-4)


def test_screening_places_each_expander():
    result = outcomes.screened()
    drawn = figures(result)
    speeds = drawn["specific-speed"].axes[0].lines[0].get_xdata()
    assert list(speeds) == [result[f"expander{k}.specific_speed"] for k in (1, 2)]
    last = drawn["losses"].axes[0].patches[-1]
    assert last.get_x() + last.get_width() == pytest.approx(100 * result["loss2.total"])


def test_a_curve_crosses_its_failed_points():
    frame = outcomes.swept_line()
    axes = figures(frame)["curves"].axes[0]
    assert (axes.get_xlabel(), axes.get_title("left")) == ("load.duty (W)", "load.temperature (K)")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), frame["load.temperature"])
    assert list(lines(axes, "failed")[0][:, 0]) == [-1, 40]
    assert axes.get_xlim()[0] < -1 and axes.get_xlim()[1] > 40


def test_a_map_has_each_value_in_its_cell_in_the_units_written():
    frame = outcomes.swept_grid()
    axes = figures(frame)["maps"].axes[0]
    expected = frame.pivot(index="load.duty", columns="supply.flow", values="load.temperature")
    np.testing.assert_array_equal(axes.collections[0].get_array().filled(np.nan), expected)
    crosses = [[flow, -1] for flow in (0.6, 0.8, 1.0, 1.2)]
    np.testing.assert_allclose(lines(axes, "failed")[0], crosses)


def test_part_of_a_sweep_can_be_drawn_even_if_none_of_it_solved():
    frame = outcomes.swept_grid()
    [axes] = figures(frame[frame["status"] != "solved"])["curves"].axes
    assert axes.get_title("left") == "No point solved"
    assert len(lines(axes, "failed")[0]) == 4
    assert figures(frame.iloc[:0]) == {}


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:Matplotlib currently")
def test_labels_stay_text_when_a_user_saves_the_figure():
    figure = figures(outcomes.swept_awkward())["points"]
    *awkward, long = row_names(figure.axes[0])
    assert awkward == outcomes.AWKWARD
    assert long.endswith("W…") and len(long) < 30
    figure.savefig("points.png")  # "$x^$" is a syntax error if it is read as mathematics.


def test_the_users_settings_neither_matter_nor_change():
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(matplotlib.rcParams.copy())
        axes = figures(outcomes.swept_line())["curves"].axes[0]
        assert dict(matplotlib.rcParams.copy()) == before
    assert axes.xaxis.label.get_size() == 8
    assert axes.figure.canvas.manager is None


def test_pyplot_is_not_imported():
    check = "import sys, cryocycle.cli.report; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.mark.parametrize("other", [pandas.DataFrame({"a": [1]}), load("brayton-cycle"), None])
def test_anything_else_is_refused(other):
    with pytest.raises(InputError, match="Expected the result of a study"):
        figures(other)
