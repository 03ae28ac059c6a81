"""A recuperator whose cold inlet is at the boiling point of its hot stream."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Var

from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.recuperator.unit import RecuperatorData, RecuperatorScaler


class BoilingPointRecuperatorScaler(RecuperatorScaler):
    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield from super().least_magnitudes(model)
        yield model.limit_enthalpy, model.hot_in[model.now].params.fluid.enthalpy_scale


BoilingPointRecuperator: Any  # made by the decorator below


@declare_process_block_class("BoilingPointRecuperator")
class BoilingPointRecuperatorData(RecuperatorData):
    """Its effectiveness refers to a limit of the hot stream that may be wet.

    The hot stream, cooled to the cold inlet's temperature, is then anywhere between liquid and
    vapour. Only the loop around the exchanger settles where, so it cannot be solved alone.
    """

    default_scaler = BoilingPointRecuperatorScaler

    def _add_limit(self, side: str, temperature: Any) -> Any:
        if side == "cold":
            return super()._add_limit(side, temperature)
        inlet, outlet, _ = self.side(side)
        self.limit_enthalpy = Var(units=pyomo_unit("J/kg"))
        self.wet_limit = inlet.params.build_state_array(
            [0], lambda _: outlet.pressure, lambda _: self.limit_enthalpy, two_phase=True
        )
        self.limit_state[side] = self.wet_limit.temperature[0] == temperature
        return self.limit_enthalpy

    def _limit(self, side: str) -> Any:
        return self.wet_limit.phases.state(0) if side == "hot" else super()._limit(side)

    def estimate_limit(self, enthalpy: float, pressure: float) -> None:
        """Set the hot stream's limit, which ``estimate()`` cannot find and so needs first."""
        self.limit_enthalpy.set_value(enthalpy)
        self.hot_out[self.now].pressure.set_value(pressure)
        self.wet_limit.estimate()

    def limit_is_wet(self) -> bool:
        return bool(self._limit("hot").wet)
