"""The largest duty that two streams could exchange, to which an effectiveness refers."""

import math
from typing import Any

from pyomo.core.base.block import ScalarBlock
from pyomo.environ import Constraint, Param, Var

from cryocycle.core.errors import ConvergenceError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.exchanger.profile import SIDES
from cryocycle.unitmodels.recuperator.laws import smaller_duty, within


class LargestDuty(ScalarBlock):
    """The smaller of the heats that take each stream to the other's inlet temperature.

    Args:
        hot: The inlet and outlet states of the hot stream, as in ``cold``.

    Attributes:
        heat: That duty, as an expression.
    """

    def __init__(self, hot: tuple[Any, Any], cold: tuple[Any, Any]) -> None:
        super().__init__(concrete=True)
        self._streams = {"hot": (*hot, cold[0]), "cold": (*cold, hot[0])}
        self.density = Var(SIDES, bounds=(0, None), units=pyomo_unit("kg/m**3"))
        self.freezing_temperature = Param(SIDES, initialize=0, mutable=True, units=pyomo_unit("K"))
        self.limit_state = Constraint(SIDES)
        gains = []
        for side, (inlet, outlet, other) in self._streams.items():
            fluid, density = inlet.params.fluid, self.density[side]
            self.freezing_temperature[side] = fluid.min_temperature
            temperature = within(
                other.temperature, self.freezing_temperature[side], fluid.max_temperature
            )
            self.limit_state[side] = fluid.pressure(temperature, density) == outlet.pressure
            gains.append(inlet.flow_mass * (fluid.enthalpy(temperature, density) - inlet.enth_mass))
        self.heat = smaller_duty(-gains[0], gains[1])

    def _limit(self, side: str) -> Any:
        """The exact state of a stream on leaving at the other's inlet temperature."""
        inlet, outlet, other = self._streams[side]
        fluid, pressure = inlet.params.fluid, outlet.pressure.value
        coldest = fluid.lowest_temperature(pressure)
        temperature = min(max(other.temperature.value, coldest), fluid.max_temperature)
        if fluid.triple_pressure < pressure < fluid.critical_pressure:
            saturation = fluid.saturation(pressure=pressure)
            if math.isclose(temperature, saturation.temperature, rel_tol=1e-6):
                return saturation.liquid if side == "hot" else saturation.vapour
        return fluid.state(pressure=pressure, temperature=temperature)

    def estimate(self) -> None:
        """Set the limits from the ports."""
        for side, (inlet, outlet, _) in self._streams.items():
            freezing = inlet.params.fluid.lowest_temperature(outlet.pressure.value)
            self.freezing_temperature[side] = freezing
            suggest(self.density[side], self._limit(side).density)

    def is_stale(self) -> bool:
        """Whether a limit has kept its phase while the other inlet passed its boiling point."""
        exact = min(
            inlet.flow_mass.value * abs(self._limit(side).enthalpy - inlet.enth_mass.value)
            for side, (inlet, *_) in self._streams.items()
        )
        return not math.isclose(evaluate(self.heat), exact, rel_tol=1e-4)

    def check(self, name: str) -> None:
        if self.is_stale():
            raise ConvergenceError(
                f"The effectiveness of {name} refers to the wrong phase, because an inlet has "
                "passed the other stream's boiling point. Initialise it again."
            )
