"""Scaling factors: the model's own where it gives them, and otherwise from the Jacobian."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.environ import Suffix

from cryocycle.core.pyomo_internals import suffix_by_id
from cryocycle.solver.program import Program, compile_block
from cryocycle.solver.traversal import active_blocks

#: An objective is scaled down until its gradient is no steeper than this, as IPOPT would.
_STEEPEST_OBJECTIVE = 100.0


class Scaling(NamedTuple):
    """What to multiply each unknown and each row by. The objective is the last row.

    Attributes:
        slopes: For each row, the most that it changes when an unknown changes by its own size.
        sized: Which rows have an unknown whose size the model declares.
    """

    unknowns: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray
    sized: np.ndarray


class DeclaredFactors:
    """The ``scaling_factor`` suffixes of a model, for one program. A missing factor is NaN."""

    def __init__(
        self,
        block: Any,
        program: Program,
        objective: Any = None,
        blocks: Sequence[Any] | None = None,
    ) -> None:
        """A caller that has found the active ``blocks`` of ``block`` may pass them."""
        if blocks is None or block.model() is not block:
            blocks = active_blocks(block.model())
        factors: dict[int, float] = {}
        # An outer block's suffix overrides an inner one's, as it does in Pyomo.
        for member in reversed(blocks):
            suffix = member.__dict__.get("scaling_factor")
            if isinstance(suffix, Suffix) and suffix.active:
                factors.update(suffix_by_id(suffix))
        self._program = program
        self.unknowns = _lookup(factors, program.unknowns)
        self.rows = _lookup(factors, [*program.constraints, objective])

    def scaling_at(self, x: np.ndarray, declared_rows: bool = True) -> Scaling:
        """Scale each row so that a residual reads as a relative change of its leading unknown."""
        declared = np.isfinite(self.unknowns)
        unknowns = np.where(declared, self.unknowns, 1 / np.maximum(1, np.abs(x)))
        unknowns = 2.0 ** np.round(np.log2(unknowns))  # a power of two scales without rounding
        pattern = self._program.jacobian_pattern
        sizes = np.maximum(1 / unknowns, np.abs(x))
        with np.errstate(over="ignore"):
            slopes = np.abs(self._program.jacobian(x)) * sizes[pattern.columns]
        steepest = np.zeros(len(self.rows))
        np.maximum.at(steepest, pattern.rows, np.where(np.isfinite(slopes), slopes, 0))

        # A row may be flat by chance, so it is scaled up only if its unknowns' sizes are known.
        sized = np.zeros(len(self.rows), dtype=bool)
        sized[pattern.rows[declared[pattern.columns]]] = True
        rows = 1 / np.where(sized & (steepest > 0), steepest, np.maximum(steepest, 1))
        rows[-1] = 1 / max(steepest[-1] / _STEEPEST_OBJECTIVE, 1)
        if declared_rows:
            rows = np.where(np.isfinite(self.rows), self.rows, rows)
        return Scaling(unknowns, rows, steepest, sized)


def constraint_scaling_factors(block: Any) -> Iterator[tuple[Any, float]]:
    """Each active constraint of ``block`` with the factor that its present Jacobian suggests."""
    program = compile_block(block)
    x = np.nan_to_num(program.read())
    rows = DeclaredFactors(block, program).scaling_at(x, declared_rows=False).rows
    return zip(program.constraints, rows[:-1].tolist(), strict=True)


def _lookup(factors: dict[int, float], components: list[Any]) -> np.ndarray:
    found = np.abs(np.array([factors.get(id(c)) for c in components], dtype=float))
    return np.where((found > 0) & np.isfinite(found), found, np.nan)
