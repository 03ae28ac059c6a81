"""The floating-piston expander of Hogan (2012), and what a controller of your own needs."""

from cryocycle.unitmodels.piston.commands import Command, Until
from cryocycle.unitmodels.piston.controller import Controller, Reading

__all__ = ["Command", "Controller", "Reading", "Until"]
