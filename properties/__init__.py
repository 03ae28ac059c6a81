"""Fluids and solids: plain functions for states, and an IDAES property package."""

from cryocycle.properties.equilibrium import State
from cryocycle.properties.fluid import FLUIDS, Fluid, conversion_heat, get_fluid, state

__all__ = ["FLUIDS", "Fluid", "State", "conversion_heat", "get_fluid", "state"]
