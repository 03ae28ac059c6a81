"""The nodes and cells of an exchanger, as a block of its unit."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.block import ScalarBlock
from pyomo.environ import Constraint, Param, RangeSet, Var, quicksum

from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.exchanger import laws
from cryocycle.unitmodels.exchanger.composite import Curves, ExactProperties, Pass
from cryocycle.unitmodels.exchanger.mesh import Corner, Mesh
from cryocycle.unitmodels.recuperator.laws import difference

SIDES = ("hot", "cold")


class PassEnds(NamedTuple):
    """A pass as Pyomo expressions. ``pressure`` and ``enthalpy`` hold its cold and warm ends.

    ``conversion`` is the ``PassConversion`` of hydrogen that has a para fraction.
    """

    name: str
    package: Any
    two_phase: bool | None
    flow: Any
    pressure: tuple[Any, Any]
    enthalpy: tuple[Any, Any]
    duty: Any
    conversion: Any = None

    def on_floats(self) -> Pass:
        ends = (
            np.array([evaluate(self.flow)]),
            *(np.array([list(map(evaluate, ends))]) for ends in (self.pressure, self.enthalpy)),
        )
        if self.conversion is not None:
            return self.conversion.on_floats(ends)
        return Pass(ExactProperties(self.package.fluid), *ends)


def _along(ends: tuple[Any, Any], progress: Any) -> Any:
    if isinstance(progress, int):
        return ends[progress]
    return ends[0] + progress * (ends[1] - ends[0])


def fold(law: Callable[[Any, Any], Any], items: Sequence[Any]) -> Any:
    """``law`` over all the items, as a balanced tree."""
    half = len(items) // 2
    return law(fold(law, items[:half]), fold(law, items[half:])) if half else items[0]


class Profile(ScalarBlock):
    """The states of every pass at each node, and the temperature difference between the sides.

    Only the ``placement`` constraints depend on the mesh, so ``place`` can move the nodes of a
    built model.

    Attributes:
        states: The state array of each pass, by name.
        conductance: The UA that the curves need, as an expression.
        least_gap: Corners that are nearer together than this share a node, when it is next meshed.
    """

    def __init__(self, sides: Mapping[str, Sequence[PassEnds]], duty: Any, cells: int) -> None:
        super().__init__(concrete=True)
        self.sides, self.cells, self.least_gap = sides, cells, 0.0
        self.nodes = RangeSet(0, cells, doc="Cell boundaries, from the cold end")
        self.inner = RangeSet(1, cells - 1)
        self.position = Var(self.inner, doc="Fraction of the duty passed")
        self.log_difference = logs = Var(
            self.nodes, initialize=0, doc="Logarithm of the temperature difference in kelvin"
        )
        self.states: dict[str, Any] = {}
        shared = [each.name for passes in sides.values() if len(passes) > 1 for each in passes]
        if shared:
            self.span = Param(initialize=100, mutable=True, units=pyomo_unit("K"))
            self.reach = Var(
                shared, self.inner, initialize=0.5, doc="Progress of a pass, unclipped"
            )
            self.shared_temperature = Constraint(shared, self.inner)
        self._temperatures = {side: self._add_side(side) for side in SIDES}
        hot, cold = self._temperatures.values()
        self.node_difference = Constraint(
            self.nodes, rule={j: hot[j] - cold[j] == difference(logs[j]) for j in self.nodes}
        )
        self.placement = Constraint(self.inner)
        self.place(Mesh.even(cells))
        self.conductance = quicksum(
            laws.pair_conductance(
                duty, self.at(j), self.at(j + 2), *(logs[j + k] for k in range(3))
            )
            for j in range(0, cells, 2)
        )

    def at(self, node: int) -> Any:
        """The position of a node."""
        return node // self.cells if node in (0, self.cells) else self.position[node]

    def progress(self, each: PassEnds, node: int) -> Any:
        """How far a pass has got at a node."""
        if node in (0, self.cells) or (each.name, node) not in getattr(self, "reach", ()):
            return self.at(node)
        return laws.progress(self.reach[each.name, node])

    def _add_side(self, side: str) -> list[Any]:
        """Add a side's states, and return its temperature at each node."""
        passes = self.sides[side]
        for each in passes:
            along = {j: self.progress(each, j) for j in self.nodes}
            self.states[each.name] = each.package.build_state_array(
                self.nodes,
                pressure=lambda j, each=each, along=along: _along(each.pressure, along[j]),
                enthalpy=lambda j, each=each, along=along: _along(each.enthalpy, along[j]),
                two_phase=each.two_phase,
                para_fraction=each.conversion and each.conversion.add_nodes(self.nodes),
            )
            self.add_component(f"{each.name}_states", self.states[each.name])
            if each.conversion is not None:
                each.conversion.add_equations(self.states[each.name], along)
        own = [self.states[each.name].temperature for each in passes]
        if len(passes) == 1:
            return list(own[0].values())

        shared = Var(self.inner, units=pyomo_unit("K"), doc=f"Temperature of the {side} side")
        self.add_component(f"{side}_temperature", shared)
        for each, temperature in zip(passes, own, strict=True):
            for j in self.inner:
                on_curve = temperature[j]
                if each.conversion is not None:
                    on_curve = each.conversion.on_curve(on_curve, self.progress(each, j))
                self.shared_temperature[each.name, j] = shared[j] == laws.side_temperature(
                    on_curve, self.reach[each.name, j], self.span
                )
        passed = {
            j: quicksum(each.duty * (self.progress(each, j) - self.position[j]) for each in passes)
            == 0 * pyomo_unit("W")
            for j in self.inner
        }
        self.add_component(f"{side}_composite", Constraint(self.inner, rule=passed))
        return [
            functools.reduce(laws.colder, (temperature[0] for temperature in own)),
            *shared.values(),
            functools.reduce(laws.warmer, (temperature[self.cells] for temperature in own)),
        ]

    def temperatures(self, side: str) -> list[Any]:
        return self._temperatures[side]

    def place(self, mesh: Mesh) -> None:
        """Write the equations that put each node where ``mesh`` has it."""
        x, self.mesh = mesh.positions, mesh
        for first, last in pairwise([0, *mesh.corners, self.cells]):
            if first:
                self.placement[first] = self._on_corner(first, mesh.corners[first])
            if upright := self._upright_side(mesh, first, last):
                t = self._temperatures[upright]
                self.placement[first + 1] = 2 * t[first + 1] == t[first] + t[last]
                continue
            width = x[last] - x[first]
            for j in range(first + 1, last):
                part = (x[j] - x[first]) / width if width > 1e-9 else (j - first) / (last - first)
                self.placement[j] = self.position[j] == _along(
                    (self.at(first), self.at(last)), part
                )

    def _upright_side(self, mesh: Mesh, first: int, last: int) -> str | None:
        """The side, if any, whose temperature jumps between two corners at nearly one position."""
        start, end = mesh.corners.get(first), mesh.corners.get(last)
        if not (start and end and start.side == end.side and last - first == 2):
            return None
        is_narrow = end.position - start.position < 1e-3
        return start.side if is_narrow and len(self.sides[start.side]) > 1 else None

    def _on_corner(self, node: int, corner: Corner) -> Any:
        passes = self.sides[corner.side]
        each = passes[corner.index]
        reach = self.position[node] if len(passes) == 1 else self.reach[each.name, node]
        if corner.cause.endswith("end"):
            return reach == corner.progress
        line = self.states[each.name].phases.saturated_enthalpies(node)[corner.cause == "dew"]
        return _along(each.enthalpy, reach) == line

    def load(self, curves: Curves, pinch: float) -> None:
        """Set every variable from exact curves, moved apart to a positive ``pinch``."""
        at = np.array([self.mesh.positions])
        for variable, position in zip(self.position.values(), at[0, 1:-1], strict=True):
            suggest(variable, position)
        hot, cold = (self._load_side(side, curves, at) for side in SIDES)
        differences = np.maximum(hot - cold - min(curves.pinch[0], (hot - cold).min()), 0) + pinch
        for variable, number in zip(self.log_difference.values(), differences, strict=True):
            suggest(variable, math.log(number))

    def _load_side(self, name: str, curves: Curves, at: np.ndarray) -> np.ndarray:
        side, passes = getattr(curves, name), self.sides[name]
        progress, shared = np.vstack(side.progress_at(at)), side.temperature_at(at)[0]
        progress[:, 0], progress[:, -1] = 0, 1
        for node, corner in self.mesh.corners.items():
            if corner.side == name:
                progress[corner.index, node], shared[node] = corner.progress, corner.temperature
        for first, last in pairwise(self.mesh.corners):
            if self._upright_side(self.mesh, first, last) == name:
                shared[first + 1] = (shared[first] + shared[last]) / 2
        own = []
        for each, on_floats, x in zip(passes, side.passes, progress, strict=True):
            if each.conversion is not None:
                each.conversion.load(on_floats, x)
            self.states[each.name].estimate(*(row[0] for row in on_floats.conditions(x[None])))
            own.append(np.array([t.value for t in self.states[each.name].temperature.values()]))
        if len(passes) == 1:
            return own[0]

        span = float(curves.hot.temperature.max() - curves.cold.temperature.min())
        self.span.set_value(span := max(span, 1e-3))
        for each, x, temperature in zip(passes, progress, own, strict=True):
            beyond = np.where((x < 1e-9) | (x > 1 - 1e-9), (shared - temperature) / span, 0)
            for j in self.inner:
                suggest(self.reach[each.name, j], x[j] + beyond[j])
        for j, variable in self.component(f"{name}_temperature").items():
            suggest(variable, shared[j])
        return shared
