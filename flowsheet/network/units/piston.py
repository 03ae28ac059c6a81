"""A floating-piston expander, which sets its own flow."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from cryocycle.core.names import Quantity, Role, Specification
from cryocycle.flowsheet.machines.piston import stage_names as names
from cryocycle.flowsheet.machines.piston.following import CHARGE, MEAN_PRESSURE, TIME_LIMITS
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.laws import log_ratio
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    ratio_guess,
    variable,
)
from cryocycle.flowsheet.network.units.compressor import PRESSURE_RATIOS
from cryocycle.unitmodels.piston.design import FLUIDS, MASSLESS

THROTTLE, SCALED = "reservoirs.throttle", "scaled"
TIME_SCALING = Quantity(
    "switching.time_limits",
    "",
    "whether omitted time limits are the published ones, or scaled with the throttle and the size",
    Role.SETTING,
    "published",
    kind=str,
    choices=("published", SCALED),
)
_CAPACITY = variable("capacity", "m**3/s", "volume flow at the inlet over the throttle")
#: The published pistons' efficiency, and their capacity for each unit of their valves' size.
_USUAL_EFFICIENCY = 0.94
_USUAL_CAPACITIES = {"reservoirs.flow_coefficient": 9.5e-4, "reservoirs.conductance": 600.0}


class Piston(Unit):
    """Its keys are the names of the ``piston`` model, with none for the table ``piston``.

    The shortcut model knows it by an efficiency and a capacity, which time stepping rates.
    """

    type, kind = "piston", "expander"
    summary = "A floating-piston expander on helium, whose valves set its flow"
    limited = ("pressure_ratio", "reservoirs")

    @property
    def prefix(self) -> str:
        return f"{self.name}."

    @cached_property
    def _given(self) -> list[str]:
        return [self.prefix + key for key in self.written]

    @cached_property
    def following(self) -> list[str]:
        """The keys that follow its pressures and its throttle, since they are not written."""
        is_scaled = f"{TIME_SCALING.name}={SCALED}" in self.written
        has_limits = is_scaled and f"level={MASSLESS}" not in self.written
        keys = (MEAN_PRESSURE, *TIME_LIMITS) if has_limits else (MEAN_PRESSURE,)
        return [key for key in keys if key not in self.written]

    def _by_key(self, quantities: Iterable[Quantity]) -> list[Quantity]:
        return [replace(q, name=q.name.removeprefix(self.prefix)) for q in quantities]

    def quantities(self) -> Iterator[Quantity]:
        for quantity in self._by_key(names.stage_names(self._given, self.prefix)):
            follows = quantity.name in self.following
            yield replace(quantity, role=Role.RESULT, default=None) if follows else quantity
        yield variable("pressure_ratio", "", "inlet pressure over outlet pressure", PRESSURE_RATIOS)
        yield from (_CAPACITY, TIME_SCALING)
        if MEAN_PRESSURE in self.following:
            yield CHARGE

    def unused_quantities(self) -> Iterable[Quantity]:
        own = {quantity.name for quantity in self.quantities()}
        others = [*self._by_key(names.stage_catalogue(self.prefix)), CHARGE]
        return [quantity for quantity in others if quantity.name not in own]

    def problems(self, spec: Specification, fluids: Mapping[str, Any]) -> Iterator[str]:
        if (fluid := fluids[self.inlets[0]].name) not in FLUIDS:
            yield f"{self.name} runs on {' or '.join(FLUIDS)}, not on {fluid}. Use a turbine."
        for key in self.rated():
            if key in self.written:
                yield (
                    f"{self.name}.{key} follows from the piston's cycle. Remove it, and give its "
                    "cooling, its flow or a temperature."
                )
        design = names.stage_design(spec.inputs, self._given, self.prefix)
        yield from names.stage_problems(design, self.prefix)

    def rated(self) -> Mapping[str, float | None]:
        return {"capacity": None, "efficiency": _USUAL_EFFICIENCY}

    def first_ratings(self, values: Mapping[str, Any]) -> Mapping[str, float]:
        size = next(q for q in self.quantities() if q.name in _USUAL_CAPACITIES)
        number = values.get(self.prefix + size.name, size.default)
        return {"capacity": _USUAL_CAPACITIES[size.name] * number}

    def formulas(self) -> Mapping[str, f.Formula]:
        ((inlet, outlet),) = self.paths

        def ideal_drop(point: f.Point) -> Any:
            ideal = point.isobars(outlet).enthalpy_at_entropy(f.entropy(point, inlet))
            return f.enthalpy(inlet).value(point) - ideal

        drop = f.enthalpy(inlet) - f.enthalpy(outlet)
        ideal = f.Function([f.state(inlet), f.pressure(outlet)], ideal_drop)
        return {
            "efficiency": f.Ratio(drop, ideal),
            "specific_cooling": drop,
            "cooling": f.energy(inlet) - f.energy(outlet),
            "flow": f.flow(inlet),
            "pressure_ratio": f.Ratio(f.pressure(inlet), f.pressure(outlet)),
            "capacity": self.parameter("capacity"),
            THROTTLE: self.parameter(THROTTLE),
        }

    def balances(self) -> Iterator[f.Formula]:
        yield from super().balances()
        (inlet,) = self.inlets
        volume_flow = f.product(self.parameter("capacity"), self.parameter(THROTTLE))
        density = f.Function([f.state(inlet)], lambda point: f.density(point, inlet))
        yield log_ratio(f.flow(inlet), f.product(volume_flow, density))

    def typical(self) -> Mapping[str, float]:
        return {"capacity": 2e-4, THROTTLE: 0.25}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield ratio_guess(*self.paths[0], scatter(10.0, 1.5))
        yield Guess(self.parameter(THROTTLE), scatter(0.25, 3.0), 0.1, (THROTTLE,))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        if key == "pressure_ratio":
            high, low = (shown(f"{stream}.pressure") for stream in self.paths[0])
            return f"{self.name} cannot expand from {high} to {low}. Its outlet must be the lower."
        if value <= 1:
            return None
        return (
            f"{self.name} cannot give {shown(f'{self.name}.cooling')} of cooling: "
            f"{self.prefix}{THROTTLE} would have to be about {value:.3g}, but the valves are fully "
            f"open at 1. Raise {self.prefix}reservoirs.flow_coefficient, the pressure ratio or the "
            "exchangers' UA, or ask less."
        )

    def wet_streams(self, point: f.Point, margin: float) -> Iterable[str]:
        # The model is for a dry piston, and refuses a wet one itself.
        return ()

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.network.units.piston_model import PistonModel

        return PistonModel(self, context)
