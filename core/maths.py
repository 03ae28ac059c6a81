"""Elementary and smoothed functions for floats, NumPy arrays, Pyomo and CasADi alike."""

import math
import sys
from collections.abc import Callable
from typing import Any


def _elementary(name: str) -> Callable[[Any], Any]:
    for_floats = getattr(math, name)

    def function(x: Any) -> Any:
        if isinstance(x, float | int):
            return for_floats(x)
        # Whichever library made x is already imported, so none is imported here.
        library = type(x).__module__.partition(".")[0]
        if library not in ("numpy", "casadi"):
            library = "pyomo.core.expr"
        return getattr(sys.modules[library], name)(x)

    function.__name__ = function.__qualname__ = name
    return function


exp = _elementary("exp")
log = _elementary("log")
log10 = _elementary("log10")
sqrt = _elementary("sqrt")
sin = _elementary("sin")
cos = _elementary("cos")
tan = _elementary("tan")
asin = _elementary("asin")
acos = _elementary("acos")
atan = _elementary("atan")
sinh = _elementary("sinh")
cosh = _elementary("cosh")
tanh = _elementary("tanh")


def casadi_of(*values: Any) -> Any:
    """The module ``casadi`` if it made any of the values, and otherwise None."""
    is_symbolic = any(type(x).__module__.startswith("casadi") for x in values)
    return sys.modules["casadi"] if is_symbolic else None


def fabs(x: Any) -> Any:
    """``abs(x)``, which CasADi's symbols lack before its version 3.8."""
    return casadi.fabs(x) if (casadi := casadi_of(x)) else abs(x)


def smooth_abs(x: Any, width: Any) -> Any:
    """``abs(x)``, rounded over ``width``; it is too large by at most ``width``, at zero."""
    return (x * x + width * width) ** 0.5


def smooth_max(a: Any, b: Any, width: Any) -> Any:
    """``max(a, b)``, too large by ``width / 2`` where they are equal and less elsewhere."""
    return (a + b + smooth_abs(a - b, width)) / 2


def smooth_min(a: Any, b: Any, width: Any) -> Any:
    """``min(a, b)``, too small by ``width / 2`` where they are equal and less elsewhere."""
    return (a + b - smooth_abs(a - b, width)) / 2


def smooth_step(x: Any, width: Any) -> Any:
    """0 for ``x`` well below ``-width``, 1 well above ``width``."""
    return (1 + tanh(x / width)) / 2
