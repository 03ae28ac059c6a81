"""The largest duty that two streams could exchange, to which an effectiveness refers."""

import math
from typing import Any

from pyomo.environ import Constraint, Param, Var

from cryocycle.core.errors import ConvergenceError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.properties.roots import is_stable
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.recuperator.laws import smaller_duty, within

SIDES = ("hot", "cold")
#: A cold inlet this near the hot stream's boiling point, as a fraction, is estimated to be on it.
_AT_BOILING = 1e-3


class LargestDuty:
    """The smaller of the heats that take each stream to the other's inlet temperature.

    Each stream's state there is its *limit*. The variables for them are added to ``unit``.

    Args:
        hot: The inlet and outlet states of the hot stream, as in ``cold``.
        has_wet_limit: The cold stream may enter at the hot stream's boiling point. The hot limit is
            then anywhere between liquid and vapour. Only the loop around the exchanger decides
            where, so the unit cannot be solved alone.

    Attributes:
        heat: That duty, as an expression. ``heats`` has the heat of each side.
    """

    def __init__(
        self, unit: Any, hot: tuple[Any, Any], cold: tuple[Any, Any], has_wet_limit: bool = False
    ) -> None:
        self._unit, self._has_wet_limit = unit, has_wet_limit
        self._streams = {"hot": (*hot, cold[0]), "cold": (*cold, hot[0])}
        unit.limit_density = Var(SIDES, bounds=(0, None), units=pyomo_unit("kg/m**3"))
        unit.freezing_temperature = Param(SIDES, initialize=0, mutable=True, units=pyomo_unit("K"))
        unit.limit_state = Constraint(SIDES)
        hot_gain, cold_gain = (
            inlet.flow_mass * (self._add_limit(side) - inlet.enth_mass)
            for side, (inlet, *_) in self._streams.items()
        )
        self.heats = {"hot": -hot_gain, "cold": cold_gain}
        self.heat = smaller_duty(*self.heats.values())

    def _add_limit(self, side: str) -> Any:
        """Add the equation of one limit, and return its enthalpy."""
        unit, (inlet, outlet, other) = self._unit, self._streams[side]
        fluid, density = inlet.params.fluid, unit.limit_density[side]
        unit.freezing_temperature[side] = fluid.min_temperature
        temperature = within(
            other.temperature, unit.freezing_temperature[side], fluid.max_temperature
        )
        # Hydrogen that converts has the para fraction there that it leaves with.
        fraction = outlet.component("para_fraction")
        if side == "hot" and self._has_wet_limit:
            unit.limit_enthalpy = Var(units=pyomo_unit("J/kg"))
            unit.wet_limit = inlet.params.build_state_array(
                [0],
                lambda _: outlet.pressure,
                lambda _: unit.limit_enthalpy,
                two_phase=True,
                para_fraction=None if fraction is None else lambda _: fraction,
            )
            unit.limit_state[side] = unit.wet_limit.temperature[0] == temperature
            return unit.limit_enthalpy
        at_limit = outlet.phases.apply
        unit.limit_state[side] = (
            at_limit(fluid.pressure, None, temperature, density) == outlet.pressure
        )
        return at_limit(fluid.enthalpy, None, temperature, density)

    def _one_phase_limit(self, side: str) -> Any:
        _, outlet, other = self._streams[side]
        fluid, pressure = outlet.fluid, outlet.pressure.value
        coldest = fluid.lowest_temperature(pressure)
        temperature = min(max(other.temperature.value, coldest), fluid.max_temperature)
        if fluid.triple_pressure < pressure < fluid.critical_pressure:
            saturation = fluid.saturation(pressure=pressure)
            if math.isclose(temperature, saturation.temperature, rel_tol=1e-6):
                return saturation.liquid if side == "hot" else saturation.vapour
        return fluid.state(pressure=pressure, temperature=temperature)

    def _limit(self, side: str) -> Any:
        if side == "hot" and self._has_wet_limit and self._unit.limit_enthalpy.value is not None:
            return self._unit.wet_limit.phases.state(0)
        return self._one_phase_limit(side)

    def exact(self) -> float:
        """The largest duty at the present ports, from the equations of state."""
        return min(
            inlet.flow_mass.value * abs(self._limit(side).enthalpy - inlet.enth_mass.value)
            for side, (inlet, *_) in self._streams.items()
        )

    def estimate(self, expected: float | None = None) -> None:
        """Set the limits from the ports. A wet one is set from the largest duty ``expected``."""
        unit = self._unit
        for side, (inlet, outlet, other) in self._streams.items():
            fluid, pressure = outlet.fluid, outlet.pressure.value
            unit.freezing_temperature[side] = fluid.lowest_temperature(pressure)
            limit = self._one_phase_limit(side)
            suggest(unit.limit_density[side], limit.density)
            if side == "hot" and self._has_wet_limit:
                enthalpy = limit.enthalpy
                if expected and fluid.dome.spans(pressure):
                    boiling = fluid.saturation(pressure=pressure)
                    wet = inlet.enth_mass.value - expected / inlet.flow_mass.value
                    is_near = abs(other.temperature.value / boiling.temperature - 1) < _AT_BOILING
                    if is_near and boiling.liquid.enthalpy < wet < boiling.vapour.enthalpy:
                        enthalpy = wet
                suggest(unit.limit_enthalpy, enthalpy)
                unit.wet_limit.estimate()

    def is_wet(self) -> bool:
        """Whether the hot stream's limit lies inside the dome."""
        return self._has_wet_limit and bool(self._limit("hot").wet)

    def is_stale(self) -> bool:
        """Whether a limit has kept its phase while the other inlet passed its boiling point."""
        if not self._has_wet_limit and all(map(self._is_plainly_true, SIDES)):
            return False
        return not math.isclose(evaluate(self.heat), self.exact(), rel_tol=1e-4)

    def _is_plainly_true(self, side: str) -> bool:
        """Whether a limit is a stable state at the other's temperature. That needs no flash."""
        _, outlet, other = self._streams[side]
        fluid, temperature = outlet.fluid, other.temperature.value
        if not temperature > self._unit.freezing_temperature[side].value:
            return False
        point = fluid.equation.point(temperature, self._unit.limit_density[side].value)
        is_root = math.isclose(point.pressure.value, outlet.pressure.value, rel_tol=1e-6)
        return is_root and bool(is_stable(fluid, point))

    def check(self) -> None:
        if self.is_stale():
            raise ConvergenceError(
                f"The effectiveness of {self._unit.local_name} refers to the wrong phase, because "
                "an inlet has passed the other stream's boiling point. Initialise it again."
            )
