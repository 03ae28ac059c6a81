"""How finely, and with which phases, each exchanger must be modelled."""

from dataclasses import replace
from typing import Any

from cryocycle.core.names import Specification
from cryocycle.flowsheet.liquefier.coarse import Balance
from cryocycle.flowsheet.liquefier.names import is_rated_by_ua
from cryocycle.unitmodels.recuperator.profile import Counterflow

#: Each exchanger's duty, at its conductance, must be right to this share.
DUTY_TOLERANCE = 1e-4
#: Its least difference at the nodes must be this near the true pinch, as a share of the pinch.
_PINCH_TOLERANCE = 0.01
_CELL_COUNTS = (20, 40, 80, 160, 320)
_UNLIMITED_CELLS = 1280


def exchanger_options(spec: Specification, balance: Balance | None, j: int) -> dict[str, Any]:
    """The configuration of exchanger ``j``. Without a ``balance``, one that serves most cases."""
    cells = spec.inputs.get(f"hx{j}.cells")
    if balance is None:
        return {"cells": cells or _CELL_COUNTS[2], "two_phase": True}
    exchanger, duty = balance.exchangers[j - 1], balance.duties[j - 1]
    ua = spec[f"hx{j}.ua"] if is_rated_by_ua(spec.given, j) else None
    return {
        "cells": cells or _cells(exchanger, duty, ua),
        "two_phase": nears_dome(exchanger, duty, last=j == len(balance.exchangers)),
    }


def has_wet_limit(spec: Specification, balance: Balance | None, j: int) -> bool:
    """Whether the effectiveness given to exchanger ``j`` refers to a state inside the dome."""
    if balance is None or is_rated_by_ua(spec.given, j):
        return False
    hot = balance.exchangers[j - 1].hot
    boiling = hot.fluid.isobar(hot.outlet_pressure).saturation
    if boiling is None:
        return False
    return 1e-6 < (balance.limits[j - 1] - boiling.liquid.enthalpy) / boiling.latent_heat < 1 - 1e-6


def _cells(exchanger: Counterflow, duty: float, ua: float | None) -> int:
    """The fewest cells that meet the tolerances with room to spare."""
    fine = replace(exchanger, cells=_UNLIMITED_CELLS)
    true = fine.profile(duty) if ua is None else fine.solve("ua", ua)
    for cells in _CELL_COUNTS:
        coarse = replace(exchanger, cells=cells)
        nodes = coarse.profile(true.duty)
        # Below a millikelvin a pinch is as good as closed, and the tables cannot resolve it.
        if nodes.pinch - true.pinch > _PINCH_TOLERANCE * true.pinch + 1e-3:
            continue
        rated = fine.solve("ua", nodes.ua) if ua is None else coarse.solve("ua", ua)
        if abs(rated.duty / true.duty - 1) < DUTY_TOLERANCE / 2:
            break
    return cells


def nears_dome(exchanger: Counterflow, duty: float, last: bool, margin: float = 0.4) -> bool:
    """Whether a stream comes within the share ``margin`` of temperatures at which it is wet.

    Two-phase states cost three times as much, so only such exchangers get them.
    """
    hot, cold, fluid = exchanger.hot, exchanger.cold, exchanger.hot.fluid
    may_condense = (
        hot.pressure < (1 + 2.5 * margin) * fluid.critical_pressure
        and hot.temperatures(-duty, 1.0) < (1 + margin) * fluid.critical_temperature
    )
    # The last exchanger's cold stream enters saturated, and is only ever warmed.
    boiling = fluid.isobar(cold.pressure).saturation.temperature
    return bool(may_condense or (not last and cold.temperature < (1 + margin) * boiling))
