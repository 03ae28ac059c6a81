"""What the engine knows of a unit: its connections, its names, its shortcut model and its block.

A unit type is one module in ``units/`` with a subclass of each class here. Neither imports Pyomo
until a model is built, so a case can be read and checked without it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import NON_NEGATIVE, POSITIVE, Quantity, Range, Role, Specification
from cryocycle.flowsheet.network.formulas import (
    Formula,
    Function,
    Point,
    Sum,
    dome_distance,
    flow,
    parameter,
    pressure,
)

Path = tuple[str, str]


class Connection(NamedTuple):
    """A key of a unit's table that names streams, passes or other units.

    Attributes:
        holds: ``inlets``, ``outlets``, ``passes``, ``units``, or ``streams`` that it already has.
    """

    key: str
    holds: str
    meaning: str
    least: int = 1
    most: int = 1


INLET = Connection("inlet", "inlets", "the stream that enters")
OUTLET = Connection("outlet", "outlets", "the stream that leaves")
MOST_PORTS = 24


class Guess(NamedTuple):
    """A usual value, towards which the search for a starting point leans at first.

    Attributes:
        unless: The unit's keys, any of which makes the guess needless if it is given.
    """

    formula: Formula
    value: float
    weight: float = 1.0
    unless: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scatter:
    """How one attempt of the search departs from the usual values. The first departs from none.

    Attributes:
        reach: The power of each value's own spread by which it may differ.
        firmness: The weight of the guesses that keep each exchanger busy and in balance.
        approach: By what factor all the exchangers' temperature differences are wider than usual.
    """

    random: np.random.Generator
    reach: float = 0.0
    firmness: float = 0.0
    approach: float = 1.0

    def __call__(self, usual: float, spread: float) -> float:
        """A number near ``usual``, within the factor ``spread`` at a reach of 1."""
        return float(usual * spread ** (self.reach * self.random.uniform(-1, 1)))


def variable(key: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    """A quantity that is solved for unless it is given."""
    return Quantity(key, unit, meaning, range=span, **more)


def loss(key: str, unit: str, meaning: str, **more: Any) -> Quantity:
    """A quantity that is zero unless it is given, or set free."""
    return Quantity(key, unit, meaning, Role.INPUT, 0.0, more.pop("span", NON_NEGATIVE), **more)


def option(key: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    """A quantity whose effect is left out unless it is given, or set free."""
    return Quantity(key, unit, meaning, Role.INPUT, range=span, optional=True, **more)


def drop(key: str, place: str) -> Quantity:
    return loss(key, "Pa", f"pressure lost in {place}", difference=True, shown="kPa")


def ratio_guess(high: str, low: str, ratio: float) -> Guess:
    """That one stream's pressure is so many times another's."""
    top, bottom = pressure(high), pressure(low)
    logarithm = Function([top, bottom], lambda at: np.log(top.value(at) / bottom.value(at)), 1.0)
    return Guess(logarithm, float(np.log(ratio)), 0.3, ("pressure_ratio", "pressure_drop"))


class Unit(ABC):
    """One table of a case that has a ``type``.

    A *key* is a name within the table, such as ``ua`` or ``pressure_drop.h0``.

    Attributes:
        type: Its name in case files.
        kind: What the schematic and the exergy account take it for.
        needs_flow: Whether its equations fail unless every stream flows forward.
        is_load: Whether its duty is cooling that the plant exists to give.
        limited: The keys whose ranges a solution could break. Each also covers ``key.STREAM``.
        links: What each connection holds. A pass is two names in a row.
        written: The ``given_names`` of its table, as keys.
        shaft: The shaft that it is on, if any.
    """

    type: ClassVar[str]
    kind: ClassVar[str]
    summary: ClassVar[str]
    connections: ClassVar[tuple[Connection, ...]] = (INLET, OUTLET)
    needs_flow: ClassVar[bool] = True
    is_load: bool = False
    limited: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self, name: str, links: Mapping[str, tuple[str, ...]], written: Collection[str]
    ) -> None:
        self.name, self.links, self.written = name, links, written
        self.shaft: str | None = None
        self.inlets, self.outlets = self._streams("inlets", 0), self._streams("outlets", 1)

    def _streams(self, holds: str, end: int) -> tuple[str, ...]:
        names: list[str] = []
        for connection in self.connections:
            if connection.holds == holds:
                names += self.links[connection.key]
            elif connection.holds == "passes":
                names += self.links[connection.key][end::2]
        return tuple(names)

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        """Each way through it, from one stream to another."""
        return tuple((inlet, outlet) for inlet in self.inlets for outlet in self.outlets)

    @property
    def has_seal(self) -> bool:
        return False

    @property
    def leaks(self) -> tuple[str, ...]:
        """The outlets that take no part in setting the pressure of a mixer."""
        return ()

    @property
    def companions(self) -> tuple["Unit", ...]:
        """The units that its table brings with it."""
        return ()

    def reconnected(self, **links: tuple[str, ...]) -> "Unit":
        """The same unit, with other streams at some connections."""
        return self.__class__(self.name, {**self.links, **links}, self.written)

    def layout(self) -> dict[str, Any]:
        """The unit as plain data, for the schematic."""
        paths = self.paths or [(s, None) for s in self.inlets] + [(None, s) for s in self.outlets]
        return {"unit": self.name, "kind": self.kind, "paths": [list(path) for path in paths]}

    def connect(self, units: Mapping[str, "Unit"]) -> Iterable[str]:
        """Take note of the other units, and say what is wrong with how it is connected or given."""
        return ()

    @abstractmethod
    def quantities(self) -> Iterable[Quantity]:
        """Its names, by key. A quantity that has no formula belongs to its hardware."""

    def unused_quantities(self) -> Iterable[Quantity]:
        """The names that it would have with other keys written. Each says what it ``needs``."""
        return ()

    def implied(self) -> Mapping[str, Any]:
        """The values, by key, that hold unless they are written."""
        return {}

    def problems(self, spec: Specification, fluids: Mapping[str, Any]) -> Iterable[str]:
        """What is wrong with values that are each in range, given the fluid of each stream."""
        return ()

    @abstractmethod
    def formulas(self) -> Mapping[str, Formula]:
        """The shortcut model of each quantity, by key."""

    def balances(self) -> Iterable[Formula]:
        """What is always zero. Here, that mass is conserved along each path."""
        return (flow(inlet) - flow(outlet) for inlet, outlet in self.paths)

    def saturated(self) -> Mapping[str, float]:
        """The streams whose quality it sets, each with that quality."""
        return {}

    def conversions(self) -> Mapping[Path, str]:
        """The paths whose para fraction its ``balances`` set, each with the name that causes it."""
        return {}

    def para_obstacle(self) -> str | None:
        """The key, if any, that keeps it from carrying a para fraction."""
        return None

    def input_power(self, formulas: Mapping[str, Formula]) -> Formula | None:
        """What it adds to the power that the cycle takes, given its own ``formulas``."""
        return None

    def parameter(self, key: str) -> Sum:
        """A quantity that is an unknown of its own, and no function of the streams."""
        return parameter(f"{self.name}.{key}")

    def typical(self) -> Mapping[str, float]:
        """Where the search for each parameter starts, if it is not given."""
        return {}

    def rated(self) -> Mapping[str, float | None]:
        """The keys that its hardware determines, each with a first value if it knows one.

        The shortcut model takes these as given, and is solved again with what
        ``UnitModel.ratings`` then finds.
        """
        return {}

    def rated_by(self, key: str) -> list[str]:
        """The rated keys on which the dimension ``key`` has an effect, the most direct first."""
        return list(self.rated())

    def first_ratings(self, values: Mapping[str, Any]) -> Mapping[str, float]:
        """Better first values of the rated keys, from the case's ``values`` by their full names."""
        return {}

    def guesses(self, scatter: Scatter) -> Iterable[Guess]:
        return ()

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        """The physical reason why a limited key cannot have a value outside its range.

        ``shown`` gives the value of any quantity there, by its full name and with its unit.
        """
        return None

    def conflict(
        self, temperatures: Mapping[str, float | None], values: Mapping[str, float]
    ) -> str | None:
        """Why it cannot work, if the given ``values`` and stream ``temperatures`` alone show it."""
        return None

    def wet_streams(self, point: Point, margin: float) -> Iterable[str]:
        """The streams that must allow two phases, as a state is within ``margin`` of the dome."""
        streams = (*self.inlets, *self.outlets)
        return streams if any(abs(dome_distance(point, s)) < margin for s in streams) else ()

    @abstractmethod
    def build(self, context: "Context") -> "UnitModel":
        """Add its IDAES block to the flowsheet."""

    def named(self, quantities: Iterable[Quantity]) -> list[Quantity]:
        """Quantities under their full names."""
        return [replace(q, name=f"{self.name}.{q.name}") for q in quantities]


@dataclass
class Context:
    """What a unit needs to build its block.

    Attributes:
        held: The names that are given, rated by hardware, or on either side of a "same as".
        packages: The property package of each stream.
        wet: The streams, among those of this unit, that must allow two phases.
        start: The solution of the shortcut model, as a ``Point`` with one set of values.
        refinement: How many times the cells have proved too few.
        models: The units built so far. Those with no streams are built last.
    """

    fs: Any
    spec: Specification
    held: Collection[str]
    packages: Mapping[str, Any]
    wet: Collection[str]
    start: Any
    refinement: int
    models: Mapping[str, "UnitModel"]

    def add(self, name: str, block: Any) -> Any:
        """Add a block to the flowsheet, as ``NAME_unit`` if Pyomo has a use for ``name``."""
        while hasattr(self.fs, name) or name.startswith("_"):
            name = f"{name}_unit".lstrip("_")
        self.fs.add_component(name, block)
        return block

    def options(self, unit: Unit) -> dict[str, Any]:
        """The configuration of one of our own units that has one fluid."""
        return {"property_package": self.packages[unit.inlets[0]], "two_phase": bool(self.wet)}

    def stock_options(self, unit: Unit) -> dict[str, Any]:
        """The same for one of IDAES's."""
        options = self.options(unit)
        return options | {"property_package_args": {"two_phase": options.pop("two_phase")}}


class End(NamedTuple):
    """Where a stream meets a unit."""

    port: Any
    state: Any


class Branch(NamedTuple):
    """The smooth ``equation`` that a ``constraint`` is while all ``margins`` are positive."""

    description: str
    constraint: Any
    equation: Any
    margins: list[Any]


class UnitModel:
    """A unit's IDAES block, under the names of its table.

    Attributes:
        inlets: Where each stream enters, as ``outlets`` has where each leaves.
        quantities: By key, a variable, an expression or an ``Extreme``.
        heat: The heat that enters it from the surroundings, in W, or leaves to them if negative.
        work: The shaft power that leaves it.
        duty: The heat that enters from a load, or leaves to a coolant, at ``temperature``.
        input_power: What it adds to the power that the cycle takes.
        piston: Its ``PistonStage``, if it has one, whose ringing the plant must measure.
    """

    heat: Any = 0
    work: Any = 0
    duty: Any = 0
    temperature: Any = None
    input_power: Any = 0
    piston: Any = None

    def __init__(self, unit: Unit, block: Any) -> None:
        self.unit, self.block = unit, block
        self.inlets: dict[str, End] = {}
        self.outlets: dict[str, End] = {}
        self.quantities: dict[str, Any] = {}

    def take_ports(self) -> None:
        """Take the usual ``inlet`` and ``outlet`` of the block."""
        block = self.block
        states = getattr(block, "control_volume", block)
        self.inlets = {self.unit.inlets[0]: End(block.inlet, states.properties_in[0])}
        self.outlets = {self.unit.outlets[0]: End(block.outlet, states.properties_out[0])}

    def take_variables(self, *keys: str) -> None:
        """Take those of the block's variables that it has, under their own names."""
        found = {key: self.block.component(key) for key in keys}
        self.quantities |= {key: found[key][0] for key in keys if found[key] is not None}

    def connect(self, models: Mapping[str, "UnitModel"]) -> None:
        """Take what it needs of other units, once all are built."""

    def estimate(self) -> None:
        """Set the block's other variables. Its ports and quantities hold the shortcut's values."""

    def ratings(self) -> Mapping[str, float]:
        """What the hardware makes of the keys in ``Unit.rated``, after ``estimate``."""
        return {}

    def rate(self) -> Mapping[str, float]:
        """``ratings`` at the shortcut's values. A model may find them without a whole estimate."""
        self.estimate()
        return self.ratings()

    def ports_only(self) -> AbstractContextManager[bool]:
        """Leave out for a while the equations on which its ports do not depend, if it has any."""
        return nullcontext(False)

    def refuse_estimate(self) -> None:
        """Give the physical reason, if it sees one, why the solver failed from ``estimate``."""

    def loosen(self) -> bool:
        """After a failed solve, take a rougher form that ``readjust`` undoes, if it has one."""
        return False

    def readjust(self) -> bool:
        """Fit its mesh to the solution just found, and say whether that needs solving again."""
        return False

    def verify(self) -> Iterable[DesignWarning]:
        """Refuse a solved unit that cannot exist, or raise ``Rebuild``, or give its warnings."""
        return ()

    def margins(self) -> Mapping[str, Any]:
        """As ``Plant.margins``, besides the ranges of the limited keys."""
        return {}

    def branches(self) -> Iterable[Branch]:
        """The present branch of each equation that has corners, which an optimiser cannot turn."""
        return ()

    def undefined(self) -> Iterable[str]:
        """The keys that have no meaning at this solution."""
        return ()

    def details(self) -> Mapping[str, Any]:
        """Data for figures, by the key of ``Result.details`` under which each unit's is filed."""
        return {}
