"""The quantities that only the Brayton stage has: its pressure ratio, and its ideal compressor."""

from collections.abc import Iterator, Mapping
from typing import Any

from cryocycle.core.names import Quantity
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.flowsheet.templates.brayton.names import NAMES, exergy_account
from cryocycle.flowsheet.templates.own_unit import OwnUnit

RATIO = "supply.pressure_ratio"
_OWN = (
    *(RATIO, "turbine.isentropic_drop", "cycle.phases"),
    *("cycle.input_power", "cycle.carnot_fraction", "exergy.warm_end"),
)


class Totals(OwnUnit):
    def names(self) -> Iterator[Quantity]:
        return (q for q in (*NAMES, *exergy_account(has_seal=False)) if q.name in _OWN)

    def formulas(self) -> Mapping[str, f.Formula]:
        turbine: Any = self.units["turbine"]
        reads = [f.flow("supply"), f.state("supply"), f.pressure("return")]
        return {
            RATIO: f.Ratio(f.pressure("supply"), f.pressure("return")),
            "turbine.isentropic_drop": turbine.isentropic_drop,
            "cycle.input_power": f.Function(reads, _isothermal_power),
        }

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.templates.brayton.totals_model import TotalsModel

        return TotalsModel(self, context)


def _isothermal_power(point: f.Point) -> Any:
    warm, low = f.temperature("supply").value(point), point.isobars("return")
    suction = low.enthalpy(warm)
    heat = warm * (f.entropy(point, "supply") - low.entropy(suction))
    return f.flow("supply").value(point) * (f.enthalpy("supply").value(point) - suction - heat)
