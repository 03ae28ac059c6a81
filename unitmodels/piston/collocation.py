"""Radau collocation over phases whose durations are unknown.

One ``ContinuousSet`` runs through the whole cycle. Phase ``k`` is the stretch from ``k`` to
``k + 1``, whatever its duration, so each rate is multiplied by the time that passes per unit of
the axis. A blow leaves the piston in full swing, and the first half of the following stroke's
stretch covers only those few milliseconds.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Final

from pyomo.core.base.block import BlockData
from pyomo.core.expr import is_constant
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.environ import Constraint, RangeSet, Set, TransformationFactory, Var

from cryocycle.core.dimensions import Time
from cryocycle.core.formula import pyomo_unit
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs
from cryocycle.unitmodels.piston.commands import BLOWS, END, STROKES

#: The quadrature weights of three-point Radau collocation, which damps ringing it cannot resolve.
RADAU_WEIGHTS: Final = ((16 - math.sqrt(6)) / 36, (16 + math.sqrt(6)) / 36, 1 / 9)


def element_ends(elements: int, swings: bool) -> list[float]:
    """The ends of ``elements`` finite elements in each phase, and as many in each swing.

    Without swings the valves are linear, and each levelling is a long exponential that needs more.
    """
    stroke, other = (2 * elements, elements) if swings else (elements, 2 * elements - 1)
    ends = [0.0]
    for phase in range(END):
        count = stroke if phase in STROKES else other
        ends += [round(phase + k / count, 6) for k in range(1, count + 1)]
    return ends


def quadrature_weights(ends: list[float]) -> list[float]:
    """The weight of each collocation point."""
    return [(b - a) * weight for a, b in itertools.pairwise(ends) for weight in RADAU_WEIGHTS]


def phase_of(s: float) -> int:
    """The phase of a point. A phase includes its end, but not its start."""
    return math.ceil(s) - 1


def in_swing(s: float) -> bool:
    return phase_of(s) in STROKES and s - phase_of(s) <= 0.5


def is_slow(s: float) -> bool:
    """Whether ``s`` lies outside the blows and their swings."""
    return phase_of(s) not in BLOWS and not in_swing(s)


@law
def swing_span(stroke: Time, swing: Time) -> Time:
    """The time that the first half of a stroke's stretch covers: at most half the stroke."""
    return stroke * swing / smooth_abs(stroke, 2 * swing)


def pace(s: float, durations: Any, swings: Any) -> Any:
    """The time that passes per unit of the axis at ``s``. Both arguments are by phase."""
    k = phase_of(s)
    if k not in swings:
        return durations[k]
    span = swing_span(durations[k], swings[k])
    return 2 * span if in_swing(s) else 2 * (durations[k] - span)


def elapsed(s: float, durations: Any, swings: Any) -> Any:
    """The time since the start of the phase."""
    k = phase_of(s)
    if s == k + 1:
        return durations[k]
    if k in swings and not in_swing(s):
        return durations[k] - (k + 1 - s) * pace(s, durations, swings)
    return (s - k) * pace(s, durations, swings)


class CollocatedData(BlockData):
    """A block whose states follow ``progress``, and whose equations hold at its ``nodes``."""

    def nodes_of(self, phases: Iterable[int]) -> list[float]:
        wanted = set(phases)
        return [s for s in self.nodes if phase_of(s) in wanted]

    def integral(self, rate: Callable[[float], Any], nodes: Iterable[float] | None = None) -> Any:
        """The integral of ``rate`` over time, through the whole cycle or the given nodes."""
        return sum(
            self.weights[s] * self.pace(s) * rate(s)
            for s in (self.nodes if nodes is None else nodes)
        )

    def pace(self, s: float) -> Any:
        return pace(s, self.duration, self.swing)

    def elapsed(self, s: float) -> Any:
        return elapsed(s, self.duration, self.swing)

    def slope(self, name: str, s: float) -> Any:
        """The derivative of a state along the axis."""
        return self.component(f"{name}_rate")[s]

    def _discretize(self, states: Mapping[str, str], elements: int, swings: bool) -> None:
        """Add the states, by name and unit, with their rates and the phases' durations."""
        ends = element_ends(elements, swings)
        self.progress = ContinuousSet(initialize=ends)
        for name, unit in states.items():
            state = self._add(name, unit, self.progress)
            self.add_component(f"{name}_rate", DerivativeVar(state, units=pyomo_unit(unit)))
        self.state_names = tuple(states)
        TransformationFactory("dae.collocation").apply_to(
            self, nfe=len(ends) - 1, ncp=len(RADAU_WEIGHTS), scheme="LAGRANGE-RADAU"
        )
        self.nodes = Set(initialize=list(self.progress)[1:])
        self.weights = dict(zip(self.nodes, quadrature_weights(ends), strict=True))
        self.phases = RangeSet(0, END - 1)
        self._add("duration", "s", self.phases)
        self._add("swing", "s", STROKES if swings else ())

    def _add(self, name: str, unit: str, *index: Any, **options: Any) -> Any:
        self.add_component(name, variable := Var(*index, units=pyomo_unit(unit), **options))
        return variable

    def _equate_nodes(
        self, name: str, rule: Callable[[float], Any], nodes: Iterable[float] | None = None
    ) -> None:
        index = self.nodes if nodes is None else list(nodes)
        self.add_component(name, Constraint(index, rule=lambda _, s: rule(s)))

    def _define(
        self, name: str, unit: str, rule: Callable[[float], Any], nodes: Any = None
    ) -> None:
        """Add a variable at each node, and the equation that gives it."""
        variable = self._add(name, unit, self.nodes if nodes is None else nodes)
        self._equate_nodes(f"{name}_equation", lambda s: variable[s] == rule(s), nodes)

    def _add_rate(
        self, name: str, rate: Callable[[float], Any], work: Callable[[float], Any] = lambda _: 0
    ) -> None:
        def balance(s: float) -> Any:
            change = rate(s)
            if not is_constant(change):  # A plain zero has no unit to multiply.
                change = self.pace(s) * change
            return self.slope(name, s) == change + work(s)

        self._equate_nodes(f"{name}_balance", balance)
