"""What an optimisation is asked, and what it answers. All numbers are SI."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from cryocycle.core.names import Role, Specification
from cryocycle.core.solution import Solution

#: How a slope was found: exactly, or with secants through the time stepping of a ringing piston.
SlopeMethod = Literal["jacobian", "secant"]


@dataclass(frozen=True)
class Goal:
    """Minimise or maximise one quantity.

    Attributes:
        vary: The given values that may change, each with its least and greatest.
        limits: The least and greatest of any quantity. Either may be None, or both the same.
    """

    objective: str
    maximize: bool
    vary: Mapping[str, tuple[float, float]]
    limits: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)

    def point(self, fractions: Iterable[float]) -> dict[str, float]:
        """The varied values at ``fractions`` of the way up their ranges, by ratio if positive."""
        return {
            name: lower * (upper / lower) ** fraction
            if lower > 0
            else lower + fraction * (upper - lower)
            for (name, (lower, upper)), fraction in zip(self.vary.items(), fractions, strict=True)
        }

    def problems(self, spec: Specification) -> list[str]:
        """Why this goal does not suit the case ``spec``."""
        problems = [] if self.vary else ["optimize.vary is empty. Name at least one input to vary."]
        for name in dict.fromkeys([self.objective, *self.vary, *self.limits]):
            quantity = spec.quantities.get(name)
            if quantity is None or (quantity.role is Role.INPUT and name not in spec):
                problems.append(f"[optimize] names {name}, which this case does not have.")
            elif quantity.role is Role.SETTING:
                problems.append(f"{name} shapes the model and cannot be optimised. Sweep it.")
            else:
                problems += self._problems_of(name, spec)
        return problems

    def _problems_of(self, name: str, spec: Specification) -> Iterator[str]:
        quantity = spec.quantities[name]
        given = name in spec.inputs or name in spec.targets
        if name == self.objective and given and name not in self.vary:
            yield (
                f"The objective {name} is given a value, so nothing can change it. "
                'Add it to optimize.vary, or set it to "free" and give a result.'
            )
        if name in self.vary:
            lower, upper = self.vary[name]
            if not given:
                yield f"{name} is solved for, so it cannot be varied. Put it under optimize.limits."
            elif not lower < upper:
                yield (
                    f"The range of {name} in optimize.vary must rise, but goes from "
                    f"{quantity.text(lower)} to {quantity.text(upper)}."
                )
            elif lower not in quantity.range or upper not in quantity.range:
                yield (
                    f"optimize.vary takes {name} from {quantity.text(lower)} to "
                    f"{quantity.text(upper)}, "
                    f"but it must be {quantity.range.describe(quantity.unit)}."
                )
        if name in self.limits:
            least, most = self.limits[name]
            if least is None and most is None:
                yield f"The limit on {name} is empty. Give it a min, a max or both."
            elif least is not None and most is not None and least > most:
                yield (
                    f"The limit on {name} has its min, {quantity.text(least)}, "
                    f"above its max, {quantity.text(most)}."
                )


@dataclass(frozen=True)
class Binding:
    """A bound that holds the optimum back.

    Attributes:
        worth: The change in the objective per unit rise of the bound: its multiplier.
        kind: An end of a varied range, a limit, or a condition that the model always imposes.
            For the last, ``name`` may be a description.
        method: How the slopes behind ``worth`` were found.
    """

    name: str
    side: Literal["min", "max"]
    bound: float
    worth: float
    kind: Literal["vary", "limit", "physical"]
    method: SlopeMethod = "jacobian"


@dataclass(frozen=True)
class LocalOptimum:
    """A worse optimum, with the varied values there and the number of starts that reached it."""

    objective: float
    inputs: Mapping[str, float]
    starts: int


@dataclass(frozen=True)
class Optimum:
    """The best local optimum found.

    Attributes:
        spec: The plain problem whose solution is ``after``.
    """

    before: Solution
    after: Solution
    spec: Specification
    binding: tuple[Binding, ...]
    others: tuple[LocalOptimum, ...] = ()
    starts: int = 1
    failed_starts: int = 0
