"""A program written against the release, from its manual and its shipped examples."""

import pytest
from idaes.core import FlowsheetBlock
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo import environ as pyo

from cryocycle.cases import Case, OptimizedResult, Result, load
from cryocycle.cases.examples import own_constraint, own_flowsheet, step_by_step, thesis_studies
from cryocycle.cli.figures import figures
from cryocycle.cli.report import write_report
from cryocycle.core import (
    CryocycleError,
    DesignWarning,
    InputError,
    NoSolutionError,
    StateError,
    TimeLimitError,
    time_limit,
)
from cryocycle.flowsheet.brayton.plant import BraytonPlant
from cryocycle.flowsheet.screening import Expansion, corresponding_state, ideal_sound_speed
from cryocycle.properties import (
    FLUIDS,
    Fluid,
    FluidParameterBlock,
    State,
    check_states,
    conversion_heat,
    get_fluid,
    state,
)
from cryocycle.solver import SOLVER_NAME, IpoptSolver, get_solver
from cryocycle.unitmodels import PistonExpander, Recuperator, Turboalternator
from cryocycle.unitmodels.piston import Command, Reading, Until


def near(number, tolerance=1e-3):
    return pytest.approx(number, rel=tolerance)


def helium_flowsheet():
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.helium = FluidParameterBlock(fluid="helium")
    return model


def test_cases_and_results(tmp_path):
    case = load("brayton-cycle").replace({"load.duty": "free", "load.temperature": "15 K"})
    with time_limit(600):
        result = case.solve()
    assert isinstance(case, Case)
    assert isinstance(result, Result)
    assert (case.model, case.fluid, result.case) == ("brayton", "helium", case)
    assert result.units["load.duty"] == "W"
    assert result.values["load.duty"] == result.to_dict()["values"]["load.duty"]
    assert result.streams[0].temperature == near(60)
    assert result.warnings == []

    case.save(tmp_path / "mine.toml")
    result.save_state(tmp_path / "start.json")
    for start in (tmp_path / "start.json", result):
        assert load(tmp_path / "mine.toml").solve(start=start)["load.duty"] == near(
            result["load.duty"]
        )
    table = load("brayton-cycle").sweep({"load.duty": [1, "40 W"]})
    assert list(table["status"]) == ["solved", "no-solution"]
    assert table["load.temperature"][0] == near(13.049)


def test_errors():
    with pytest.raises(InputError):
        load("brayton-cycle").replace({"load.dutty": 1})
    with pytest.raises(NoSolutionError):
        load("brayton-cycle").replace({"load.duty": "40 W"}).solve()
    with pytest.raises(StateError):
        state("helium", temperature=1, pressure=1e5)
    assert issubclass(TimeLimitError, CryocycleError)
    assert DesignWarning("code", "message").code == "code"


def test_optimising():
    best = load("brayton-cycle").optimize(
        minimize="load.temperature",
        vary={"supply.flow": ["0.3 g/s", "3 g/s"]},
        limits={"turbine.power": {"min": "3.5 W"}},
    )
    assert isinstance(best, OptimizedResult)
    assert (best.before["load.temperature"], best["load.temperature"]) == near((13.049, 13.3))
    [limit] = best.binding
    assert (limit.name, limit.side, limit.bound) == ("turbine.power", "min", 3.5)
    assert limit.worth == near(0.7883)
    assert not best.others
    effect = {e.name: e for e in best.sensitivities("load.temperature")}["load.duty"]
    assert effect.elasticity == near(effect.derivative * effect.value / best["load.temperature"])


def test_the_solved_model_takes_a_constraint_of_ones_own():
    model = load("brayton-cycle").solve().model
    fs = model.fs
    fs.turbine.report()
    flow, ua = fs.recuperator.hot_in[0].flow_mass, fs.recuperator.ua[0]
    for variable, bounds in ((flow, (0.3e-3, 3e-3)), (ua, (100, 2000))):
        variable.unfix()
        variable.bounds = bounds
    fs.mass_budget = pyo.Constraint(expr=0.005 * ua + 7e3 * flow <= 10)
    fs.coldest = pyo.Objective(expr=fs.load.temperature[0])
    pyo.assert_optimal_termination(get_solver().solve(model))
    check_states(model)
    fs.recuperator.check()
    assert pyo.value(0.005 * ua + 7e3 * flow) == near(10)
    assert pyo.value(fs.coldest) < 12.5


def test_a_plant_step_by_step():
    plant = BraytonPlant(load("brayton-cycle").spec)
    assert degrees_of_freedom(plant.model) == 0
    plant.initialize()
    assert plant["load.temperature"] == near(13.049, 0.01)
    plant.converge()
    assert plant["load.temperature"] == near(13.049)
    assert plant.verify() == []
    plant.model.fs.recuperator.report()


def test_the_examples_can_be_imported_and_called():
    assert all(callable(m.main) for m in (own_constraint, step_by_step, thesis_studies))
    model = own_flowsheet.build()
    own_flowsheet.initialize(model.fs)
    pyo.assert_optimal_termination(get_solver().solve(model))
    leaving = model.fs.heater.control_volume.properties_out[0]
    assert pyo.value(leaving.temperature) == near(13.049)


def test_states_and_screening():
    inlet = state("hydrogen", temperature=65, pressure=30 * 101325)
    end = state("hydrogen", entropy=inlet.entropy, pressure=101325)
    assert isinstance(end, State)
    assert (inlet.enthalpy - end.enthalpy, end.vapour.sound_speed) == near((433854, 356.4))
    assert {"helium", "ideal-helium", "hydrogen", "parahydrogen", "nitrogen", "neon"} <= {*FLUIDS}
    helium = get_fluid("He")
    assert isinstance(helium, Fluid)
    assert helium.saturation(pressure=101325).liquid.temperature == near(4.224)
    assert helium.states(pressure=[1e5], temperature=[300]).density == near([0.1604])
    assert helium.enthalpy(300, 0.1604) > helium.dew_enthalpy(1e5) > helium.bubble_enthalpy(1e5)
    assert conversion_heat(pressure=101325, quality=0) == near(525e3, 0.02)

    expansion = Expansion(inlet, pressure=101325, efficiency=0.8, flow=0.3, speed=2000)
    assert expansion.head == near(433854)
    assert min(expansion.specific_speed, expansion.least_flow()) > 0
    assert expansion.critical_jet().velocity > 0
    assert all((expansion.machine, expansion.stages(), expansion.losses()))
    assert corresponding_state(inlet, "nitrogen").temperature > 200
    assert ideal_sound_speed("hydrogen", 65) > 600


def test_the_solver():
    m = pyo.ConcreteModel()
    m.radius = pyo.Var(initialize=1, bounds=(0, None))
    m.height = pyo.Var(initialize=1, bounds=(0, None))
    m.volume = pyo.Constraint(expr=3.1416 * m.radius**2 * m.height >= 10)
    m.surface = pyo.Objective(expr=6.2832 * m.radius * (m.radius + m.height))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(get_solver({"max_iter": 100}).solve(m))
    assert (m.height.value, m.dual[m.volume]) == near((2 * m.radius.value, 2 / m.radius.value))
    assert SOLVER_NAME == "cryocycle_ipopt"
    assert isinstance(pyo.SolverFactory(SOLVER_NAME), IpoptSolver)


def test_units_in_ones_own_flowsheet():
    model = helium_flowsheet()
    fs = model.fs
    fs.hx = Recuperator(property_package=fs.helium, cells=20)
    for inlet, *given in (fs.hx.hot_in[0], 1.7e6, 60), (fs.hx.cold_in[0], 1.4e6, 13):
        inlet.flow_mass.fix(1e-3)
        inlet.pressure.fix(given[0])
        inlet.temperature.fix(given[1])
    fs.hx.effectiveness.fix(0.98)
    fs.hx.default_initializer().initialize(fs.hx)
    fs.hx.check()
    assert fs.hx.cells_needed() > 0
    assert 13 < pyo.value(fs.hx.hot_out[0].temperature) < 15

    fs.rotor = rotor = Turboalternator(property_package=fs.helium)
    rotor.gas[0].pressure.fix(1.72e6)
    rotor.gas[0].temperature.fix(60)
    rotor.exhaust_pressure.fix(1.44e6)
    rotor.turbine_power.fix(2.2)
    rotor.disk_radius.fix(0.006)
    rotor.default_initializer().initialize(rotor)
    assert pyo.value(rotor.speed[0]) == near(2131)


def test_a_controller_of_ones_own():
    def by_the_clock(read):
        assert isinstance(read(), Reading)
        yield Command("intake", "intake", "a", [Until("cold_volume", ">=", 40e-6)], time_limit=0.5)
        for name in "abcd":
            yield Command(f"expand {name}", reservoir=name, time_limit=0.07)
        yield Command("exhaust", "exhaust", "d", [Until("cold_volume", "<=", 25e-6)], 0.5)
        for name in "dcba":
            yield Command(f"recompress {name}", reservoir=name, time_limit=0.07)

    result = load("piston-stage1").simulate(cycles=3, controller=by_the_clock, traces=[-1])
    assert result.tables["cycles"]["piston.cooling"].iloc[-1] == result["piston.cooling"] > 40
    assert set(result.tables["traces"]["cycle"]) == {3}


@pytest.mark.slow
def test_a_piston_in_ones_own_flowsheet():
    model = helium_flowsheet()
    model.fs.expander = expander = PistonExpander(
        property_package=model.fs.helium,
        level="inertial",
        elements=3,
        ringing="auto",
        rejection="given",
    )
    expander.properties_in[0].pressure.fix(1e6)
    expander.properties_in[0].temperature.fix(95)
    expander.outlet.pressure.fix(1e5)
    expander.default_initializer().initialize(expander)
    assert {warning.code for warning in expander.check()} <= {"ringing"}
    assert len([phase.ending for phase in expander.phases()]) == 12
    assert pyo.value(expander.cooling[0]) == near(71.0, 2e-3)
    expander.throttle.fix(0.27)
    pyo.assert_optimal_termination(get_solver().solve(model))
    while expander.allow_for_ringing():
        pyo.assert_optimal_termination(get_solver().solve(model))
    assert not expander.allow_for_ringing(tolerance=0.01, share=1.0)
    expander.check()
    assert pyo.value(expander.cooling[0]) > 75


@pytest.mark.slow
def test_figures_reports_and_screening(tmp_path):
    result = load("collins-helium").solve()
    figures(result)["schematic"].savefig(tmp_path / "schematic.png", dpi=50)
    write_report(result, tmp_path / "liquefier.html")
    assert "<svg" in (tmp_path / "liquefier.html").read_text(encoding="utf-8")
    assert load("collins-helium").screen().study == "screen"
    assert list(thesis_studies.run("load", quick=True)["status"]) == ["solved"] * 2
