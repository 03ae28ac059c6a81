"""The start for a plant that knows its design point, as a frozen one does."""

import numpy as np

from cryocycle.flowsheet.network.laws import WithLaws
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.shortcut import Equation, Point, System
from cryocycle.flowsheet.network.starting import Shortcut


class DesignFirstShortcut(Shortcut):
    """Looks near the design point before it searches. There may be other steady states."""

    def solve(self, start: np.ndarray | None = None) -> Point:
        return super().solve(self._near_design() if start is None else start)

    def _near_design(self) -> np.ndarray | None:
        """The streams that best meet the balances, the given values and those of the design."""
        if not any(".design.temperature" in name for name in self.values):
            return None
        self._refuse_pressures()
        design = [
            Equation(unit.name, guess.formula, guess.value, guess.weight)
            for unit in self.network.units.values()
            if isinstance(unit, WithLaws)
            for guess in unit.law_guesses()
        ]
        equations = [*self.balances, *self.given, *design]
        hydraulic = [e for e in equations if all(map(self._is_hydraulic, e.formula.atoms))]
        x = self._first_vector()
        thermal = set(range(len(x))[self.unknowns.enthalpies]).intersection(self.free)
        x, _ = minimise(System(self.unknowns, hydraulic, set(self.free) - thermal), x, 40, 1e-4)
        x = self._with_known_states(x)
        for free in (thermal, self.free):
            x, _ = minimise(System(self.unknowns, equations, free), x, 20, 1e-3)
        return x
