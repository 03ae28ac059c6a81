"""Compiles the time step, and the laws that it calls, with numba."""

import functools
import hashlib
import inspect
import math
from collections.abc import Callable
from typing import Any

from cryocycle.core import maths
from cryocycle.unitmodels.piston import laws, stepping

# No fastmath: it lets each version of numba round differently, and a ringing piston amplifies that.
_OPTIONS = {"error_model": "numpy"}


@functools.cache
def compiled_advance() -> Callable[..., int]:
    """``stepping.advance`` as machine code, from numba's cache on disk where there is one."""
    import numba
    from numba.extending import overload

    def register(function: Any, implementation: Any) -> None:
        options = _OPTIONS | {"forceinline": True}
        overload(function, jit_options=options, strict=False)(lambda *_: implementation)

    # A square root is rounded alike on every platform, and a power of one half is not.
    exact: dict[Any, Any] = {
        maths.sqrt: lambda x: math.sqrt(x),
        maths.smooth_abs: lambda x, width: math.sqrt(x * x + width * width),
    }
    for module in (laws, stepping):
        for function in vars(module).values():
            if inspect.isfunction(function):
                register(function, exact.get(function) or inspect.unwrap(function))

    # numba notices changes to this file only, and to what the function closes over.
    sources = "".join(map(inspect.getsource, (maths, laws, stepping)))
    fingerprint = hashlib.sha256(sources.encode()).hexdigest()

    def advance(design, state, tank, valve, tank_open, levels, end_time, steps):  # type: ignore[no-untyped-def]
        _ = fingerprint
        return stepping.advance(design, state, tank, valve, tank_open, levels, end_time, steps)

    try:
        return numba.njit(cache=True, **_OPTIONS)(advance)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(**_OPTIONS)(advance)
