"""The iteration between the shortcut model and the hardware that it knows only as numbers.

The shortcut model holds each rated quantity, such as a UA, at a value. The hardware is rated at the
streams that result, and the values move towards what it gives. Where a dimension is freed, one
quantity is not held, and the dimension is sized to give what the shortcut model finds for it.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.core.names import Range
from cryocycle.flowsheet.network.network import Network

#: The held values and the hardware's agree when they differ by less than this fraction.
TOLERANCE = 5e-3
_LEAST_RELAXATION = 0.1
#: The first step and the longest in sizing a dimension, in its logarithm.
_FIRST_STEP, _LONGEST_STEP, _MOST_STEPS = 0.05, 0.7, 12


def sizings(network: Network, inputs: Mapping[str, Any], late: Collection[str]) -> dict[str, str]:
    """The rated names that are not held, each with the freed dimension that is sized to it.

    Args:
        late: The given results of hardware. Each is met by a freed dimension of its own.
    """
    freed = [
        name
        for name in network.design_inputs
        if name in network.given and name not in inputs and name not in network.links
    ]
    tables = [name.partition(".")[0] for name in late]
    of_whole_plant = sum(not (t in network.units and network.units[t].paths) for t in tables)
    found: dict[str, str] = {}
    for table, unit in network.units.items():
        keys = [name.partition(".")[2] for name in freed if name.startswith(f"{table}.")]
        spare = sorted(keys, key=lambda key: len(unit.rated_by(key)))[tables.count(table) :]
        taken = min(of_whole_plant, len(spare))
        of_whole_plant -= taken
        for key in spare[taken:]:
            names = [f"{table}.{rated}" for rated in unit.rated_by(key)]
            names.sort(key=lambda name: not _is_given_drop(network, name, inputs))
            if name := next((name for name in names if name not in found), None):
                found[name] = f"{table}.{key}"
    return found


def _is_given_drop(network: Network, name: str, inputs: Mapping[str, Any]) -> bool:
    """Whether a rated name is a pressure drop that is written, or that given pressures set."""
    atoms = network.formulas[name].atoms
    return all(atom.key == "pressure" for atom in atoms) and (
        name in network.given or {a.name for a in atoms} <= network.known_pressures(inputs).keys()
    )


def size(dimension: Any, allowed: Range, rating: Callable[[], float], goal: float) -> None:
    """Move a dimension's variable by secant steps, until ``rating`` is nearest to ``goal``."""
    best, reached, step = dimension.value, rating(), _FIRST_STEP
    for _ in range(_MOST_STEPS):
        if min(best, reached, goal) <= 0 or math.isclose(reached, goal, rel_tol=TOLERANCE / 2):
            break
        dimension.set_value(trial := best * math.exp(step), skip_validation=True)
        try:
            found = rating() if trial in allowed else 0.0
        except (InputError, NoSolutionError):
            found = 0.0
        if found <= 0:
            step = -step if step == _FIRST_STEP else step / 3
            continue
        if found == reached:
            break
        slope = math.log(found / reached) / step
        if abs(math.log(found / goal)) < abs(math.log(reached / goal)):
            best, reached = trial, found
        step = min(max(math.log(goal / reached) / slope, -_LONGEST_STEP), _LONGEST_STEP)
    dimension.set_value(best, skip_validation=True)


class Relaxation:
    """Aitken's factor on a fixed-point step, which damps values that swing to and fro.

    Attributes:
        taken: The fraction of the last step that was taken. Whoever shortens a step sets it.
    """

    def __init__(self) -> None:
        self.taken = 1.0
        self._errors: np.ndarray | None = None

    def factor(self, held: Mapping[str, float], found: Mapping[str, float]) -> float:
        """What fraction of the way from ``held`` to ``found`` to go; 0 if they agree."""
        errors = np.array(
            [(x - held[n]) / max(abs(x), abs(held[n]), 1e-300) for n, x in found.items()]
        )
        if np.all(np.abs(errors) < TOLERANCE):
            return 0.0
        if self._errors is not None and (change := errors - self._errors) @ self._errors >= 0:
            self.taken = min(2 * self.taken, 1.0)
        elif self._errors is not None:
            best = -self.taken * (self._errors @ change) / (change @ change)
            self.taken = min(max(float(best), _LEAST_RELAXATION), 1.0)
        self._errors = errors
        return self.taken
