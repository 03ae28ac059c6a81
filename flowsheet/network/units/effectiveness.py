"""The shortcut model of a two-stream exchanger's effectiveness."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cryocycle.flowsheet.network.formulas import (
    Formula,
    Function,
    Point,
    Ratio,
    Sum,
    enthalpy,
    flow,
    pressure,
    state,
    temperature,
)
from cryocycle.flowsheet.network.unit import Path

#: A cold inlet within this fraction of the hot stream's boiling point may come to rest on it.
_NEAR_BOILING = 0.02
#: A stream with less than this fraction of the other's molar flow is on its way to vanishing.
_STARVED = 0.02


class Effectiveness:
    """The ``duty`` over the largest that the inlets allow, for a hot path and a cold one."""

    def __init__(self, paths: Sequence[Path], duty: Sum) -> None:
        self._paths, self._duty = paths, duty
        self._inlets = [inlet for inlet, _ in paths]

    def formula(self) -> Formula:
        duty, outlets = self._duty, (outlet for _, outlet in self._paths)
        reads = [duty, flow(*self._inlets), state(*self._inlets), pressure(*outlets)]
        ratio = Ratio(duty, Function(reads, self._largest_duty))
        size = Function(reads, lambda point: duty.size(point) * self._imbalance(point))
        return Function(reads, ratio.value, size, self._excess_duty)

    def _limit(self, point: Point, path: Path, other: str) -> Any:
        """The enthalpy of a stream on leaving at another's temperature, or else about to freeze."""
        isobar = point.isobars(path[1])
        freezing = isobar.fluid.lowest_temperature(float(isobar.pressure[0]))
        return isobar.enthalpy(np.maximum(temperature(other).value(point), freezing))

    def _largest_duty(self, point: Point, hot_limit: Any = None) -> Any:
        hot, cold = self._paths
        if hot_limit is None:
            hot_limit = self._limit(point, hot, cold[0])
        limits = hot_limit, self._limit(point, cold, hot[0])
        hot_gain, cold_gain = (
            flow(inlet).value(point) * (limit - enthalpy(inlet).value(point))
            for inlet, limit in zip(self._inlets, limits, strict=True)
        )
        return np.minimum(-hot_gain, cold_gain)

    def _past_boiling(self, point: Point) -> Any:
        """By what fraction the cold inlet is warmer than the hot stream's boiling point."""
        isobar = point.isobars(self._paths[0][1])
        boiling = isobar.temperature(isobar.dew_enthalpy)
        return temperature(self._inlets[1]).value(point) / boiling - 1

    def _may_condense(self, point: Point) -> bool:
        isobar = point.isobars(self._paths[0][1])
        return bool(isobar.fluid.condenses and isobar.pressure[0] < isobar.fluid.critical_pressure)

    def enters_near_boiling(self, point: Point) -> bool:
        """Whether the cold stream enters at about the boiling point of the hot one."""
        return self._may_condense(point) and abs(self._past_boiling(point)[0]) < _NEAR_BOILING / 4

    def _excess_duty(self, point: Point, effectiveness: Any) -> Any:
        """The duty less that which an effectiveness gives.

        The hot stream's limit jumps by the latent heat as the cold inlet passes its boiling point,
        and a steady state can lie on the jump. So the limit is taken as wet as the duty implies,
        and then moved towards the side on which the cold inlet is. That leaves no jump.
        """
        duty, (hot, cold) = self._duty.value(point), self._paths
        limit = self._limit(point, hot, cold[0])
        if self._may_condense(point):
            isobar, past = point.isobars(hot[1]), self._past_boiling(point)
            bubble, dew = isobar.bubble_enthalpy, isobar.dew_enthalpy
            drop = duty / (effectiveness * flow(hot[0]).value(point))
            implied = enthalpy(hot[0]).value(point) - drop + (dew - bubble) * past / _NEAR_BOILING
            limit = limit - np.clip(limit, bubble, dew) + np.clip(implied, bubble, dew)
        return (duty - effectiveness * self._largest_duty(point, limit)) * self._imbalance(point)

    def _imbalance(self, point: Point) -> Any:
        """A factor that grows as either flow vanishes, which would meet any effectiveness."""
        hot, cold = (
            flow(inlet).value(point) * point.properties(inlet).fluid.gas_constant
            for inlet in self._inlets
        )
        return 1 + _STARVED * (hot / cold + cold / hot)
