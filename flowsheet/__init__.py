"""Cycles and machines wired from the unit models, and how each is solved and optimised."""

import sys

from cryocycle.flowsheet.moved import MovedModules

sys.meta_path.insert(0, MovedModules())
