"""Refusing what the solver would otherwise ignore, or solve as something else."""

from collections.abc import Iterable
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.environ import Block, Constraint, Objective, Reals, Suffix

from cryocycle.core.errors import InputError
from cryocycle.core.pyomo_internals import component_types
from cryocycle.solver.traversal import active_blocks

_UNDERSTOOD = frozenset({Block, Constraint, Objective, Suffix})
_DISCRETE = "It states a discrete choice, and IPOPT solves continuous problems only."
_DISCRETISE = "Discretise the model first, for instance with dae.finite_difference."
#: By the name of the type, since importing the packages that define them is slow.
_ADVICE = {
    "Arc": 'Apply TransformationFactory("network.expand_arcs") first.',
    "Complementarity": 'Apply TransformationFactory("mpec.simple_nonlinear") first.',
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
    "Disjunct": _DISCRETE,
    "Disjunction": _DISCRETE,
    "LogicalConstraint": _DISCRETE,
    "SOSConstraint": _DISCRETE,
}


def supported_blocks(model: Any) -> list[Any]:
    """The active blocks of ``model``. Raises ``InputError`` for any component it cannot solve."""
    if not isinstance(model, Block | BlockData):
        raise InputError(
            f"The solver takes a ConcreteModel or a Block of pyomo.environ, not a "
            f"{type(model).__module__}.{type(model).__name__}."
        )
    # Asking takes a pass over the model, and one that has been compiled is concrete.
    if "_compiler" not in model.__dict__ and not model.is_constructed():
        raise InputError(f"The model {model.name} is abstract. Call create_instance() first.")
    blocks = active_blocks(model)
    kinds = set().union(*map(component_types, blocks)) - _UNDERSTOOD
    problems = []
    for kind in sorted(kinds, key=lambda kind: kind.__name__):
        if issubclass(kind, ActiveComponent) or kind.__name__ in _ADVICE:
            advice = _ADVICE.get(kind.__name__, "Write it as constraints, or deactivate it.")
            if names := _active_names(blocks, kind):
                more = f" and {len(names) - 4} more" if len(names) > 4 else ""
                listed = ", ".join(names[:4]) + more
                problems.append(f"The solver cannot use the {kind.__name__} {listed}. {advice}")
    if problems:
        raise InputError(*problems)
    return blocks


def _active_names(blocks: Iterable[Any], kind: type) -> list[str]:
    return [
        data.name
        for block in blocks
        if kind in component_types(block)
        for data in block.component_data_objects(kind, active=True, descend_into=False)
    ]


def refuse_discrete(unknowns: Iterable[Any]) -> None:
    for variable in unknowns:
        if variable.domain is not Reals and not variable.is_continuous():
            raise InputError(f"{variable.name} is discrete. Fix it, or make it continuous.")
