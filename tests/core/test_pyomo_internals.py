"""Pyomo's private names, against its public interface. A failure here means that Pyomo changed."""

import ast
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.expression_bounds_walker import ExpressionBoundsVisitor
from pyomo.opt import SolverResults
from pyomo.util.check_units import assert_units_equivalent
from pyomo.version import version

from cryocycle.core import pyomo_internals as internals

CHANGED = f"Pyomo {version} has changed a private name. Adapt core/pyomo_internals.py."


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=3, mutable=True)
    m.gone = pyo.Var()
    m.x = pyo.Var([2, 1], bounds=(0, 1.5), initialize=1)
    m.rows = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] == 1)
    m.y = pyo.Var(within=pyo.NonNegativeReals, bounds=(-1, m.p))
    m.also_gone = pyo.Var()
    m.z = pyo.Var()
    m.off = pyo.ConstraintList()
    m.off.deactivate()
    m.off.add(m.z == 1)
    m.rows[1].deactivate()
    m.del_component(m.gone)
    m.del_component(m.also_gone)
    return m


def lazy_expression(m):
    class Double(internals.LazyExpression):
        def expand(self):
            return 2 * m.x[1]

    expression, before = Double(), internals.LazyExpression.rewrites
    seen = [pyo.value(expression), expression.rewritten]
    expression.set_value(m.x[1] + 4)
    seen += [pyo.value(expression), expression.rewritten]
    return [*seen, internals.LazyExpression.rewrites - before], [2, False, 5, True, 1]


def same_objects(found, expected):
    return list(map(id, found)), list(map(id, expected))


def unit(m):
    assert_units_equivalent(internals.pyomo_unit("W/K"), pyo.units.W / pyo.units.K)
    return type(pyo.units.K), internals.Unit


def load_by_name(m):
    results, solution = SolverResults(), internals.solution_by_name()
    solution.variable["x[2]"] = {"Value": 0.25}
    results.solution.insert(solution)
    m.solutions.load_from(results)
    return m.x[2].value, 0.25


def suffix(m):
    m.factor = pyo.Suffix()
    m.factor.update([(m.z, 2), (m.x[1], 3)])
    return internals.suffix_by_id(m.factor), {id(m.z): 2, id(m.x[1]): 3}


def suffix_pairs(m):
    suffix(m)
    found, expected = (
        [(id(item), number) for item, number in pairs]
        for pairs in (internals.suffix_items(m.factor), m.factor.items())
    )
    return found, expected


def bounds(m):
    variables = list(m.component_data_objects(pyo.Var))
    return internals.variable_bounds(variables), [variable.bounds for variable in variables]


USES = {
    "members": lambda m: same_objects(internals.members(m.x), m.x.values()),
    "components": lambda m: same_objects(
        internals.components(m, pyo.Var), m.component_objects(pyo.Var)
    ),
    "active_members": lambda m: same_objects(
        internals.active_members(m, pyo.Constraint),
        m.component_data_objects(pyo.Constraint, active=True),
    ),
    "component_types": lambda m: (set(internals.component_types(m)), m.collect_ctypes()),
    "apply_operation": lambda m: (internals.apply_operation(m.y**m.z, [2, 3]), 8),
    "tanh": lambda m: (
        ExpressionBoundsVisitor().walk_expression(pyo.tanh(m.x[1])),
        pytest.approx((0, 0.90515), abs=1e-5),
    ),
    "solution_by_name": load_by_name,
    "suffix_by_id": suffix,
    "suffix_items": suffix_pairs,
    "variable_bounds": bounds,
    "pyomo_unit": unit,
    "LazyExpression": lazy_expression,
}


@pytest.mark.parametrize("name", USES)
def test_each_use_agrees_with_the_public_interface(name, model):
    try:
        found, expected = USES[name](model)
    except Exception as error:
        error.add_note(CHANGED)
        raise
    assert found == expected, CHANGED


def test_no_other_module_uses_those_names():
    def private_names(path):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        names = {node.name for node in nodes if isinstance(node, ast.alias)} | {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"
        }
        return {name for name in names if name.startswith("_") and not name.startswith("__")}

    home = Path(internals.__file__)
    pyomos = private_names(home) | {"_arg", "_args_", "_expr", "_value", "_fixed", "_parent"}
    assert "_decl_order" in pyomos
    for folder in ("core", "solver", "properties", "unitmodels", "flowsheet", "cases", "cli"):
        for path in (home.parents[1] / folder).rglob("*.py"):
            assert path == home or not private_names(path) & pyomos, path
