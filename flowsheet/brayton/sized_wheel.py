"""The sized radial turbine of a Brayton stage."""

from collections.abc import Mapping
from math import sqrt
from typing import Any

from pyomo.environ import Constraint, value

from cryocycle.flowsheet.wheel import Wheel
from cryocycle.unitmodels.radial_turbine.defaults import DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import similarity_velocity_ratio
from cryocycle.unitmodels.turboexpander import curve_efficiency

_SIMILARITY = ("specific_speed", "specific_diameter", "head_factor")


class BraytonWheel(Wheel):
    """On the velocity-ratio curve, it is the wheel's tip speed that sets the efficiency."""

    def __init__(self, fs: Any) -> None:
        super().__init__(fs.turbine)
        self.on_curve = fs.turbine.config.has_efficiency_curve
        if self.on_curve:
            fs.wheel_tip_speed = Constraint(expr=fs.turbine.tip_speed[0] == self.stage.tip_speed)

    def coarse_inputs(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """``values`` with the efficiency, which the wheel's similarity numbers alone decide."""
        if not self.on_curve:
            return values
        numbers = (values.get(f"wheel.{key}", DEFAULTS[key]) for key in _SIMILARITY)
        ratio = similarity_velocity_ratio(*numbers)
        efficiency = max(curve_efficiency(values["turbine.peak_efficiency"], ratio), 0.0)
        return {**values, "turbine.efficiency": efficiency}

    def prepare(self, isentropic_drop: float) -> None:
        """Give the curve its tip speed, which it needs before the wheel can be sized."""
        if self.on_curve:
            ratio = similarity_velocity_ratio(
                *(value(self.stage.component(k)) for k in _SIMILARITY)
            )
            self.expander.tip_speed[0].set_value(ratio * sqrt(2 * isentropic_drop))
