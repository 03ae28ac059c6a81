"""The nonlinear program that a Pyomo block states, kept compiled until its structure changes."""

import functools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.environ import Constraint

from cryocycle.core.errors import InputError
from cryocycle.core.pyomo_internals import LazyExpression, variable_bounds
from cryocycle.solver.evaluation import Group, Kernel, Pattern, group_terms
from cryocycle.solver.translation import Row, Translator
from cryocycle.solver.traversal import active_blocks, active_data

#: By how much a fixed variable may lie outside its bounds, as in Pyomo's NL writer.
_FIXED_TOLERANCE = 1e-8


class Bounds(NamedTuple):
    """The bounds of some variables or constraints. One that is missing is infinite."""

    lower: np.ndarray
    upper: np.ndarray


class Solved(NamedTuple):
    """The values of a program's fixed variables and parameters, and of its unknowns for them."""

    inputs: np.ndarray
    unknowns: np.ndarray


class Program:
    """The constraints, and after them the objective, as functions of the unknowns.

    Attributes:
        unknowns: The variables, in the order of ``x``.
        constraints: The constraints, in the order of the rows. The objective is the last row.
        equations: The rows of those constraints that have an unknown.
        term_counts: How many terms each row is the sum of.
        solutions: The last two points that were written to the model.
    """

    def __init__(self, system: "System", unknown_slots: np.ndarray) -> None:
        self._system = system
        self._unknown_slots = unknown_slots
        self._column_of_slot = np.full(len(system.constants), -1)
        self._column_of_slot[unknown_slots] = np.arange(len(unknown_slots))
        self._slot_values = system.constants.copy()
        self.unknowns = [system.leaves[slot] for slot in unknown_slots.tolist()]
        self.constraints = system.constraints
        self._values = Kernel(system.groups, 0, self._column_of_slot)
        self._first = Kernel(system.groups, 1, self._column_of_slot)
        self.jacobian_pattern = Pattern(
            self._first.rows, self._first.columns[0], len(self.unknowns)
        )

        self._fixed_places = np.flatnonzero(self._column_of_slot[system.variable_slots] < 0)
        self._fixed = [system.variables[place] for place in self._fixed_places.tolist()]
        self._has_unknown = np.concatenate(
            [(self._column_of_slot[group.slots] >= 0).any(axis=1) for group in system.groups]
        )
        self.term_counts = np.bincount(self._values.rows, minlength=len(self.constraints) + 1)

        rows = np.unique(self.jacobian_pattern.rows)
        self.equations = rows[rows < len(self.constraints)]
        self._latest: dict[int, tuple[bytes, np.ndarray]] = {}
        self.solutions: list[Solved] = []

    @functools.cached_property
    def _second(self) -> Kernel:
        return Kernel(self._system.groups, 2, self._column_of_slot)

    @functools.cached_property
    def hessian_pattern(self) -> Pattern:
        columns = self._second.columns
        return Pattern(columns.max(axis=0), columns.min(axis=0), len(self.unknowns))

    def read(self) -> np.ndarray:
        """Take the model's present values, and return the unknowns'. A missing one is NaN."""
        system = self._system
        self._latest.clear()
        self._slot_values[system.variable_slots] = [v.value for v in system.variables]
        self._slot_values[system.parameter_slots] = [p(exception=False) for p in system.parameters]
        for slot in np.flatnonzero(np.isnan(self._slot_values) & (self._column_of_slot < 0)):
            leaf = system.leaves[slot]
            if type(leaf) in native_numeric_types:
                raise InputError("An expression of the model contains NaN. Give it a number.")
            what = "is fixed but has" if leaf.is_variable_type() else "is a parameter that has"
            raise InputError(f"{leaf} {what} no value, or is NaN. Give it a number.")
        return self._slot_values[self._unknown_slots]

    def inputs(self) -> np.ndarray:
        """The values last read of all that is not unknown."""
        return self._slot_values[self._column_of_slot < 0]

    def write(self, x: np.ndarray) -> None:
        self.solutions = [*self.solutions[-1:], Solved(self.inputs(), x.copy())]
        for variable, number in zip(self.unknowns, x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def variable_bounds(self) -> Bounds:
        return _variable_bounds(self.unknowns)

    def constraint_bounds(self) -> Bounds:
        return self._system.constraint_bounds()

    def fixed_outside_bounds(self) -> list[Any]:
        """The fixed variables that break their own bounds, at the values last read."""
        system = self._system
        lower, upper = _variable_bounds(self._fixed)
        numbers = self._slot_values[system.variable_slots[self._fixed_places]]
        outside = np.maximum(lower - numbers, numbers - upper) > _FIXED_TOLERANCE
        return [self._fixed[place] for place in np.flatnonzero(outside).tolist()]

    def term_sizes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums of each row's absolute terms: of those with an unknown, and of those without."""
        sizes, rows = np.abs(self._terms(self._values, x)), self._values.rows
        varying, constant = (
            np.bincount(rows, np.where(chosen, sizes, 0), minlength=len(self.term_counts))
            for chosen in (self._has_unknown, ~self._has_unknown)
        )
        return varying, constant

    def values(self, x: np.ndarray) -> np.ndarray:
        terms = self._terms(self._values, x)
        return np.bincount(self._values.rows, terms, minlength=len(self.constraints) + 1)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The first derivatives at the places of ``jacobian_pattern``."""
        return self.jacobian_pattern.add_up(self._terms(self._first, x))

    def hessian(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the rows' second derivatives, at those of ``hessian_pattern``."""
        return self.hessian_pattern.add_up(self._second(self._at(x)) * weights[self._second.rows])

    def _terms(self, kernel: Kernel, x: np.ndarray) -> np.ndarray:
        # IPOPT, the scaling and the final check each ask at the same point.
        point, latest = x.tobytes(), self._latest.get(id(kernel))
        if latest is None or latest[0] != point:
            latest = self._latest[id(kernel)] = point, kernel(self._at(x))
        return latest[1]

    def _at(self, x: np.ndarray) -> np.ndarray:
        self._slot_values[self._unknown_slots] = x
        return self._slot_values


class System:
    """Translated constraints and an objective, whichever variables are fixed."""

    def __init__(
        self,
        constraints: list[Any],
        bounds: list[tuple[Any, Any]],
        rows: list[Row],
        leaves: list[Any],
    ) -> None:
        self.constraints, self.rows = constraints, rows
        # Bounds that are plain numbers are read once, and the others at every solve.
        self._changeable = [
            row for row, pair in enumerate(bounds) if not all(map(_is_number, pair))
        ]
        for row in self._changeable:
            bounds[row] = None, None
        self._plain_bounds = _checked_bounds(bounds, constraints)
        self.groups: list[Group] = group_terms(rows)
        self.leaves = leaves
        self.constants = np.zeros(len(leaves))
        variable_slots, parameter_slots = [], []
        used = np.unique(np.concatenate([group.slots.ravel() for group in self.groups]))
        for slot in used.tolist():
            leaf = leaves[slot]
            if not hasattr(leaf, "is_variable_type"):
                self.constants[slot] = leaf
            elif leaf.is_variable_type():
                variable_slots.append(slot)
            else:
                parameter_slots.append(slot)
        self.variable_slots = np.array(variable_slots, dtype=np.intp)
        self.parameter_slots = np.array(parameter_slots, dtype=np.intp)
        self.variables = [leaves[slot] for slot in variable_slots]
        self.parameters = [leaves[slot] for slot in parameter_slots]
        self._latest: tuple[list[bool], Program] | None = None

    def constraint_bounds(self) -> Bounds:
        lower, upper = (side.copy() for side in self._plain_bounds)
        if rows := self._changeable:
            constraints = [self.constraints[row] for row in rows]
            pairs = [_bounded(constraint, evaluate=True)[::2] for constraint in constraints]
            lower[rows], upper[rows] = _checked_bounds(pairs, constraints)
        return Bounds(lower, upper)

    def program(self, also_unknown: Iterable[Any] = ()) -> Program:
        """The program over the variables that are not fixed now, and ``also_unknown``."""
        extra = set(map(id, also_unknown))
        unknown = [not v.fixed or id(v) in extra for v in self.variables]
        if self._latest is None or self._latest[0] != unknown:
            slots = self.variable_slots[np.array(unknown, dtype=bool)]
            self._latest = unknown, Program(self, slots)
        return self._latest[1]


class _Compiler:
    """What has been translated of one block. A copy of the block starts afresh."""

    def __init__(self) -> None:
        self._translator = Translator()
        self._translated: dict[int, tuple[Any, tuple[Any, Any], Row]] = {}
        self._system: System | None = None
        self._rewrites = LazyExpression.rewrites
        self._expressions: list[Any] = []

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Compiler, ()

    def system(self, constraints: list[Any], objective: Any) -> System:
        if self._rewrites != LazyExpression.rewrites:
            self._rewrites, self._translated = LazyExpression.rewrites, {}
        # Pyomo expressions are immutable, so a changed constraint holds another object.
        expressions = [*(constraint.expr for constraint in constraints), objective]
        system = self._system
        if (
            system is not None
            and self._translated
            and _same(expressions, self._expressions)
            and _same(constraints, system.constraints)
            and all(row.is_current() for row in system.rows if row.named)
        ):
            return system
        earlier, translated = self._translated, {}
        bounds, rows = [], []
        for constraint, expression in zip([*constraints, None], expressions, strict=True):
            entry = earlier.get(id(expression))
            if entry is None or (entry[2].named and not entry[2].is_current()):
                lower, body, upper = (
                    (None, objective, None) if constraint is None else _bounded(constraint)
                )
                entry = expression, (lower, upper), self._translator.translate(body)
            translated[id(expression)] = entry
            bounds.append(entry[1])
            rows.append(entry[2])
        self._system = System(constraints, bounds[:-1], rows, self._translator.leaves)
        self._translated, self._expressions = translated, expressions
        return self._system


def compile_block(
    block: Any,
    objective: Any = None,
    also_unknown: Iterable[Any] = (),
    blocks: Sequence[Any] | None = None,
) -> Program:
    """The block's active constraints and ``objective``, reusing all that has not changed.

    A caller that has found the active ``blocks`` may pass them.
    """
    compiler = block.__dict__.get("_compiler")
    if compiler is None:
        compiler = block.__dict__["_compiler"] = _Compiler()
    constraints = active_data(blocks or active_blocks(block), Constraint)
    system = compiler.system(constraints, 0 if objective is None else objective)
    return system.program(also_unknown)


def _same(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return len(first) == len(second) and all(map(operator.is_, first, second))


def _is_number(bound: Any) -> bool:
    return bound is None or type(bound) in native_numeric_types


def _bounded(constraint: Any, evaluate: bool = False) -> tuple[Any, Any, Any]:
    """Lower bound, body and upper bound. Pyomo refuses a bound that is NaN or an unknown."""
    try:
        return constraint.to_bounded_expression(evaluate)
    except ValueError as error:
        raise InputError(f"{constraint.name} has a bound that cannot be used. {error}") from None


def _variable_bounds(variables: Sequence[Any]) -> Bounds:
    try:
        pairs = variable_bounds(variables)
    except ValueError as error:
        raise InputError(f"A variable has a bound that cannot be used. {error}") from None
    return _checked_bounds(pairs, variables)


def _checked_bounds(pairs: Sequence[tuple[Any, Any]], owners: Sequence[Any]) -> Bounds:
    lower = np.array([-math.inf if bound is None else bound for bound, _ in pairs], dtype=float)
    upper = np.array([math.inf if bound is None else bound for _, bound in pairs], dtype=float)
    for place in np.flatnonzero(~((lower < math.inf) & (upper > -math.inf))).tolist():
        raise InputError(
            f"{owners[place].name} has the bounds {lower[place]:g} and {upper[place]:g}, which "
            "cannot be used. Give numbers, or None for no bound."
        )
    return Bounds(lower, upper)
