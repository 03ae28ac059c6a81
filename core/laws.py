"""Physics written once: ``@law`` makes a function of SI numbers serve in Pyomo models too."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

from cryocycle.core.law_record import Law, expanding


def _unit_of(annotation: Any) -> str | None:
    return get_args(annotation)[1] if get_origin(annotation) is Annotated else None


@functools.cache
def _is_pyomo(kind: type) -> bool:
    return hasattr(kind, "is_potentially_variable")


def law(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let a pure function of SI values take Pyomo expressions, with their units.

    The result and each numeric argument are annotated from ``cryocycle.core.dimensions``. Other
    arguments, such as a fluid or a count, are constants and must be hashable. The body uses
    arithmetic and ``cryocycle.core.maths``, and may branch on constants only.

    Called with floats or arrays, it is the function itself. Called with a Pyomo object, it returns
    a ``Formula``, which is ordinary algebra to Pyomo and a single node to our solver.
    """
    signature = inspect.signature(function)
    result_unit = _unit_of(signature.return_annotation)
    if result_unit is None:
        raise TypeError(f"{function.__qualname__} must annotate its result with a dimension.")
    units = tuple(_unit_of(p.annotation) for p in signature.parameters.values())
    declared = Law(function, result_unit, units)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        symbolic = any(map(_is_pyomo, map(type, (*args, *kwargs.values()))))
        if not symbolic or expanding.get():
            return function(*args, **kwargs)
        from cryocycle.core.formula import Formula

        if kwargs or len(args) != len(units):
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            args = bound.args
        return Formula(declared, args)

    call.law = declared  # type: ignore[attr-defined]
    return call
