"""Many fluid states on one block, for the profiles inside a unit."""

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.core.base.block import ScalarBlock
from pyomo.environ import Set

from cryocycle.properties.equilibrium import States
from cryocycle.properties.fluid import Fluid
from cryocycle.properties.phases import build_phases
from cryocycle.properties.state_block import FluidStateScaler


class StateArray(ScalarBlock):
    """``temperature[i]`` and ``dens_mass[i]`` at pressures and enthalpies given as expressions.

    It has no flows, ports or configuration, so a node costs a small part of a state block.
    Get one from ``FluidParameterBlock.build_state_array``.
    """

    default_scaler = FluidStateScaler

    def __init__(
        self,
        fluid: Fluid,
        nodes: Iterable[Any],
        pressure: Callable[[Any], Any],
        enthalpy: Callable[[Any], Any],
        two_phase: bool,
        para_fraction: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__(concrete=True)
        self.nodes = Set(initialize=list(nodes))
        pressures, enthalpies = ({i: rule(i) for i in self.nodes} for rule in (pressure, enthalpy))
        fractions = {i: para_fraction(i) for i in self.nodes} if para_fraction else None
        self.phases = build_phases(
            self, fluid, two_phase, (self.nodes,), pressures, enthalpies, fractions
        )

    def entr_mass(self, node: Any) -> Any:
        """The specific entropy at a node, as an expression."""
        return self.phases.mixed(self.phases.fluid.entropy, node)

    def states(self) -> States:
        """The exact states at the present pressures and enthalpies."""
        return self.phases.states()

    def estimate(self, pressure: Any = None, enthalpy: Any = None) -> None:
        """Set every variable, with no solver. Passing the nodes' values saves evaluating them.

        Para fractions are always those of their expressions.
        """
        self.phases.load(self.phases.states(pressure, enthalpy))

    def check(self) -> None:
        """Raise ``StateError`` for a node out of range, on a false root, or wet in one phase."""
        self.phases.check()

    def margins(self) -> list[Any]:
        """Expressions that are positive while both ends are inside the fluid's range."""
        return [*self.phases.margins(self.nodes.first()), *self.phases.margins(self.nodes.last())]
