"""The results of time stepping as equations, for a piston whose ringing matters.

Each result is its stepped value, extended to first order in the logarithms of the inputs. Stepped
results are a sawtooth in the inputs, so a slope is a secant across several teeth. One costs two
runs of the stepper, and is measured only for an input that needs it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.environ import Expression, Param, exp, log, units

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.piston.checks import TOUCHING
from cryocycle.unitmodels.piston.design import (
    GIVEN,
    INERTIAL,
    NUMBERS,
    PARAMETERS,
    RESERVOIRS,
    Design,
    relative_changes,
)
from cryocycle.unitmodels.piston.ringing import RESULTS, Ringing

#: A secant reaches this fraction of an input to either side. The cycle is more sensitive to those
#: that set the valve timing, and its teeth in them are narrower.
_STEP, _TIMING_STEP = 0.1, 0.05
_TIMING: Final = (
    *("supply_pressure", "mean_pressure"),
    *("swept_volume", "cutoff_volume", "recompression_volume"),
)
#: A neighbour whose period or work differs by more than this factor is another kind of cycle.
_JUMP: Final = 1.25
#: The value from which an input is counted, if not zero: 1 for a switching ratio, and below zero
#: for one that may be zero.
_ORIGINS: Final = {
    **{name: 1.0 for name in PARAMETERS if name.endswith("_ratio")},
    **{n: -(PARAMETERS[n].defaults[INERTIAL] or 0.0) for n in ("friction", "gap", "emissivity")},
}
#: The results that follow powers of the inputs, and the exponents that similarity suggests.
_POSITIVE: Final = ("period", "work", "intake_mass")
_SIMILARITY: Final = {
    ("period", "throttle"): -1.0,
    ("period", "flow_coefficient"): -1.0,
    ("intake_mass", "supply_temperature"): -1.0,
}


@dataclass(frozen=True)
class Input:
    """A variable, and the field of ``Design`` that it sets, for ``reservoirs`` if that has four."""

    variable: Any
    field: str
    reservoirs: tuple[int, ...] = ()

    @property
    def origin(self) -> float:
        return _ORIGINS.get(self.field, 0.0)

    def value_in(self, design: Design) -> float:
        held = getattr(design, self.field)
        return float(held[self.reservoirs[0]] if self.reservoirs else held)

    def changed(self, design: Design, number: Any) -> Design:
        if self.reservoirs:
            held = enumerate(getattr(design, self.field))
            number = tuple(number if index in self.reservoirs else x for index, x in held)
        return replace(design, **{self.field: number})


def _inputs(variables: Design, tied_to: Mapping[Any, Any]) -> Iterator[tuple[str, Input]]:
    for field in NUMBERS:
        held = getattr(variables, field)
        if isinstance(held, float) or (
            field == "reservoir_temperature" and variables.rejection != GIVEN
        ):
            continue
        if not isinstance(held, tuple):
            yield field, Input(held, field)
            continue
        groups = ComponentMap()
        for index, member in enumerate(held):
            groups.setdefault(tied_to.get(member, member), []).append(index)
        for variable, group in groups.items():
            yield f"{field}_{RESERVOIRS[group[0]]}", Input(variable, field, tuple(group))


class Secant(NamedTuple):
    """Where an input's slopes were measured: about ``design``, between the ends of ``span``."""

    design: Design
    span: tuple[float, float]


Surrogate: Any  # made by the decorator below


@declare_custom_block(name="Surrogate")
class SurrogateData(BlockData):
    """Holds ``result``, an expression for each of ``ringing.RESULTS``. It has no variables."""

    def formulate(self, variables: Design, tied_to: Mapping[Any, Any]) -> None:
        """Write the results in ``variables``, some of which may be ``tied_to`` a common one."""
        self.inputs = inputs = dict(_inputs(variables, tied_to))
        self.secants: dict[str, Secant] = {}
        self.reference = Param(list(inputs), initialize=1.0, mutable=True)
        self.stepped = Param(list(RESULTS), initialize=0.0, mutable=True)
        self.slope = Param(
            list(RESULTS),
            list(inputs),
            initialize=lambda _, *key: _SIMILARITY.get(key, 0.0),
            mutable=True,
        )

        @self.Expression(list(inputs))
        def change(_: Any, name: str) -> Any:
            variable, origin = inputs[name].variable, inputs[name].origin
            return log((variable / units.get_units(variable) - origin) / self.reference[name])

        def result(_: Any, key: str) -> Any:
            rise = sum(self.slope[key, name] * self.change[name] for name in inputs)
            number = self.stepped[key] * exp(rise) if key in _POSITIVE else self.stepped[key] + rise
            return number * pyomo_unit(RESULTS[key])

        self.result = Expression(list(RESULTS), rule=result)

    def centre_on(self, ringing: Ringing) -> None:
        """Pass through the results of ``ringing``, keeping the slopes."""
        self._centre = ringing
        self.stepped.store_values(dict(ringing.results))
        for name, item in self.inputs.items():
            self.reference[name] = item.value_in(ringing.design) - item.origin

    def fixed_input_has_moved(self) -> bool:
        return any(
            item.variable.fixed and item.variable.value != item.value_in(self._centre.design)
            for item in self.inputs.values()
        )

    def measure_slopes(
        self, names: Iterable[str], tolerance: float, measure: Callable[[Design], Ringing]
    ) -> bool:
        """Measure those that are not known near here, and say whether there were any.

        A slope stands until its input has moved by ``tolerance``, or another by four times that.
        """
        design = self._centre.design

        def is_known(name: str) -> bool:
            if name not in self.secants:
                return False
            item, before = self.inputs[name], self.secants[name].design
            alone = item.changed(before, item.value_in(design))
            own, every = (np.abs(relative_changes(before, d)).max() for d in (alone, design))
            return bool(own <= tolerance and every <= 4 * tolerance)

        unknown = [name for name in names if not is_known(name)]
        touching = TOUCHING * design.swept_volume
        for name in unknown:
            item = self.inputs[name]
            (low, below), (high, above) = (self._neighbour(item, s, measure) for s in (-1, 1))
            if low == high:
                raise NoSolutionError(
                    f"The piston stalls or changes its cycle on both sides of this {name}, so its "
                    "results have no slope here."
                )
            centre = item.value_in(design), self._centre.results
            for key in RESULTS:
                points = [(low, below), (high, above)]
                # A margin stays at zero on the stop, which would halve its slope.
                if key.endswith("_margin") and centre[1][key] > touching:
                    clear = [point if point[1][key] > touching else centre for point in points]
                    points = clear if clear[0][0] != clear[1][0] else points
                (x0, first), (x1, second) = points
                ends = second[key], first[key]
                rise = math.log(ends[0] / ends[1]) if key in _POSITIVE else ends[0] - ends[1]
                run = math.log((x1 - item.origin) / (x0 - item.origin))
                self.slope[key, name] = float(rise / run)
            self.secants[name] = Secant(design, (min(low, high), max(low, high)))
        return bool(unknown)

    def _neighbour(
        self, item: Input, side: int, measure: Callable[[Design], Ringing]
    ) -> tuple[float, Mapping[str, float]]:
        """A value to one side that gives the same kind of cycle, or failing that the centre."""
        design, centre = self._centre.design, self._centre.results
        here, step = item.value_in(design), _TIMING_STEP if item.field in _TIMING else _STEP
        highest = 1.0 if item.field in ("throttle", "emissivity") else math.inf
        for reach in (step, step / 2, step / 4):
            number = min(max(here + side * reach * (here - item.origin), 0.0), highest)
            if number == here:
                break
            with suppress(NoSolutionError):
                found = measure(item.changed(design, number)).expected()
                if all(1 / _JUMP < found[k] / centre[k] < _JUMP for k in ("period", "work")):
                    return number, found
        return here, centre
