"""The para fraction along one pass of an exchanger, as a block of its unit."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.base.block import ScalarBlock
from pyomo.environ import Constraint, Var

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import pyomo_unit
from cryocycle.properties.fluid import EQUILIBRIUM
from cryocycle.properties.ortho_para import equilibrium_para_fraction
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.exchanger import conversion

KINETIC = "kinetic"


class PassConversion(ScalarBlock):
    """Ties the para fraction at a pass's nodes and its outlet to that at its inlet.

    Args:
        catalyst: None, ``"equilibrium"`` or ``"kinetic"``. The last adds ``volume``, to be fixed.
        is_shared: Whether the pass's side has other passes.
    """

    def __init__(
        self, inlet: Any, outlet: Any, catalyst: str | None, is_hot: bool, is_shared: bool
    ) -> None:
        super().__init__(concrete=True)
        self._ends, self.catalyst = (inlet, outlet), catalyst
        self.is_hot, self.is_shared = is_hot, is_shared
        if catalyst == KINETIC:
            self.volume = Var(units=pyomo_unit("m**3"), doc="Packed volume of catalyst")

    def add_nodes(self, nodes: Any) -> Callable[[int], Any]:
        """The para fraction at each node."""
        if self.catalyst is None:
            return lambda _: self._ends[0].para_fraction
        self.para_fraction = Var(nodes, initialize=0.5, doc="Para fraction")
        return self.para_fraction.__getitem__

    def add_equations(self, states: Any, progress: Mapping[int, Any]) -> None:
        inlet, outlet = self._ends
        leaving, t, rho = inlet.para_fraction, states.temperature, states.dens_mass
        if self.catalyst == EQUILIBRIUM:
            rule = {j: x == equilibrium_para_fraction(t[j]) for j, x in self.para_fraction.items()}
            self.equilibrium = Constraint(states.nodes, rule=rule)
            leaving = equilibrium_para_fraction(outlet.temperature)
        elif self.catalyst == KINETIC:
            x, order = self.para_fraction, sorted(progress, reverse=self.is_hot)
            rule = {order[0]: x[order[0]] == inlet.para_fraction}
            for i, j in pairwise(order):
                ends = t[i], t[j], rho[i], rho[j]
                bed = self.volume, progress[j] - progress[i], inlet.flow_mass
                rule[j] = x[j] == conversion.catalytic_step(x[i], *ends, *bed)
            self.kinetics = Constraint(states.nodes, rule=rule)
            leaving = x[order[-1]]
        self.para_balance = Constraint(expr=outlet.para_fraction == leaving)

    def on_curve(self, temperature: Any, progress: Any) -> Any:
        """The temperature that the pass has on a curve that it shares."""
        if self.catalyst != KINETIC:
            return temperature
        inlet = self._ends[0].temperature
        return conversion.curve_temperature(self.is_hot, temperature, inlet, progress)

    def numbers(self) -> tuple[float, ...]:
        """What ``on_floats`` depends on."""
        volume = self.volume.value if self.catalyst == KINETIC else 0.0
        return self._ends[0].para_fraction.value, volume

    def on_floats(self, ends: Any, isobars: Any = conversion.ExactParaIsobars) -> Any:
        entering, volume = self.numbers()
        if volume is None:
            raise NoSolutionError(f"Fix {self.volume.name}.")
        catalyst = np.array([volume]) if self.catalyst == KINETIC else self.catalyst
        return conversion.para_pass(
            isobars,
            ends,
            np.array([entering]),
            catalyst,
            is_hot=self.is_hot,
            is_shared=self.is_shared,
        )

    def load(self, on_floats: Any, progress: np.ndarray) -> None:
        if self.catalyst is not None:
            fractions = on_floats.para_fraction(progress[None])[0]
            for variable, number in zip(self.para_fraction.values(), fractions, strict=True):
                suggest(variable, number)

    def error(self, on_floats: Any) -> float:
        """How far the cells leave the outlet's para fraction from that of a fine integration."""
        if self.catalyst != KINETIC:
            return 0.0
        exact = conversion.leaving_fraction(on_floats, self.is_hot)[0]
        return float(abs(exact - self._ends[1].para_fraction.value))

    def check(self, place: str) -> None:
        """Refuse a pass whose conversion outweighs its duty, if it has to share a curve."""
        entering, leaving = (end.temperature.value for end in self._ends)
        if self.catalyst == KINETIC and self.is_shared and (leaving > entering) == self.is_hot:
            raise NoSolutionError(
                f"Conversion takes {place} from {entering:.5g} to {leaving:.5g} K, against the way "
                "of the other passes of its side. Give it an exchanger or a converter of its own."
            )

    def profile(self, on_floats: Any) -> dict[str, list[float]]:
        """The ``temperature`` and ``para_fraction`` along the pass, from its inlet."""
        along = np.linspace(0, 1, 41)[None]
        progress = 1 - along if self.is_hot else along
        temperatures = conversion.FrozenPass.temperature(on_floats, progress)
        return {
            "temperature": temperatures[0].tolist(),
            "para_fraction": on_floats.para_fraction(progress)[0].tolist(),
        }
