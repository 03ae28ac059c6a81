"""The turbines and passages of a plant, and the names of the laws that they may follow.

A law sets a quantity that would otherwise be an input: a turbine's efficiency or flow, a UA, or a
pressure drop. Each law has a factor, which is that quantity over what the law gives. A case with
the law is a case with the quantity free and the factor given, as 1 unless it is written. It is
therefore solved like any other: from a starting value of the quantity, by continuation.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from cryocycle.core.errors import StateError
from cryocycle.core.names import EFFICIENCY, FREE, POSITIVE, Quantity, Range, Role
from cryocycle.flowsheet.wheel_names import is_predicted, is_rated, numbered, renamed
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO, CHOKING_RATIO, FLOW_EXPONENT

#: The predicted efficiencies, and the multiples of the design's flows, from which a solve starts.
_STARTS = ((0.8, 1.0), (0.9, 1.0), (0.65, 1.0), (0.8, 2.0), (0.8, 0.5))
_FACTORS = {"efficiency": "if it is predicted or frozen", "flow": "if it is rated or frozen"}
_ABOVE_ONE = Range(1, open_lower=True)


def _input(name: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, **more)


def _factor(name: str, what: str) -> Quantity:
    return Quantity(name, "", f"{what} over that of its law; 1 unless written", range=POSITIVE)


# fmt: off
_DESIGN_FLOW = _input("turbine.design.flow", "kg/s", "flow at the design point", shown="g/s")
_DESIGN_PRESSURE = _input("turbine.design.pressure", "Pa", "inlet pressure at the design point",
                          shown="bar")
_DESIGN_EFFICIENCY = _input("turbine.design.efficiency", "",
                            "efficiency at the design point, where it is greatest", EFFICIENCY)
_FLOW_LAW = (
    _DESIGN_FLOW,
    _DESIGN_PRESSURE,
    _input("turbine.design.density", "kg/m**3", "inlet density at the design point"),
    _input("turbine.design.pressure_ratio", "", "pressure ratio at the design point", _ABOVE_ONE),
    _input("turbine.choking_ratio", "", "pressure ratio beyond which the flow is choked",
           _ABOVE_ONE, default=CHOKING_RATIO, assumed=True),
)
_EFFICIENCY_LAW = (
    _DESIGN_EFFICIENCY,
    _input("turbine.design.velocity_ratio", "", "velocity ratio at the design point",
           default=BEST_VELOCITY_RATIO, assumed=True),
    Quantity("turbine.velocity_ratio", "", "tip speed over spouting velocity", range=POSITIVE),
)
_TIP_SPEED = _input("turbine.tip_speed", "m/s", "blade speed at the wheel's inlet")
_SHAFT = (
    _input("wheel.diameter", "m", "diameter at the inlet", shown="mm"),
    _input("rotor.speed", "rev/s", "shaft speed", shown="rpm"),
)
# fmt: on


class Law(NamedTuple):
    """The quantity that a law sets, its factor, and the name of its value at the design point.

    Roughly, the quantity varies as the supply's pressure to the power ``exponent``.
    """

    quantity: str
    factor: str
    design: str
    exponent: float


@dataclass(frozen=True)
class Turbine:
    """``suffix`` is as for ``numbered``, and ``flow`` names the input that sets its flow."""

    suffix: str
    flow: str

    def name(self, name: str = "turbine") -> str:
        """What this turbine calls a name of the ``turbine`` model."""
        return numbered(name, self.suffix)

    def has_flow_law(self, given: Collection[str]) -> bool:
        written = any(self.name(quantity.name) in given for quantity in _FLOW_LAW)
        return written and not is_rated(given, self.suffix)

    def has_efficiency_law(self, given: Collection[str]) -> bool:
        return self.name(_DESIGN_EFFICIENCY.name) in given and not is_predicted(given, self.suffix)

    def sets_flow(self, given: Collection[str]) -> bool:
        return is_rated(given, self.suffix) or self.has_flow_law(given)

    def laws(self, given: Collection[str]) -> Iterator[Law]:
        table = self.name()
        if is_predicted(given, self.suffix) or self.has_efficiency_law(given):
            efficiency = f"{table}.efficiency"
            yield Law(efficiency, f"{efficiency}_factor", f"{table}.design.efficiency", 0)
        if self.sets_flow(given):
            yield Law(self.flow, f"{table}.flow_factor", f"{table}.design.flow", 1)

    def names(self, given: Collection[str]) -> Iterator[Quantity]:
        keys = ["flow" if law.exponent else "efficiency" for law in self.laws(given)]
        found = [_factor(f"turbine.{key}_factor", key) for key in keys]
        starts = [_DESIGN_EFFICIENCY] if is_predicted(given, self.suffix) else []
        if is_rated(given, self.suffix):
            starts += [_DESIGN_FLOW, _DESIGN_PRESSURE]
        for quantity in (q for q in starts if self.name(q.name) in given):
            meaning = f"{quantity.meaning}; it only starts the solve"
            found.append(replace(quantity, role=Role.SETTING, meaning=meaning))
        if self.has_flow_law(given):
            found += _FLOW_LAW
        if self.has_efficiency_law(given):
            found += _EFFICIENCY_LAW
            found += _SHAFT if self.name("wheel.diameter") in given else [_TIP_SPEED]
        return (renamed(quantity, self.suffix, "") for quantity in found)


@dataclass(frozen=True)
class Passage:
    """One way through an exchanger, a load or a cooler.

    Attributes:
        label: What tells it from the unit's other passages; empty if there are none.
        drop: The name of its pressure drop.
        side: ``hot`` or ``cold`` in an exchanger, and otherwise empty.
        path: Its place among the paths of the unit's ``Process``.
    """

    unit: str
    label: str
    drop: str
    side: str = ""
    path: int = 0

    def name(self, key: str) -> str:
        return f"{self.unit}.{key}.{self.label}".removesuffix(".")

    def has_drop_law(self, given: Collection[str]) -> bool:
        return self.name("design.pressure_drop") in given

    def has_ua_law(self, given: Collection[str]) -> bool:
        return bool(self.side) and f"{self.unit}.design.ua" in given

    def names(self, given: Collection[str]) -> Iterator[Quantity]:
        at = "at the design point"
        if self.has_drop_law(given) or self.has_ua_law(given):
            yield _input(self.name("design.flow"), "kg/s", f"flow {at}", shown="g/s")
        if self.name("design.temperature") in given:
            meaning = f"inlet temperature {at}; it only starts the solve"
            yield _input(self.name("design.temperature"), "K", meaning)
        if self.has_drop_law(given):
            name = self.name("design.pressure_drop")
            yield _input(name, "Pa", f"pressure lost {at}", difference=True, shown="kPa")
            yield _input(self.name("design.density"), "kg/m**3", f"mean density {at}")
            yield _factor(self.name("pressure_drop_factor"), "pressure drop")


def two_sides(unit: str) -> tuple[Passage, ...]:
    """The passages of a recuperator in a template."""
    return tuple(
        Passage(unit, side, f"{unit}.{side}_pressure_drop", side, path)
        for path, side in enumerate(("hot", "cold"))
    )


@dataclass(frozen=True)
class Equipment:
    """What in a plant may follow a law, when the ``given_names`` are ``given``."""

    given: Collection[str] = ()
    turbines: tuple[Turbine, ...] = ()
    passages: tuple[Passage, ...] = ()

    def exchangers(self, with_law: bool = False) -> list[str]:
        passages = (p for p in self.passages if p.side)
        return list({p.unit: None for p in passages if not with_law or p.has_ua_law(self.given)})

    def passage_laws(self) -> Iterator[Law]:
        for unit in self.exchangers(with_law=True):
            yield Law(f"{unit}.ua", f"{unit}.ua_factor", f"{unit}.design.ua", FLOW_EXPONENT)
        for p in (p for p in self.passages if p.has_drop_law(self.given)):
            yield Law(p.drop, p.name("pressure_drop_factor"), p.name("design.pressure_drop"), 1)

    def laws(self) -> list[Law]:
        return [*(law for t in self.turbines for law in t.laws(self.given)), *self.passage_laws()]

    def implied(self) -> dict[str, Any]:
        """Each law's quantity as free, and its factor as 1."""
        return {n: v for law in self.laws() for n, v in ((law.quantity, FREE), (law.factor, 1.0))}

    def names(self) -> Iterator[Quantity]:
        """The inputs and results of the laws that the case has."""
        for turbine in self.turbines:
            yield from turbine.names(self.given)
        for passage in self.passages:
            yield from passage.names(self.given)
        for unit in self.exchangers(with_law=True):
            yield _input(f"{unit}.design.ua", "W/K", "conductance at the design point")
            meaning = "power of the flow with which the film coefficients grow"
            yield _input(
                f"{unit}.flow_exponent",
                "",
                meaning,
                Range(0, 1),
                default=FLOW_EXPONENT,
                assumed=True,
            )
            yield _factor(f"{unit}.ua_factor", "conductance")

    def catalogue(self) -> Iterator[Quantity]:
        """The same, and the factors of a turbine that has no law yet."""
        names = {quantity.name: quantity for quantity in self.names()}
        for turbine, (key, needs) in product(self.turbines, _FACTORS.items()):
            factor = renamed(_factor(f"turbine.{key}_factor", key), turbine.suffix, needs)
            names.setdefault(factor.name, factor)
        return iter(names.values())

    def starts(self, values: Mapping[str, Any]) -> Iterator[dict[str, float]]:
        """Values of the laws' quantities from which to solve, the most promising first.

        They are the design's, scaled to any ``supply.pressure`` among ``values``. A flow is in
        kg/s, and is left out if the case does not say what it was.
        """
        pressures = [values.get(t.name("turbine.design.pressure"), 0) for t in self.turbines]
        design = max(pressures, default=0)
        scale = values.get("supply.pressure", design) / design if design else 1.0
        for number, (efficiency, multiple) in enumerate(_STARTS if self.laws() else ()):
            start = {}
            for law in self.laws():
                if not law.exponent:
                    known = values.get(law.design) if number == 0 or multiple != 1 else None
                    start[law.quantity] = known or efficiency
                elif law.design in values:
                    start[law.quantity] = values[law.design] * (scale * multiple) ** law.exponent
            yield start

    def problems(self, fluid: str) -> Iterator[str]:
        for turbine in (t for t in self.turbines if is_predicted(self.given, t.suffix)):
            try:
                get_fluid(fluid).transport  # noqa: B018
            except StateError as error:
                yield f"{turbine.name('turbine.efficiency')} cannot be predicted: {error}"
