"""The named quantities of a model: what each means, its unit, its role and its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Final

#: The value that turns an input into an unknown.
FREE: Final = "free"


def given_names(values: Mapping[str, Any]) -> list[str]:
    """The names that are written, and ``name=word`` for each that holds a word.

    With these, a set of names determines the structure of a model.
    """
    words = (f"{n}={v}" for n, v in values.items() if isinstance(v, str) and v != FREE)
    return [*values, *words]


class Role(StrEnum):
    INPUT = "input"  # a real number that can be given, freed or optimised
    RESULT = "result"  # computed; giving it a value takes the place of a freed input
    SETTING = "setting"  # a count, a choice or a list, which sets the model's structure


@dataclass(frozen=True)
class Range:
    """The values that a quantity may take, in SI."""

    lower: float = -math.inf
    upper: float = math.inf
    open_lower: bool = False
    open_upper: bool = False

    def __contains__(self, value: float) -> bool:
        above = value > self.lower if self.open_lower else value >= self.lower
        below = value < self.upper if self.open_upper else value <= self.upper
        return math.isfinite(value) and above and below

    def describe(self, unit: str = "") -> str:
        """The range in words, such as ``above 0 and at most 1``."""
        ends = [
            (self.lower, "above" if self.open_lower else "at least"),
            (self.upper, "below" if self.open_upper else "at most"),
        ]
        words = [f"{word} {end:g} {unit}".strip() for end, word in ends if math.isfinite(end)]
        return " and ".join(words) or "any finite number"


ANY = Range()
POSITIVE = Range(0, open_lower=True)
NON_NEGATIVE = Range(0)
FRACTION = Range(0, 1)
EFFICIENCY = Range(0, 1, open_lower=True)
OPEN_FRACTION = Range(0, 1, open_lower=True, open_upper=True)


@dataclass(frozen=True)
class Quantity:
    """One ``table.key`` name.

    Attributes:
        unit: Its unit in results, which is SI except for ``rev/s`` and ``deg``. Empty if none.
        default: The value of an omitted input or setting. Without one, it must be given.
        optional: It may be omitted although it has no default, which leaves its effect out.
        kind: ``float``, ``int``, ``list`` (of numbers) or ``str`` (one of ``choices``).
        words: What may be written in place of a number, to have the model find it: "predicted".
        shown: The unit in which people like to read it, if not ``unit``.
        assumed: The default is our assumption, not a published value.
        difference: It is a difference of temperatures or pressures, so has no offset from zero.
        needs: When it applies, for a quantity that not every case has: "with a [rotor] table".
        fluid: The fluid of a mass flow, which lets it be written in moles or standard volumes.
            A case sets it, with ``Schema.with_fluid``.
    """

    name: str
    unit: str
    meaning: str
    role: Role = Role.RESULT
    default: Any = None
    range: Range = ANY
    optional: bool = False
    kind: type = float
    choices: tuple[str, ...] = ()
    shown: str | None = None
    assumed: bool = False
    difference: bool = False
    needs: str = ""
    words: tuple[str, ...] = ()
    fluid: str = ""

    @property
    def table(self) -> str:
        return self.name.partition(".")[0]

    @property
    def required(self) -> bool:
        return self.role is not Role.RESULT and self.default is None and not self.optional

    def text(self, value: float) -> str:
        """``value`` with its unit, for a message."""
        return f"{value:.6g} {self.unit}".strip()


@dataclass(frozen=True)
class Specification:
    """A checked and balanced problem, in SI, ready for a flowsheet.

    Attributes:
        quantities: Every name that applies to this case.
        inputs: The value of each input and setting, defaults included and freed inputs not.
        free: The inputs to solve for.
        targets: The results that were given values, as many as ``free``.
        given: The ``given_names`` of what the user wrote, and of what that implies.
        unused: Those of them that have no effect, because another value switches them off.
    """

    model: str
    fluid: str
    quantities: Mapping[str, Quantity]
    inputs: Mapping[str, Any]
    free: tuple[str, ...] = ()
    targets: Mapping[str, float] = field(default_factory=dict)
    given: frozenset[str] = frozenset()
    unused: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Any:
        return self.inputs[name]

    def __contains__(self, name: str) -> bool:
        """Whether ``name`` is an input or setting of this case, free or not."""
        return name in self.inputs or name in self.free

    def changed(self, values: Mapping[str, Any]) -> "Specification":
        """The same problem with other values of some inputs, settings or targets."""
        return replace(
            self,
            inputs={**self.inputs, **{n: v for n, v in values.items() if n not in self.targets}},
            targets={n: values.get(n, v) for n, v in self.targets.items()},
        )

    def natural(self, values: Mapping[str, float]) -> "Specification":
        """The problem with the freed inputs at ``values``, and no result given."""
        inputs = {**self.inputs, **{name: values[name] for name in self.free}}
        return replace(self, inputs=inputs, free=(), targets={})

    def table(self, table: str) -> dict[str, Any]:
        """The inputs and settings of one table, by key."""
        prefix = f"{table}."
        return {n.removeprefix(prefix): v for n, v in self.inputs.items() if n.startswith(prefix)}
