"""IPOPT for Pyomo models, with no executable, compiler or IDAES extension.

Importing this package registers the solver with Pyomo's ``SolverFactory`` as ``SOLVER_NAME``.
"""

from cryocycle.solver.diagnostics import NumericalReport, diagnose
from cryocycle.solver.interface import SOLVER_NAME, IpoptSolver, get_solver

__all__ = ["SOLVER_NAME", "IpoptSolver", "NumericalReport", "diagnose", "get_solver"]
