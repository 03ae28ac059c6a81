"""Which variables to hold so that one unit of a connected flowsheet can be solved alone.

A flowsheet that is square as a whole need not be square unit by unit. A turbine's outlet pressure
may come from the units downstream, and an exchanger's flow from the duty that is asked of it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from cryocycle.solver.program import Program, compile_block

#: The cost of solving for a variable that the unit shares with its neighbours, and not holding it.
_SHARED_COST = {"flow_mass": 2.0, "enth_mass": 3.0, "pressure": 5.0}
_OTHER_SHARED_COST = 4.0
_INLET_FACTOR = 100.0


def variables_to_hold(unit: Any, inlets: Sequence[Any]) -> list[Any] | None:
    """The unfixed variables that make ``unit`` square if they are fixed at their present values.

    They are its ``inlets`` as far as possible, and then what it shares with other units. Returns
    None if the whole model is not square, or if such a variable has no value yet.
    """
    whole, own = compile_block(unit.model()), compile_block(unit)
    if len(_equations(whole)) != len(whole.unknowns):
        return None
    rows = _equations(own)
    if not 0 < len(rows) <= len(own.unknowns):
        return None
    inside = set(map(id, own.constraints))
    outside = np.array([id(constraint) not in inside for constraint in whole.constraints])
    pattern = whole.jacobian_pattern
    shared = {id(whole.unknowns[column]) for column in pattern.columns[outside[pattern.rows]]}
    entering = set(map(id, inlets))

    def cost(variable: Any) -> float:
        if id(variable) not in shared and id(variable) not in entering:
            return 1.0
        shared_cost = _SHARED_COST.get(variable.local_name, _OTHER_SHARED_COST)
        return shared_cost * (_INLET_FACTOR if id(variable) in entering else 1)

    pattern, costs = own.jacobian_pattern, np.array([cost(v) for v in own.unknowns])
    places = pattern.rows.astype(np.int32), pattern.columns.astype(np.int32)
    incidence = csr_array((costs[pattern.columns], places), (len(own.constraints), len(costs)))
    try:
        _, solved_for = min_weight_full_bipartite_matching(incidence[rows])
    except ValueError:
        return None
    held = [own.unknowns[column] for column in np.setdiff1d(range(len(costs)), solved_for)]
    return None if any(variable.value is None for variable in held) else held


def _equations(program: Program) -> np.ndarray:
    return program.equations[np.equal(*program.constraint_bounds())[program.equations]]
