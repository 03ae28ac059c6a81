"""Radau collocation over phases whose durations are unknown.

One ``ContinuousSet`` runs through the whole cycle, as ``timeline`` lays it out. Each rate is
multiplied by the pace at which time passes there.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.expr import is_constant
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.environ import Constraint, RangeSet, Set, TransformationFactory, Var

from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.piston import timeline
from cryocycle.unitmodels.piston.timeline import END, STROKES, phase_of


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
        return timeline.pace(s, self.duration, self.swing)

    def elapsed(self, s: float) -> Any:
        return timeline.elapsed(s, self.duration, self.swing)

    def carry(self, name: str, k: int) -> Any:
        """What a state gains between the end of phase ``k`` and the next, or None."""
        return None

    def slope(self, name: str, s: float) -> Any:
        """The derivative of a state along the axis, which its phase begins with the carry added."""
        rate = self.component(f"{name}_rate")[s]
        carry = self.carry(name, (phase_of(s) - 1) % END) if s in self._start_slopes else None
        return rate if carry is None else rate + self._start_slopes[s] * carry

    def _discretize(self, states: Mapping[str, str], elements: int, swings: bool) -> None:
        """Add the states, by name and unit, with their rates and the phases' durations."""
        ends = timeline.element_ends(elements, swings)
        self.progress = ContinuousSet(initialize=ends)
        for name, unit in states.items():
            state = self._add(name, unit, self.progress)
            self.add_component(f"{name}_rate", DerivativeVar(state, units=pyomo_unit(unit)))
        self.state_names = tuple(states)
        TransformationFactory("dae.collocation").apply_to(
            self, nfe=len(ends) - 1, ncp=len(timeline.RADAU_WEIGHTS), scheme="LAGRANGE-RADAU"
        )
        self.nodes = Set(initialize=list(self.progress)[1:])
        self.weights = dict(zip(self.nodes, timeline.quadrature_weights(ends), strict=True))
        self.phases = RangeSet(0, END - 1)
        self._start_slopes: dict[float, float] = {}
        for k in self.phases:
            first_element = self.nodes_of([k])[: len(timeline.RADAU_WEIGHTS)]
            self._start_slopes |= timeline.start_slopes([k, *first_element])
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
