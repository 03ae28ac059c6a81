"""The names of one floating-piston expander, for any model that has one.

A ``suffix`` numbers the tables: with ``"2"``, ``piston.work`` is ``piston2.work``. One that ends
in a dot is the name of a unit: with ``"p."``, they are ``p.work`` and ``p.reservoirs.throttle``.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Final

from cryocycle.core.names import (
    EFFICIENCY,
    FRACTION,
    OPEN_FRACTION,
    Quantity,
    Range,
    Role,
    given_names,
)
from cryocycle.unitmodels.piston.design import (
    AUTO,
    DEFAULT_ELEMENTS,
    DEFAULT_RESERVOIR_TEMPERATURE,
    DEFAULT_RESERVOIR_VOLUME,
    FORCED,
    GIVEN,
    INERTIAL,
    LEVELS,
    MASSLESS,
    NATURAL,
    PARAMETERS,
    RESERVOIRS,
    RINGINGS,
    Design,
    geometry_problems,
)

MOST_ELEMENTS: Final = 64
VOLUMES: Final = Range(1e-9, 1)
PRESSURES: Final = Range(1e3, 1e8)
_BUFFERS = Range(1e-8, 100)
_TIMES = Range(1e-4, 100)
_AREAS = Range(1e-9, 1)
_LENGTHS = Range(1e-3, 10)
_CONDUCTANCES = Range(1e-14, 1e-2)
_WARM = Range(100, 1000)

#: For each input: its field of ``Design``, its range, and the unit in which it is shown.
INPUTS: Final[Mapping[str, tuple[str, Range, str | None]]] = {
    "piston.swept_volume": ("swept_volume", VOLUMES, "cm**3"),
    "piston.clearance_volume": ("clearance_volume", VOLUMES, "cm**3"),
    "piston.cutoff_volume": ("cutoff_volume", VOLUMES, "cm**3"),
    "piston.recompression_volume": ("recompression_volume", VOLUMES, "cm**3"),
    "piston.bore": ("bore", _LENGTHS, "mm"),
    "piston.length": ("piston_length", _LENGTHS, None),
    "piston.mass": ("piston_mass", Range(1e-4, 1e3), None),
    "piston.friction": ("friction", Range(0, 1e5), None),
    "gap.clearance": ("gap", Range(0, 1e-3), "um"),
    "gap.length": ("gap_length", _LENGTHS, "mm"),
    "gap.viscosity": ("gap_viscosity", Range(1e-6, 1e-3), None),
    "valves.conductance": ("valve_conductance", _CONDUCTANCES, None),
    "valves.intake_area": ("intake_area", _AREAS, "mm**2"),
    "valves.intake_loss": ("intake_loss", Range(1, 1e3), None),
    "valves.exhaust_area": ("exhaust_area", _AREAS, "mm**2"),
    "valves.exhaust_loss": ("exhaust_loss", Range(1, 1e3), None),
    "plenum.volume": ("plenum_volume", _BUFFERS, "L"),
    "plenum.feed_resistance": ("feed_resistance", Range(1e-6, 1e6), None),
    "reservoirs.mean_pressure": ("mean_pressure", PRESSURES, "bar"),
    "reservoirs.throttle": ("throttle", EFFICIENCY, None),
    "reservoirs.conductance": ("reservoir_conductance", _CONDUCTANCES, None),
    "reservoirs.flow_coefficient": ("flow_coefficient", Range(1e-5, 1e3), None),
    "switching.blow_in_ratio": ("blow_in_ratio", OPEN_FRACTION, None),
    "switching.expansion_ratio": ("expansion_ratio", Range(1, 2, open_lower=True), None),
    "switching.blow_out_ratio": ("blow_out_ratio", Range(1, 10, open_lower=True), None),
    "switching.recompression_ratio": ("recompression_ratio", Range(0.5, 1, open_upper=True), None),
    "switching.blow_time": ("blow_time", _TIMES, "ms"),
    "switching.stroke_time": ("stroke_time", _TIMES, None),
    "switching.phase_time": ("phase_time", _TIMES, None),
    "rejection.ambient_temperature": ("ambient_temperature", _WARM, None),
    "rejection.diameter": ("reservoir_diameter", _LENGTHS, "mm"),
    "rejection.emissivity": ("emissivity", FRACTION, None),
    "rejection.film_coefficient": ("film_coefficient", Range(0, 1e5, open_lower=True), None),
}
#: Hogan's second stage, where it differs from the first, which gives the defaults.
SECOND_STAGE: Final = {
    "piston.clearance_volume": 3.43e-6,
    "piston.length": 0.653,
    "piston.mass": 0.591,
    "reservoirs.mean_pressure": 5.121e5,
}

_WITH_INERTIA = f'with piston.level = "{INERTIAL}"'
_SETTINGS = (
    Quantity(
        "piston.level",
        "",
        "The real piston of Hogan's chapter 3, or the sealed, massless one of chapter 2",
        Role.SETTING,
        INERTIAL,
        kind=str,
        choices=LEVELS,
    ),
    Quantity(
        "piston.elements",
        "",
        "Finite elements in each phase of the periodic cycle",
        Role.SETTING,
        DEFAULT_ELEMENTS,
        Range(2, MOST_ELEMENTS),
        kind=int,
    ),
    Quantity(
        "piston.ringing",
        "",
        "When to take results from time stepping: always, never, or auto where ringing matters",
        Role.SETTING,
        AUTO,
        kind=str,
        choices=RINGINGS,
    ),
)
_RESULTS = (
    Quantity("piston.cooling", "W", "Enthalpy that the gas loses: work over period"),
    Quantity("piston.flow", "kg/s", "Mean flow through the intake", shown="g/s"),
    Quantity("piston.specific_cooling", "J/kg", "Cooling per unit flow", shown="kJ/kg"),
    Quantity("piston.efficiency", "", "Isentropic efficiency"),
    Quantity("piston.period", "s", "Duration of a cycle"),
    Quantity("piston.work", "J", "Work of the cold gas in a cycle"),
    Quantity("piston.blow_by", "kg/s", "Net leak past the piston to the warm end", shown="mg/s"),
    Quantity("piston.cold_margin", "m**3", "Least volume left before the cold stop", shown="cm**3"),
    Quantity("piston.warm_margin", "m**3", "Least volume left before the warm stop", shown="cm**3"),
    *(
        Quantity(f"reservoirs.{key}_{name}", unit, meaning.format(name.upper()), shown=shown)
        for key, unit, meaning, shown in (
            ("pressure", "Pa", "Mean of {}'s pressures after expansion and recompression", "bar"),
            ("heat", "W", "Heat that reservoir {} rejects", None),
            ("relative_flow", "", "Volume that {} takes in per cycle, over its own", None),
            ("least_volume", "m**3", "Volume of which {}'s present intake is 20 %", "L"),
        )
        for name in RESERVOIRS
    ),
)


def numbered(name: str, suffix: str) -> str:
    if suffix.endswith("."):
        return suffix + name.removeprefix("piston.")
    return name.replace(".", f"{suffix}.", 1)


def rejection_of(given: Collection[str], suffix: str = "") -> str:
    """How the reservoirs lose their heat, from the names that a case writes."""
    table = numbered("rejection.", suffix)
    if f"{table}film_coefficient" in given:
        return FORCED
    return NATURAL if any(name.startswith(table) for name in given) else GIVEN


def level_of(given: Collection[str], suffix: str = "") -> str:
    name = numbered("piston.level", suffix)
    written = given_names(given) if isinstance(given, Mapping) else given
    return MASSLESS if f"{name}={MASSLESS}" in written else INERTIAL


def stage_catalogue(
    suffix: str = "", defaults: Mapping[str, float] | None = None
) -> list[Quantity]:
    """Every name of a stage. ``defaults`` replaces some, by their names without the suffix."""
    names: dict[str, Quantity] = {}
    for level, rejection in ((MASSLESS, FORCED), (INERTIAL, FORCED), (INERTIAL, GIVEN)):
        own = [f"reservoirs.{key}_{r}" for key in ("volume", "temperature") for r in RESERVOIRS]
        names |= {q.name: q for q in _names(level, rejection, own)}
    return _finished(names.values(), suffix, defaults)


def stage_names(
    given: Collection[str], suffix: str = "", defaults: Mapping[str, float] | None = None
) -> list[Quantity]:
    """The names of a stage that apply when those in ``given`` are written."""
    prefix = numbered("reservoirs.", suffix)
    own = [f"reservoirs.{n.removeprefix(prefix)}" for n in given if n.startswith(prefix)]
    names = _names(level_of(given, suffix), rejection_of(given, suffix), own)
    return _finished(names, suffix, defaults)


def _finished(names: Any, suffix: str, defaults: Mapping[str, float] | None) -> list[Quantity]:
    return [
        replace(q, name=numbered(q.name, suffix), default=(defaults or {}).get(q.name, q.default))
        for q in names
    ]


def _names(level: str, rejection: str, own: Collection[str]) -> Iterator[Quantity]:
    yield from _SETTINGS
    for name, (field, span, shown) in INPUTS.items():
        parameter = PARAMETERS[field]
        if parameter.applies(level, rejection):
            default = parameter.defaults[level]
            yield Quantity(
                name,
                parameter.unit,
                parameter.meaning,
                Role.INPUT,
                default,
                span,
                shown=shown,
                needs=_needs(field),
            )
    for key, unit, default, span, shown in (
        ("volume", "m**3", DEFAULT_RESERVOIR_VOLUME[level], _BUFFERS, "L"),
        ("temperature", "K", DEFAULT_RESERVOIR_TEMPERATURE[level], _WARM, None),
    ):
        solved = key == "temperature" and rejection != GIVEN
        members = {f"reservoirs.{key}_{r}": r.upper() for r in RESERVOIRS}
        if not solved:
            meaning = f"{key.capitalize()} of each reservoir that is given none of its own"
            yield Quantity(
                f"reservoirs.{key}", unit, meaning, Role.INPUT, default, span, shown=shown
            )
        for name, label in members.items():
            role = Role.INPUT if name in own and not solved else Role.RESULT
            meaning = f"{key.capitalize()} of reservoir {label}"
            yield Quantity(name, unit, meaning, role, None, span, optional=True, shown=shown)
    yield from _RESULTS


def _needs(field: str) -> str:
    parameter = PARAMETERS[field]
    if GIVEN not in parameter.rejections:
        return "with a [rejection] table"
    if parameter.defaults[INERTIAL] is None:
        return f'with piston.level = "{MASSLESS}"'
    return _WITH_INERTIA if parameter.defaults[MASSLESS] is None else ""


def stage_design(
    inputs: Mapping[str, Any], given: Collection[str], suffix: str = "", **ends: float
) -> Design:
    """The design that ``inputs`` describe. What is not known, such as a freed input, is NaN.

    ``ends`` holds those that are known of ``gas_constant``, ``supply_pressure``,
    ``supply_temperature`` and ``exhaust_pressure``.
    """

    def number(name: str, default: float = math.nan) -> float:
        return inputs.get(numbered(name, suffix), default)

    def each(key: str, otherwise: float = math.nan) -> tuple[float, ...]:
        common = number(f"reservoirs.{key}", otherwise)
        return tuple(number(f"reservoirs.{key}_{name}", common) for name in RESERVOIRS)

    unknown = ("gas_constant", "supply_pressure", "supply_temperature", "exhaust_pressure")
    return Design(
        level=inputs[numbered("piston.level", suffix)],
        rejection=rejection_of(given, suffix),
        reservoir_volume=each("volume"),
        reservoir_temperature=each("temperature", number("rejection.ambient_temperature")),
        **(dict.fromkeys(unknown, math.nan) | ends),
        **{field: number(name) for name, (field, _, _) in INPUTS.items()},
    )


def stage_problems(design: Design, suffix: str = "") -> Iterator[str]:
    """What makes ``design`` impossible, by the names of case files."""
    names = {field: numbered(name, suffix) for name, (field, _, _) in INPUTS.items()}
    return geometry_problems(design, names | {"exhaust_pressure": "exhaust.pressure"})
