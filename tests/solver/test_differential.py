"""Random small models, changed between solves, judged by Pyomo's own evaluation."""

import math
import random

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import SumExpression, identify_variables

from cryocycle.solver import get_solver

FORMS = [
    lambda a, b, p: a,
    lambda a, b, p: p * a,
    lambda a, b, p: a * b,
    lambda a, b, p: a**2,
    lambda a, b, p: a**p,
    lambda a, b, p: 1 / a,
    lambda a, b, p: pyo.sqrt(a),
    lambda a, b, p: pyo.sqrt(a) ** 2,
    lambda a, b, p: pyo.log(a),
    lambda a, b, p: pyo.exp(a),
    lambda a, b, p: pyo.atan(1e6 * a),
    lambda a, b, p: abs(a - p),
    lambda a, b, p: pyo.Expr_if(pyo.inequality(0, p, 1, strict=True), a, b**2),
]


class RandomModel:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.model = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(3), initialize=1)
        m.p = pyo.Param(initialize=2, mutable=True)
        m.named = pyo.Expression(expr=self.term())
        m.rows = pyo.ConstraintList()
        m.part = pyo.Block()
        m.part.row = pyo.Constraint(expr=self.relation())
        m.cost = pyo.Objective(expr=sum((x - self.number()) ** 2 for x in m.x.values()))
        m.rows.add(self.relation())

    def number(self):
        return self.random.choice([-1, 0, 0.5, 1, 2, 3])

    def variable(self):
        return self.model.x[self.random.randrange(3)]

    def term(self):
        weight = self.random.choice([1, 1, 1, -1, -2, 1e-6, 1e8])
        return weight * self.random.choice(FORMS)(self.variable(), self.variable(), self.model.p)

    def relation(self):
        m, choose = self.model, self.random.choice
        body = self.term() + choose([0, 0, self.term(), m.named])
        side = choose([self.number(), m.p])
        return choose([body == side, body == side, body <= side, body >= side, (-1, body, m.p)])

    def change(self):
        m, x, choose = self.model, self.variable(), self.random.choice
        switched = choose([m.cost, m.part, m.rows, choose(list(m.rows.values()))])
        choose(
            [
                lambda: m.p.set_value(self.number()),
                lambda: x.fix(self.number(), skip_validation=True),
                lambda: m.x.unfix(),
                lambda: x.setlb(choose([None, 0, 0, m.p])),
                lambda: x.setub(choose([None, 1, 5])),
                lambda: x.set_value(choose([1e-14, 1e-7, 0.3, 40, 1e7]), skip_validation=True),
                lambda: m.named.set_value(self.term()),
                lambda: m.rows.add(self.relation()),
                lambda: choose(list(m.rows.values())).set_value(self.relation()),
                lambda: switched.deactivate() if switched.active else switched.activate(),
            ]
        )()


def size_of_terms(expression):
    if isinstance(expression, SumExpression) or hasattr(expression, "expr"):
        return sum(map(size_of_terms, expression.args))
    return abs(pyo.value(expression))


def assert_feasible(model):
    for row in model.component_data_objects(pyo.Constraint, active=True):
        body = pyo.value(row.body)
        allowed = 2e-6 * max(1, size_of_terms(row.body))
        lower, upper = -math.inf if row.lb is None else row.lb, row.ub
        assert lower - allowed <= body <= (math.inf if upper is None else upper) + allowed, row.expr
        for x in identify_variables(row.body):
            assert x.lb is None or x.value >= x.lb - 1e-8
            assert x.ub is None or x.value <= x.ub + 1e-8


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_optimal_answer_is_denied_by_pyomo(seeds):
    solver, verdicts = get_solver({"max_iter": 60}), []
    for seed in seeds:
        case = RandomModel(seed)
        for step in range(6):
            verdicts.append(pyo.check_optimal_termination(solver.solve(case.model)))
            if verdicts[-1]:
                try:
                    assert_feasible(case.model)
                except Exception as error:
                    error.add_note(f"seed {seed}, step {step}")
                    raise
            case.change()
    assert 0.3 < sum(verdicts) / len(verdicts) < 0.9
