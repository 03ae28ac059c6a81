"""Case files, the bundled cases, and the studies that run on them.

Importing this package and loading a case import neither Pyomo nor IDAES; the first solve does.
"""

from cryocycle.cases.case import Case, load
from cryocycle.cases.fit_result import FitResult
from cryocycle.cases.result import OptimizedResult, Result

__all__ = ["Case", "FitResult", "OptimizedResult", "Result", "load"]
