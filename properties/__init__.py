"""Fluids and solids: plain functions for states, and an IDAES property package."""

from typing import TYPE_CHECKING, Any

from cryocycle.core.lazy import lazy_exports
from cryocycle.properties import bracketed_flash
from cryocycle.properties.equilibrium import State
from cryocycle.properties.fluid import FLUIDS, Fluid, conversion_heat, get_fluid, state
from cryocycle.properties.ortho_para import equilibrium_para_fraction

if TYPE_CHECKING:
    from cryocycle.properties.package import check_states, state_margins

    FluidParameterBlock: Any

__all__ = [
    "FLUIDS",
    "Fluid",
    "FluidParameterBlock",
    "State",
    "check_states",
    "conversion_heat",
    "equilibrium_para_fraction",
    "get_fluid",
    "state",
    "state_margins",
]

#: The module's name in release 0.1.
searches = bracketed_flash

__getattr__ = lazy_exports(
    __name__, dict.fromkeys(("FluidParameterBlock", "check_states", "state_margins"), "package")
)
