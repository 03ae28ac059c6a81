"""Physics written once: ``@law`` makes a function of SI numbers serve in Pyomo models too."""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from typing import Annotated, Any, get_args, get_origin

#: True while a law is being written out as algebra, when the laws it calls are plain functions.
expanding: ContextVar[bool] = ContextVar("expanding", default=False)


@dataclass(frozen=True, eq=False)
class Law:
    """A function with the units of its result and arguments. A constant argument has none."""

    function: Callable[..., Any]
    result_unit: str
    argument_units: tuple[str | None, ...]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Law":
        return self

    def __reduce__(self) -> tuple[Callable[[str, str], "Law"], tuple[str, str]]:
        return _find_law, (self.function.__module__, self.function.__qualname__)


def _find_law(module: str, name: str) -> Law:
    found: Law = attrgetter(f"{name}.law")(import_module(module))
    return found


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
