"""Values, Jacobian and Hessian of translated rows, with one call for all terms of a form."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cryocycle.solver.term_functions import TermFunction
from cryocycle.solver.translation import Row


class Group(NamedTuple):
    """All the terms that share one function. Each array has a row for each term."""

    function: TermFunction
    rows: np.ndarray
    coefficients: np.ndarray
    slots: np.ndarray


def group_terms(rows: Sequence[Row]) -> list[Group]:
    members = defaultdict(list)
    for index, row in enumerate(rows):
        for function, coefficient, slots in row.terms:
            members[function].append((index, coefficient, slots))
    groups = []
    for function, terms in members.items():
        indices, coefficients, all_slots = zip(*terms, strict=True)
        table = np.array(all_slots, dtype=np.intp).reshape(len(terms), function.size)
        groups.append(
            Group(function, np.array(indices), np.array(coefficients, dtype=float), table)
        )
    return groups


class Kernel:
    """The derivatives of one order of every term, over the slots that have a column.

    Attributes:
        rows: The row that each value adds to.
        columns: For each differentiation, the column that each value belongs to.
    """

    def __init__(self, groups: Sequence[Group], order: int, column_of_slot: np.ndarray) -> None:
        used = []
        for group in groups:
            columns = column_of_slot[group.slots]
            unknowns = tuple(np.flatnonzero((columns >= 0).any(axis=0)).tolist())
            if order == 0 or unknowns:
                derivative = group.function.derivative(order, unknowns)
                if derivative.inputs.shape[1]:
                    used.append((group, derivative, columns))

        none = np.empty(0, dtype=np.intp)
        self._slots = np.concatenate([none, *(group.slots.ravel() for group, _, _ in used)])
        self._inputs = np.empty(len(self._slots))
        self._outputs = np.empty(sum(len(g.rows) * d.inputs.shape[1] for g, d, _ in used))
        self._calls = []
        rows, coefficients, all_columns = [none], [np.empty(0)], [none.reshape(order, 0)]
        read = written = 0
        for group, (function, inputs), columns in used:
            count, width = len(group.rows), inputs.shape[1]
            mapped = function.map(count) if count > 1 else function
            # Buffers let CasADi read and write our arrays in place, with no conversion per call.
            buffer, call = mapped.buffer()
            buffer.set_arg(0, self._inputs[read : read + group.slots.size].data)
            buffer.set_res(0, self._outputs[written : written + count * width].data)
            self._calls.append((call, buffer, mapped))
            read, written = read + group.slots.size, written + count * width
            rows.append(np.repeat(group.rows, width))
            coefficients.append(np.repeat(group.coefficients, width))
            all_columns.append(columns[:, inputs].transpose(1, 0, 2).reshape(order, count * width))

        # A slot can be unknown in one term of a group and fixed in another.
        every_column = np.concatenate(all_columns, axis=1)
        self._kept = np.flatnonzero((every_column >= 0).all(axis=0))
        self._coefficients = np.concatenate(coefficients)[self._kept]
        self.rows = np.concatenate(rows)[self._kept]
        self.columns = every_column[:, self._kept]

    def __call__(self, slot_values: np.ndarray) -> np.ndarray:
        np.take(slot_values, self._slots, out=self._inputs)
        for call, _, _ in self._calls:
            call()
        with np.errstate(invalid="ignore", over="ignore"):
            return self._outputs[self._kept] * self._coefficients


class Pattern:
    """The distinct places in a sparse matrix that many values add to, in row order."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, width: int) -> None:
        places, self._place_of_value = np.unique(rows * width + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, max(width, 1))

    def add_up(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._place_of_value, values, minlength=len(self.rows)).astype(float)
