"""The names of a turboalternator, its seal and a plate stack, and which a case switches on.

They are spelt as in the ``brayton`` model. In a flowsheet each has its unit's name in front.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.names import EFFICIENCY, FREE, POSITIVE, Quantity, Role
from cryocycle.flowsheet.wheel_names import WHEEL_TABLES, as_result, has_wheel
from cryocycle.unitmodels import plate_stack_names as stack
from cryocycle.unitmodels.seal import names as seal
from cryocycle.unitmodels.turboalternator import names as rotor

MARGINS = (
    "rotor.speed",
    "rotor.whirl_speed",
    "rotor.bending_frequency",
    "rotor.overhang",
    "rotor.friction",
    "alternator.power",
    "alternator.utilization",
    "seal.leakage",
    "seal.heat_leak",
)
_ROTOR_TABLES = ("rotor.", "bearing.", "disk.", "magnet.", "alternator.")
_SEAL_NUMBERS = (seal.LEAKAGE, seal.HEAT_LEAK)
_SEAL_SHAPE = (seal.GROOVES, seal.CELLS, *seal.DIMENSIONS, *seal.RESULTS)
_MACHINE = (rotor.HOLES, *rotor.DIMENSIONS, *rotor.RESULTS)
_STACK = (*stack.DIMENSIONS, *stack.RESULTS)
_SPEED = replace(rotor.SPEED, role=Role.INPUT, optional=True)
_PART_NAME = re.compile(r"\b(?:seal|rotor|bearing|disk|magnet|alternator|stack)\.[a-z_]+")
_ON_CURVE = "with a rotor, when the turbine's efficiency is not given"
# fmt: off
CURVE = (
    Quantity("turbine.peak_efficiency", "", "isentropic efficiency at the best velocity ratio",
             Role.INPUT, 0.8, EFFICIENCY, assumed=True, needs=_ON_CURVE),
    Quantity("turbine.velocity_ratio", "", "tip speed over spouting velocity", range=POSITIVE,
             needs=_ON_CURVE),
)
# fmt: on


def is_part(name: str) -> bool:
    """Whether a name is in the table of a part of a turbine, its sized wheel included."""
    return name.startswith((*_ROTOR_TABLES, "seal.", *(f"{table}." for table in WHEEL_TABLES)))


def prefixed(message: str, unit: str) -> str:
    """A message with the names of the hardware as those of a flowsheet's ``unit``."""
    return _PART_NAME.sub(lambda match: f"{unit}.{match[0]}", message)


def has_seal(given: Collection[str]) -> bool:
    return "turbine.leak" in given or any(name.startswith("seal.") for name in given)


def has_seal_geometry(given: Collection[str]) -> bool:
    """Whether the seal is described, and not only given as two numbers."""
    keys = {name for name in given if name.startswith("seal.")}
    return not keys <= {"seal.leakage", "seal.heat_leak"}


def has_curve(given: Collection[str]) -> bool:
    """Whether the turbine's efficiency follows its velocity ratio."""
    has_speed = has_rotor(given) or "turbine.peak_efficiency" in given
    return has_speed and not _has_efficiency(given)


def _has_efficiency(given: Collection[str]) -> bool:
    return "turbine.efficiency" in given or "turbine.design.efficiency" in given


def has_rotor(given: Collection[str]) -> bool:
    """Whether there is a shaft with a radius and a speed."""
    curve = "turbine.peak_efficiency" in given and not _has_efficiency(given)
    return bool(_rotor_keys(given)) or (curve and not has_wheel(given))


def has_machine(given: Collection[str]) -> bool:
    """Whether that shaft has bearings and an alternator. Radius and speed alone describe none."""
    bare = "rotor.speed" in given and _rotor_keys(given) <= {"rotor.radius", "rotor.speed"}
    return has_rotor(given) and not bare


def has_stack(given: Collection[str]) -> bool:
    """Whether a stack is described, and has something left to rate."""
    replaced = "recuperator.ua" in given and "recuperator.axial_resistance" in given
    return any(name.startswith("stack.") for name in given) and not replaced


def stack_rates(given: Collection[str]) -> list[str]:
    """The keys of the recuperator that its plate stack computes."""
    keys = ["ua", "axial_resistance"] if has_stack(given) else []
    return [key for key in keys if f"recuperator.{key}" not in given]


def seal_rates(given: Collection[str]) -> list[str]:
    """The keys of the seal that its geometry computes."""
    keys = ["leakage", "heat_leak"] if has_seal_geometry(given) else []
    return [key for key in keys if f"seal.{key}" not in given]


def _rotor_keys(given: Collection[str]) -> set[str]:
    keys = {name for name in given if name.startswith(_ROTOR_TABLES)}
    # A wheel has a speed of its own, whether it is sized or known by its design point.
    return keys - {"rotor.speed"} if has_wheel(given) or "wheel.diameter" in given else keys


def catalogue() -> list[Quantity]:
    groups = {
        "with a [seal] table": _SEAL_NUMBERS,
        "with a dimension of the seal": (*_SEAL_SHAPE, seal.PRESSURE_DROP),
        "with a [rotor] table": (_SPEED,),
        "with a rotor on bearings": (rotor.SPEED_FRACTION, *_MACHINE),
        "with a [stack] table": _STACK,
    }
    return [replace(q, needs=needs) for needs, group in groups.items() for q in group]


def applicable(given: Collection[str]) -> list[Quantity]:
    """The hardware's names, each in its role in this case."""
    return [*(_STACK if has_stack(given) else ()), *shaft_names(given)]


def shaft_names(given: Collection[str]) -> list[Quantity]:
    """Those of the seal and the rotor."""
    found: list[Quantity] = []
    rates = seal_rates(given)
    if has_seal(given):
        found += [as_result(q) if q.name.partition(".")[2] in rates else q for q in _SEAL_NUMBERS]
    if has_seal_geometry(given):
        found += [*_SEAL_SHAPE, rotor.RADIUS]
    if "leakage" in rates:
        found.append(seal.PRESSURE_DROP)
    if has_rotor(given):
        found.append(rotor.RADIUS)
        if not has_wheel(given):
            found.append(_SPEED if "rotor.speed" in given else rotor.SPEED)
    if has_machine(given):
        follows = "rotor.speed" in given or has_wheel(given)
        found.append(as_result(rotor.SPEED_FRACTION) if follows else rotor.SPEED_FRACTION)
        found += [*_MACHINE, seal.LENGTH]
    return list({quantity.name: quantity for quantity in found}.values())


def superseded(given: Mapping[str, Any]) -> list[str]:
    """A speed that is given as a number, or set by a sized wheel, displaces a written fraction."""
    is_set = has_wheel(given) or given.get("rotor.speed", FREE) != FREE
    return ["rotor.speed_fraction"] if is_set and "rotor.speed_fraction" in given else []


def geometry_problems(values: Mapping[str, float]) -> Iterator[str]:
    """What cannot be built."""
    for part in (seal, rotor, stack):
        yield from part.geometry_problems(values)
