"""A fluid tabulated over pressure and enthalpy, for the shortcut model of a flowsheet.

Isobars are tabulated as they are first needed, by steps in ln p. They crowd together just below the
critical pressure, where the dome closes. Between two of them a property is interpolated at the same
distance from the dome, so the corners at the bubble and dew lines stay sharp. Temperatures are
within about 2e-4 of the equation of state, 2e-3 beside the critical point, and 1e-2 in helium near
the lambda line. Beyond the fluid's range results carry on in a straight line, so that a search may
overshoot.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from cryocycle.properties.fluid import Fluid
from cryocycle.properties.isobar import Isobar

#: In ln p, below the critical pressure and above it, where enthalpy grows as p itself.
_SPACING, _DENSE_SPACING = 0.08, 0.04
#: The dome's width goes as the root of ln(pc / p), and so many more isobars for each unit of that.
_CROWDING = 10.0
_LOWEST_PRESSURE = 1.0
#: All the isobars share one rising array, in which each has a stretch of this length.
_STRETCH = 4000.0
#: Boiling raises the tabulated temperature by this fraction of Tc, so that it can be inverted.
_GLIDE = 1e-7
_NODES = 300


class _Row(NamedTuple):
    """One isobar. A place is -1 at the bubble line and 0 at the dew line, and linear in enthalpy.

    ``lines`` holds the enthalpies of those lines, their entropies and the boiling temperature.
    Above the critical pressure both lines are the smooth continuation of the dew line.
    ``superheat`` is the temperature less the boiling point, over the critical temperature.
    """

    lines: tuple[float, ...]
    place: np.ndarray
    entropy_place: np.ndarray
    superheat: np.ndarray
    flow_work: np.ndarray
    enthalpy: np.ndarray


def _level(reduced_pressure: Any) -> Any:
    """The scale of pressure on which the isobars are at whole numbers."""
    logarithm = np.log(reduced_pressure)
    below = np.maximum(-logarithm, 0.0)
    return (logarithm + below) / _DENSE_SPACING - below / _SPACING - _CROWDING * np.sqrt(below)


def _reduced_pressure(level: int) -> float:
    if level >= 0:
        return math.exp(level * _DENSE_SPACING)
    half = _CROWDING * _SPACING / 2
    return math.exp(-((math.sqrt(half**2 - level * _SPACING) - half) ** 2))


def _place(value: Any, bubble: Any, dew: Any, scale: float) -> Any:
    inside = np.minimum(np.maximum(value, bubble), dew)
    return (inside - dew) / (dew - bubble) + (value - inside) / scale


def _value(place: Any, bubble: Any, dew: Any, scale: float) -> Any:
    inside = np.minimum(np.maximum(place, -1.0), 0.0)
    return dew + inside * (dew - bubble) + (place - inside) * scale


def _extended(place: np.ndarray, column: np.ndarray) -> np.ndarray:
    """``column`` with a point added far beyond each end, on the line through its last few."""
    ends = [
        column[a] + (column[b] - column[a]) / (place[b] - place[a]) * (far - place[a])
        for a, b, far in ((0, 2, -0.4 * _STRETCH), (-1, -3, 0.4 * _STRETCH))
    ]
    return np.r_[ends[0], column, ends[1]]


def _tabulate(fluid: Fluid, pressure: float, isobar: Isobar) -> _Row:
    scale = fluid.enthalpy_scale
    coldest, hottest = isobar.min_enthalpy, isobar.max_enthalpy
    if isobar.saturation and pressure < 0.999 * fluid.critical_pressure:
        bubble, dew = isobar.saturation.liquid.enthalpy, isobar.saturation.vapour.enthalpy
    else:
        warm = isobar.enthalpy(scale / fluid.gas_constant)
        line = fluid.dew_enthalpy(pressure) if fluid.condenses else warm
        dew = min(max(line, coldest + 1e-3 * scale), (coldest + hottest) / 2)
        bubble = dew - 1e-4 * scale
    hottest = min(hottest, dew + 0.3 * _STRETCH * scale)
    gas = dew + 0.3 * scale * np.expm1(
        np.linspace(0, math.log1p((hottest - dew) / 0.3 / scale), _NODES)
    )
    depth = max(bubble - coldest, 1e-4 * scale)
    liquid = bubble - depth * np.cos(np.linspace(0.03, math.pi / 2, _NODES // 2)) ** 2
    enthalpy = np.r_[liquid, gas]
    temperature, entropy = isobar.temperature(enthalpy), isobar.entropy(enthalpy)
    edge = len(liquid)
    place = _place(enthalpy, bubble, dew, scale)
    superheat = (temperature - temperature[edge]) * fluid.gas_constant / scale - _GLIDE * (
        place < -0.5
    )
    entropy_place = _place(entropy, entropy[edge - 1], entropy[edge], fluid.gas_constant)
    # A liquid of no width, as at the triple point, would give no slope to carry on with.
    if depth < 1e-2 * scale:
        below = place[:edge] + 1
        superheat[:edge], entropy_place[:edge] = superheat[edge - 1] + below / 4, below - 1
    flow_work = isobar.pressure / isobar.density(enthalpy)
    entropy_place, superheat = (
        np.clip(_extended(place, column), -0.45 * _STRETCH, 0.45 * _STRETCH)
        for column in (entropy_place, superheat)
    )
    return _Row(
        (bubble, dew, entropy[edge - 1], entropy[edge], temperature[edge]),
        np.r_[-0.4 * _STRETCH, place, 0.4 * _STRETCH],
        entropy_place,
        superheat,
        np.r_[flow_work[0], flow_work, flow_work[-1]],
        enthalpy,
    )


class Isobars:
    """A fluid at an array of pressures. Each method takes an array that broadcasts with them."""

    def __init__(self, table: "PropertyTable", pressure: Any) -> None:
        self.fluid, self.pressure = table.fluid, pressure
        self._kelvins = self.fluid.enthalpy_scale / self.fluid.gas_constant
        self._columns, self._offset, self._weight, lines = table.locate(pressure)
        self.bubble_enthalpy, self.dew_enthalpy, *self._entropies, self._boiling = lines

    def _look_up(self, key: Any, known: str, wanted: str) -> Any:
        keys, values = self._columns[known], self._columns[f"{wanted} values"]
        key = np.minimum(np.maximum(key, -0.39 * _STRETCH), 0.39 * _STRETCH) + self._offset
        lower, upper = np.interp(key, keys, values), np.interp(key + _STRETCH, keys, values)
        return lower + self._weight * (upper - lower)

    def column(self, enthalpy: Any, wanted: str) -> Any:
        lines = self.bubble_enthalpy, self.dew_enthalpy
        return self._look_up(_place(enthalpy, *lines, self.fluid.enthalpy_scale), "place", wanted)

    def _enthalpy(self, key: Any, known: str) -> Any:
        lines = self.bubble_enthalpy, self.dew_enthalpy
        return _value(self._look_up(key, known, "place"), *lines, self.fluid.enthalpy_scale)

    def temperature(self, enthalpy: Any) -> Any:
        return self._boiling + self._kelvins * self.column(enthalpy, "superheat")

    def entropy(self, enthalpy: Any) -> Any:
        bubble, dew = self._entropies
        return _value(self.column(enthalpy, "entropy_place"), bubble, dew, self.fluid.gas_constant)

    def density(self, enthalpy: Any) -> Any:
        return self.pressure / self.column(enthalpy, "flow_work")

    def enthalpy(self, temperature: Any) -> Any:
        """At the boiling point itself, that of the vapour."""
        return self._enthalpy((temperature - self._boiling) / self._kelvins, "superheat")

    def enthalpy_at_entropy(self, entropy: Any) -> Any:
        bubble, dew = self._entropies
        return self._enthalpy(
            _place(entropy, bubble, dew, self.fluid.gas_constant), "entropy_place"
        )


class PropertyTable:
    """The isobars of one fluid that have been needed so far. Get one from ``property_table``."""

    def __init__(self, fluid: Fluid) -> None:
        self.fluid = fluid
        self._least = math.floor(_level(_LOWEST_PRESSURE / fluid.pressure_scale))
        count = math.ceil(_level(fluid.max_pressure / fluid.pressure_scale))
        self._lines = np.full((5, count - self._least + 2), np.nan)
        self._rows: dict[int, dict[str, np.ndarray]] = {}
        self._columns: dict[str, np.ndarray] = {}

    def at(self, pressure: Any) -> Isobars:
        return Isobars(self, pressure)

    def isobar(self, pressure: float) -> Isobar:
        """What a row is made from."""
        return self.fluid.isobar(pressure)

    def more_columns(self, pressure: float, enthalpy: np.ndarray) -> dict[str, np.ndarray]:
        """What else to tabulate along an isobar, for ``Isobars.column``."""
        return {}

    def locate(self, pressure: Any) -> tuple[dict[str, np.ndarray], Any, Any, Any]:
        """The arrays, where each pressure's lower isobar is in them, its weight, and its lines."""
        fluid = self.fluid
        pressure = np.minimum(np.maximum(pressure, _LOWEST_PRESSURE), fluid.max_pressure)
        level = _level(pressure / fluid.pressure_scale) - self._least
        index = level.astype(np.intp)
        lower, upper = self._lines[:, index], self._lines[:, index + 1]
        if math.isnan(lower[0].sum() + upper[0].sum()):
            self._add(np.union1d(index, index + 1).tolist())
            lower, upper = self._lines[:, index], self._lines[:, index + 1]
        weight = level - index
        offset = (index + self._least) * _STRETCH
        return self._columns, offset, weight, lower + weight * (upper - lower)

    def _add(self, indices: list[int]) -> None:
        for index in set(indices) - self._rows.keys():
            pressure = self.fluid.pressure_scale * _reduced_pressure(index + self._least)
            isobar = self.isobar(min(pressure, self.fluid.max_pressure))
            row = _tabulate(self.fluid, pressure, isobar)._asdict()
            self._lines[:, index] = row.pop("lines")
            more = self.more_columns(isobar.pressure, row.pop("enthalpy"))
            self._rows[index] = row | {name: np.r_[x[0], x, x[-1]] for name, x in more.items()}
        rows = sorted(self._rows.items())
        offsets = np.concatenate(
            [np.full(len(r["place"]), (i + self._least) * _STRETCH) for i, r in rows]
        )
        self._columns = {}
        for name in rows[0][1]:
            values = np.concatenate([row[name] for _, row in rows])
            self._columns |= {name: values + offsets, f"{name} values": values}


property_table = functools.cache(PropertyTable)
