"""What every other package shares: errors, named quantities and the way physics is written.

Importing this package loads neither Pyomo nor IDAES.
"""

from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import (
    CryocycleError,
    DesignWarning,
    InputError,
    NoSolutionError,
    StateError,
    TimeLimitError,
)

__all__ = [
    "CryocycleError",
    "DesignWarning",
    "InputError",
    "NoSolutionError",
    "StateError",
    "TimeLimitError",
    "time_limit",
]
