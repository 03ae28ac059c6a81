"""Every use of Pyomo's private names, so that a new Pyomo can break only this module.

Most are here for speed: Pyomo's general iterators would take a third of a re-solve.
``tests/core/test_pyomo_internals.py`` compares each with the public interface.
"""

import functools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from pyomo.contrib.fbbt import expression_bounds_walker
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.set import Reals
from pyomo.core.base.units_container import _PyomoUnit, units
from pyomo.opt import Solution

#: The class of a unit of measure in an expression.
Unit = _PyomoUnit

_PLAIN_BOUNDS = frozenset({type(None), int, float})

# Pyomo cannot bound tanh, on which our smoothing rests, and IDAES's diagnostics would stop there.
getattr(expression_bounds_walker, "_unary_function_dispatcher", {}).setdefault(
    "tanh", lambda visitor, node, bounds: tuple(map(math.tanh, bounds))
)


@functools.cache
def pyomo_unit(unit: str) -> Any:
    """The Pyomo unit written as ``unit``."""
    return Unit(units.pint_registry.Unit(unit), units.pint_registry)


def members(component: Any) -> Iterable[Any]:
    """The data objects of ``component``, indexed or not, in the order in which they were made."""
    return component._data.values() if component.is_indexed() else (component,)


def component_types(block: Any) -> Collection[type]:
    """The types of the components that are declared on ``block`` itself."""
    return block._ctypes.keys()


def components(block: Any, kind: type) -> list[Any]:
    """The components of one type that are declared on ``block`` itself."""
    if kind not in block._ctypes:
        return []
    # The components of a type form a linked list, from this position on.
    found, position = [], block._ctypes[kind][0]
    while position is not None:
        component, position = block._decl_order[position]
        if component is not None:
            found.append(component)
    return found


def active_members(block: Any, kind: type) -> list[Any]:
    """The active data objects of the active components of one type on ``block`` itself."""
    if kind not in block._ctypes:
        return []
    active = (component for component in components(block, kind) if component._active)
    return [data for component in active for data in component._data.values() if data._active]


def variable_bounds(variables: Iterable[Any]) -> list[tuple[Any, Any]]:
    """The ``bounds`` of each variable, except that a plain number is not checked for NaN."""
    plain = _PLAIN_BOUNDS
    return [
        (v._lb, v._ub)
        if v._domain is Reals and type(v._lb) in plain and type(v._ub) in plain
        else v.bounds
        for v in variables
    ]


def suffix_items(suffix: Any) -> Iterable[tuple[Any, Any]]:
    """Each component of ``suffix``, with its value."""
    return suffix._dict.values()


def suffix_by_id(suffix: Any) -> dict[int, Any]:
    """The values of ``suffix`` by the ``id`` of their components."""
    return {id(component): number for component, number in suffix_items(suffix)}


def apply_operation(expression: Any, operands: Sequence[Any]) -> Any:
    """The value of the top operation of ``expression``, given the values of its operands."""
    return expression._apply_operation(operands)


def solution_by_name() -> Any:
    """An empty solution whose entries ``load_from`` matches to components by their names."""
    solution = Solution()
    solution._cuid = False
    return solution


class LazyExpression(ExpressionData):
    """A named expression that calls ``expand`` for its algebra when that is first read.

    Attributes:
        rewritten: Other algebra was put in its place, as Pyomo's variable replacement does.
    """

    __slots__ = ("_algebra", "rewritten")

    #: How often any of them has been rewritten. A cache of their meaning is stale once it rises.
    rewrites = 0

    def __init__(self) -> None:
        self._algebra: Any = None
        self.rewritten = False
        super().__init__()

    def expand(self) -> Any:
        raise NotImplementedError

    @property
    def _arg(self) -> Any:
        if self._algebra is None and not self.rewritten:
            self._algebra = self.expand()
        return self._algebra

    @_arg.setter
    def _arg(self, algebra: Any) -> None:
        if algebra is not self._algebra:
            self._algebra, self.rewritten = algebra, True
            LazyExpression.rewrites += 1
