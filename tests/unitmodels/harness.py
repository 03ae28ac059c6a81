"""The checks that every unit model must pass."""

import io
from abc import ABC, abstractmethod

import pytest
from idaes.core import FlowsheetBlock
from idaes.core.initialization import InitializationStatus
from idaes.core.scaling import get_scaling_factor
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.environ import ConcreteModel, Constraint, Var, assert_optimal_termination, value
from pyomo.util.check_units import assert_units_consistent

from cryocycle.properties import FluidParameterBlock, check_states
from cryocycle.solver import get_solver


def flowsheet(fluid="helium", **options):
    """A model with an empty flowsheet ``fs`` and its property package ``fs.properties``."""
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = FluidParameterBlock(fluid=fluid, **options)
    return model


def fix_inlet(state, flow, pressure, **other):
    """Fix an inlet's state variables, from its pressure and one other property."""
    state.flow_mass.fix(flow)
    state.pressure.fix(pressure)
    state.enth_mass.fix(state.params.fluid.state(pressure=pressure, **other).enthalpy)


def initialize(unit):
    assert unit.default_initializer().initialize(unit) is InitializationStatus.Ok


def fixed_values(model):
    return {v.name: v.value for v in model.component_data_objects(Var) if v.fixed}


class UnitHarness(ABC):
    """Subclass this as ``TestSomething``, and the unit inherits every test below."""

    #: Labels that ``report()`` must show.
    reported: tuple[str, ...]

    @abstractmethod
    def build(self):
        """A square model, not yet initialised, with the unit at ``fs.unit``."""

    @abstractmethod
    def expected(self, unit):
        """Pairs of an expression and its ``pytest.approx``, from an independent source."""

    @abstractmethod
    def conserved(self, unit):
        """For each conserved quantity by name, expressions for what enters and what leaves."""

    @pytest.fixture(scope="class")
    @classmethod
    def solved(cls):
        model = cls().build()
        before = fixed_values(model)
        initialize(model.fs.unit)
        assert fixed_values(model) == before
        assert_optimal_termination(get_solver().solve(model))
        return model

    def test_is_square_and_well_posed(self, solved):
        assert degrees_of_freedom(solved) == 0
        DiagnosticsToolbox(solved).assert_no_structural_warnings(
            ignore_evaluation_errors=True, ignore_unit_consistency=True
        )

    def test_units_are_consistent(self, solved):
        assert_units_consistent(solved)

    def test_results(self, solved):
        check_states(solved)
        pairs = list(self.expected(solved.fs.unit))
        assert pairs
        assert [value(found) for found, _ in pairs] == [wanted for _, wanted in pairs]

    def test_conservation(self, solved):
        balances = self.conserved(solved.fs.unit)
        assert balances
        for name, (entering, leaving) in balances.items():
            assert value(leaving) == pytest.approx(value(entering), rel=1e-8), name

    def test_scaling(self, solved):
        unit = solved.fs.unit
        unit.default_scaler(overwrite=True).scale_model(unit)
        for variable in unit.component_data_objects(Var):
            if variable.value and not variable.fixed:
                assert abs(variable.value) * get_scaling_factor(variable) < 1.001, variable.name
        for constraint in unit.component_data_objects(Constraint, active=True):
            residual = min(constraint.lslack(), constraint.uslack())
            assert residual * get_scaling_factor(constraint) > -1e-7, constraint.name

    def test_report(self, solved):
        text = io.StringIO()
        solved.fs.unit.report(ostream=text)
        assert self.reported
        for label in self.reported:
            assert label in text.getvalue()
