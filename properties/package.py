"""The IDAES property package, and checks over all the states of a model."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from idaes.core import Component, Phase, PhysicalParameterBlock, declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import units

from cryocycle.core.formula import pyomo_unit
from cryocycle.properties import state_block
from cryocycle.properties.fluid import get_fluid
from cryocycle.properties.phases import check_phases
from cryocycle.properties.state_array import StateArray
from cryocycle.solver.traversal import active_blocks

_BUILT = ("flow_mass", "pressure", "enth_mass", "temperature", "dens_mass")
# The units of the properties that IDAES has no standard name for.
_CUSTOM_UNITS = {
    "speed_sound": "m/s",
    "vapor_frac": "dimensionless",
    "equilibrium_quality": "dimensionless",
    "enth_mass_bubble": "J/kg",
    "enth_mass_dew": "J/kg",
}


@declare_process_block_class("FluidParameterBlock")
class FluidParameterBlockData(PhysicalParameterBlock):
    """A pure fluid's reference equation of state as plain Pyomo algebra, on a mass basis.

    To IDAES the fluid is one component in one phase, ``Mix``, even when it is wet. Hydrogen with
    ``has_para_fraction`` is two components, ``para`` and ``ortho``, so that stock units mix and
    split them.
    """

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare(
        "fluid", ConfigValue(default="helium", description="A name in FLUIDS, or a Fluid")
    )
    CONFIG.declare(
        "two_phase",
        ConfigValue(
            default=False,
            domain=Bool,
            description="Whether states may be wet, unless a state block says otherwise",
        ),
    )

    CONFIG.declare(
        "has_para_fraction",
        ConfigValue(
            default=False,
            domain=Bool,
            description="Whether hydrogen's para fraction is a state variable",
        ),
    )

    def build(self) -> None:
        super().build()
        self.fluid = get_fluid(self.config.fluid)
        self._state_block_class = state_block.FluidStateBlock  # type: ignore[attr-defined]
        self.Mix = Phase()
        if not self.config.has_para_fraction:
            self.add_component(self.fluid.name.replace("-", "_"), Component())
        elif self.fluid.para_fraction is None:
            raise ConfigurationError(f"{self.name}: {self.fluid} has no para fraction.")
        else:
            self.para, self.ortho = Component(), Component()

    def build_state_array(
        self,
        nodes: Iterable[Any],
        pressure: Callable[[Any], Any],
        enthalpy: Callable[[Any], Any],
        two_phase: bool | None = None,
        para_fraction: Callable[[Any], Any] | None = None,
    ) -> StateArray:
        """A block of states whose pressure, enthalpy and any para fraction are expressions."""
        if (para_fraction is not None) != self.config.has_para_fraction:
            raise ConfigurationError(
                f"A state array of {self.name} takes a para_fraction if, and only if, the package "
                "was built with has_para_fraction=True."
            )
        two_phase = self.config.two_phase if two_phase is None else two_phase
        return StateArray(self.fluid, nodes, pressure, enthalpy, two_phase, para_fraction)

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        metadata.add_default_units(
            {
                "time": units.s,
                "length": units.m,
                "mass": units.kg,
                "amount": units.mol,
                "temperature": units.K,
            }
        )
        properties: dict[str, dict[str, Any]] = {name: {"method": None} for name in _BUILT}
        properties |= {name: {"method": f"_add_{name}"} for name in state_block.ON_DEMAND}
        metadata.define_custom_properties(
            {
                name: properties.pop(name) | {"units": pyomo_unit(unit)}
                for name, unit in _CUSTOM_UNITS.items()
            }
        )
        metadata.add_properties(properties)


def _states_under(block: Any) -> Iterator[Any]:
    kinds = state_block.FluidStateBlockData, StateArray
    return (candidate for candidate in active_blocks(block) if isinstance(candidate, kinds))


def check_states(block: Any) -> None:
    """Raise ``StateError`` unless every fluid state in a solved block is a true one, in range."""
    check_phases([states.phases for states in _states_under(block)])


def state_margins(block: Any) -> list[Any]:
    """Smooth expressions of order one that are positive while a block's states are in range."""
    return [margin for states in _states_under(block) for margin in states.margins()]
