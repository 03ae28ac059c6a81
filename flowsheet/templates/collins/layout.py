"""How the cooler's parts are numbered, and the pressure at each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final

#: The exchangers of each stage, from the warm end down.
STAGES: Final = {"1": ("recuperator1",), "2": ("precooler", "recuperator2")}
EXCHANGERS: Final = (*STAGES["1"], *STAGES["2"])


@dataclass(frozen=True)
class Pressures:
    """The pressures round the loop: ``inlet`` and ``outlet`` by piston, the rest by exchanger."""

    supply: float
    suction: float
    cold_inlet: Mapping[str, float]
    inlet: Mapping[str, float]
    outlet: Mapping[str, float]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Pressures":
        supply, suction = values["supply.pressure"], values["exhaust.pressure"]
        cold_inlet, inlet, outlet = {}, {}, {}
        for n, exchangers in STAGES.items():
            high, low = supply, suction
            for name in exchangers:
                high -= values[f"{name}.hot_pressure_drop"]
                low += values[f"{name}.cold_pressure_drop"]
                cold_inlet[name] = low
            inlet[n], outlet[n] = high, low + values[f"load{n}.pressure_drop"]
        return cls(supply, suction, cold_inlet, inlet, outlet)
