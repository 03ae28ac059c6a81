"""The start for a plant that knows its design point, as a frozen one does."""

import numpy as np

from cryocycle.flowsheet.network import first_guesses as first
from cryocycle.flowsheet.network.laws import WithLaws
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.shortcut import Equation, Point, System
from cryocycle.flowsheet.network.starting import Shortcut


class DesignFirstShortcut(Shortcut):
    """Looks near the design point before it searches. There may be other steady states."""

    def solve(self, start: np.ndarray | None = None) -> Point:
        if not any(".design.temperature" in name for name in self.values):
            return super().solve(start)
        self._refuse_pressures()
        near = self._finish(self._near_design() if start is None else start)
        if near.is_near_miss:
            return self.point(near.x)
        return super().solve(None if start is None else self._near_design())

    def _near_design(self) -> np.ndarray:
        """The streams that best meet the balances, the given values and those of the design."""
        design = [
            Equation(unit.name, guess.formula, guess.value, guess.weight)
            for unit in self.network.units.values()
            if isinstance(unit, WithLaws)
            for guess in unit.law_guesses()
        ]
        unknowns, equations = self.unknowns, [*self.balances, *self.given, *design]
        hydraulic = [equation for equation in equations if self.is_hydraulic(equation.formula)]
        x = first.first_vector(self)
        thermal = self.free & {*range(len(x))[unknowns.enthalpies], *unknowns.para.values()}
        x, _ = minimise(System(unknowns, hydraulic, self.free - thermal), x, 40, 1e-4)
        x = first.with_known_states(self, x)
        for free in (thermal, self.free):
            x, _ = minimise(System(unknowns, equations, free), x, 20, 1e-3)
        return x
