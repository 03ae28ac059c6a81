"""The algebra of the shortcut model: quantities as functions of the streams, on floats.

The unknowns are the flow, pressure and enthalpy of each stream, and a few parameters of units.
Everything else is a ``Formula`` of them. A formula tells which unknowns it reads, which is all that
the check of a specification needs, and evaluates itself at a ``Point``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol


class Atom(NamedTuple):
    """A property of a stream, or a ``parameter`` by its full name."""

    key: str
    name: str


#: The keys of a stream's unknowns, and of the properties that every point works out from them.
STATE_KEYS = ("flow", "pressure", "enthalpy")
DERIVED_KEYS = ("temperature", "quality", "energy")
PARAMETER = "parameter"


class Point(Protocol):
    """Several sets of values of the unknowns. Every value is an array with an entry for each."""

    #: What formulas have worked out here, and share.
    cache: dict[Any, Any]

    def __getitem__(self, atom: Atom) -> Any: ...

    def size(self, atom: Atom) -> float:
        """The scale against which an error in ``atom`` counts, at the first set of values."""

    def properties(self, stream: str) -> Any:
        """The ``PropertyTable`` of a stream."""

    def isobars(self, stream: str) -> Any:
        """That table at the stream's pressure, and at its para fraction if it has one."""

    def has_para_fraction(self, stream: str) -> bool: ...


class Formula(ABC):
    """A quantity of the shortcut model."""

    atoms: tuple[Atom, ...]

    @abstractmethod
    def value(self, point: Point) -> Any: ...

    @abstractmethod
    def size(self, point: Point) -> float:
        """The scale of ``residual``."""

    def residual(self, point: Point, target: Any) -> Any:
        """What is zero where the value is ``target``, and positive where it is greater."""
        return self.value(point) - target


class Sum(Formula):
    """Atoms, each times a number."""

    def __init__(self, terms: Mapping[Atom, float] | None = None) -> None:
        self.terms = {atom: factor for atom, factor in (terms or {}).items() if factor}
        self.atoms = tuple(self.terms)

    def __add__(self, other: "Sum") -> "Sum":
        atoms = dict.fromkeys([*self.terms, *other.terms])
        return Sum({a: self.terms.get(a, 0) + other.terms.get(a, 0) for a in atoms})

    def __rmul__(self, factor: float) -> "Sum":
        return Sum({atom: factor * own for atom, own in self.terms.items()})

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -1 * other

    def value(self, point: Point) -> Any:
        return sum(factor * point[atom] for atom, factor in self.terms.items())

    def size(self, point: Point) -> float:
        return max((abs(f) * point.size(atom) for atom, f in self.terms.items()), default=1.0)


class Function(Formula):
    """Any function of some atoms.

    Args:
        like: A formula of the same scale. Without one, the scale is the function's own value.
        residual: A residual that behaves better than the value less its target, on that scale.
    """

    def __init__(
        self,
        reads: Iterable[Formula],
        function: Callable[[Point], Any],
        like: Formula | float | None = None,
        residual: Callable[[Point, Any], Any] | None = None,
    ) -> None:
        self.atoms = tuple(dict.fromkeys(atom for formula in reads for atom in formula.atoms))
        self._function, self._like, self._residual = function, like, residual

    def value(self, point: Point) -> Any:
        if self not in point.cache:
            point.cache[self] = self._function(point)
        return point.cache[self]

    def size(self, point: Point) -> float:
        if isinstance(self._like, Formula):
            return self._like.size(point)
        return self._like or abs(float(self.value(point)[0])) or 1.0

    def residual(self, point: Point, target: Any) -> Any:
        return self._residual(point, target) if self._residual else self.value(point) - target


class Ratio(Formula):
    """One formula over another. Its residual has no division."""

    def __init__(self, numerator: Formula, denominator: Formula) -> None:
        self.numerator, self.denominator = numerator, denominator
        self.atoms = tuple(dict.fromkeys([*numerator.atoms, *denominator.atoms]))

    def value(self, point: Point) -> Any:
        return self.numerator.value(point) / (self.denominator.value(point) + 1e-300)

    def size(self, point: Point) -> float:
        return self.numerator.size(point)

    def residual(self, point: Point, target: Any) -> Any:
        return self.numerator.value(point) - target * self.denominator.value(point)


def _of(key: str) -> Callable[..., Sum]:
    def total(*names: str) -> Sum:
        return Sum({Atom(key, name): 1 for name in names})

    return total


#: Each gives the sum over the streams named. ``energy`` is flow times enthalpy, and ``quality``
#: carries on below 0 and above 1.
flow, pressure, enthalpy = map(_of, STATE_KEYS)
temperature, quality, energy = map(_of, DERIVED_KEYS)
parameter = _of(PARAMETER)


def para(*streams: str) -> Sum:
    """The para fractions of streams of hydrogen that carry one."""
    return parameter(*(f"{stream}.para_fraction" for stream in streams))


def state(*streams: str) -> Sum:
    """What a function of the states of some streams reads."""
    return pressure(*streams) + enthalpy(*streams)


def entropy(point: Point, stream: str) -> Any:
    return point.isobars(stream).entropy(point[Atom("enthalpy", stream)])


def density(point: Point, stream: str) -> Any:
    return point.isobars(stream).density(point[Atom("enthalpy", stream)])


def dome_distance(point: Point, stream: str, specific: Any = None) -> float:
    """How far a stream is above the dew line, or below the bubble line, in units of R Tc.

    A pressure above the critical adds to it. ``specific`` replaces the stream's enthalpy.
    """
    isobar = point.isobars(stream)
    fluid, h = isobar.fluid, (point[Atom("enthalpy", stream)] if specific is None else specific)[0]
    nearest = min(max(h, isobar.bubble_enthalpy[0]), isobar.dew_enthalpy[0])
    above = isobar.pressure[0] / fluid.critical_pressure - 1 if fluid.condenses else math.inf
    return math.copysign(
        math.hypot((h - nearest) / fluid.enthalpy_scale, 2 * max(above, 0)), h - nearest
    )


def total(formulas: Iterable[Formula]) -> Formula:
    """The sum of formulas of any kind."""
    parts = list(formulas)
    sums = [part for part in parts if isinstance(part, Sum)]
    if len(sums) == len(parts):
        return sum(sums, Sum())
    return Function(parts, lambda point: sum(part.value(point) for part in parts))


def product(first: Formula, second: Formula) -> Function:
    return Function([first, second], lambda point: first.value(point) * second.value(point))
