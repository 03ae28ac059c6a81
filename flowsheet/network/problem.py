"""The equations that a network's given values make of its shortcut model."""

from collections.abc import Mapping

import numpy as np

from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.limits import Limit, limits, refusal
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.shortcut import Equation, Point, Unknowns
from cryocycle.properties import Fluid

#: A search that cannot yet meet everything should stay among plants that could exist. So balances
#: of mass and pressure weigh most, then those of energy with efficiencies, and then other values.
_HYDRAULIC_WEIGHT, _ENERGY_WEIGHT = 10.0, 3.0
#: By how much of its size a solution may break a limit: the error of the tables, if they enter it.
_ROUND_OFF, _TABLE_ERROR = 1e-6, 3e-4


class Problem:
    """The shortcut model of a network whose named quantities have ``values``.

    Attributes:
        pinned: The unknowns that are given themselves, by their places in the vector.
        given: An equation for each other value, and for each "same as".
        penalties: The ``limits``, as equations that count only where they are broken.
    """

    def __init__(
        self, network: Network, fluids: Mapping[str, Fluid], values: Mapping[str, float]
    ) -> None:
        self.network, self.fluids = network, fluids
        self.unknowns = unknowns = Unknowns(network, fluids)
        formulas = network.formulas
        self.values = values = {name: x for name, x in values.items() if name in formulas}
        self.pinned: dict[int, float] = {}
        self.given: list[Equation] = []
        for name, number in values.items():
            formula = formulas[name]
            index = unknowns.row[formula.atoms[0]] if len(formula.atoms) == 1 else None
            if isinstance(formula, f.Sum) and index is not None and index < len(unknowns.atoms):
                self.pinned[index] = number / formula.terms[formula.atoms[0]]
            else:
                is_balance = not number or name.endswith("efficiency")
                self.given.append(Equation(name, formula, number, _weight(formula, is_balance)))
        self.given += [
            Equation(name, formulas[name], values.get(other, formulas[other]))
            for name, other in network.links.items()
            if name in formulas and other in formulas
        ]
        self.balances = [
            Equation(unit.name, formula, x, _weight(formula, True))
            for unit, formula, x in network.balances
        ]
        self.limits = limits(network, fluids, values)
        self.penalties = [Equation(m.name, m.formula, m.bound, 1.0, m.side) for m in self.limits]
        self.free = {index for index in range(len(unknowns.atoms)) if index not in self.pinned}
        #: The full name of each unknown.
        self.names = [
            atom.name if atom.key == f.PARAMETER else f"{atom.name}.{atom.key}"
            for atom in unknowns.atoms
        ]

    def point(self, x: np.ndarray) -> Point:
        return Point(self.unknowns, x[:, None])

    def value(self, point: Point, name: str) -> float:
        return float(np.ravel(self.network.formulas[name].value(point))[0])

    def is_hydraulic(self, formula: f.Formula) -> bool:
        """Whether a formula reads only flows, pressures and parameters that are given."""
        return all(
            self.unknowns.row[atom] in self.pinned
            if atom.key == f.PARAMETER
            else _is_hydraulic(atom)
            for atom in formula.atoms
        )

    def saturated(self) -> dict[str, float]:
        """The streams whose quality is known, each with it."""
        given = {n.partition(".")[0]: x for n, x in self.values.items() if n.endswith(".quality")}
        return given | {s: x for u in self.network.units.values() for s, x in u.saturated().items()}

    def breaks(self, point: Point, limit: Limit) -> bool:
        formula = limit.formula
        if limit.kind == "flow" and self.network.needs_flow(stream := formula.atoms[0].name):
            return self._has_stopped(point, stream)
        excess = -limit.side * formula.residual(point, limit.bound)[0] / formula.size(point)
        return bool(excess > (_ROUND_OFF if self.is_hydraulic(formula) else _TABLE_ERROR))

    def _has_stopped(self, point: Point, stream: str) -> bool:
        """Whether a flow is nothing beside others of its circuit, or beside those that set it."""
        network, circuit = self.network, self.network.circuit_of[stream].streams

        def moles(name: str) -> float:
            return float(f.flow(name).value(point)[0] * self.fluids[name].gas_constant)

        if moles(stream) < 0.1 * _ROUND_OFF * max(map(moles, circuit)):
            return True
        unit = network.destination.get(stream)
        if unit is None or any(f"{name}.flow" in self.values for name in circuit):
            return False
        return moles(stream) < _ROUND_OFF * max(map(moles, unit.inlets))

    def reason(self, point: Point, limit: Limit) -> str:
        """Why no plant can be at a point that breaks ``limit``."""
        return refusal(self.network, self.fluids, limit, lambda name: self.value(point, name))


def _is_hydraulic(atom: f.Atom) -> bool:
    return atom.key in ("flow", "pressure")


def _weight(formula: f.Formula, is_balance: bool) -> float:
    if all(map(_is_hydraulic, formula.atoms)):
        return _HYDRAULIC_WEIGHT
    return _ENERGY_WEIGHT if is_balance else 1.0
