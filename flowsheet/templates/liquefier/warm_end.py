"""What a liquefier's cold box costs to feed: an isothermal compressor, and any precooling.

Both lie outside the flowsheet, so they are algebra on a few states. The same algebra serves the
floats of the shortcut model and the variables of the full one.
"""

from typing import Any, NamedTuple


class WarmEnd(NamedTuple):
    """States, each with ``temperature``, ``enth_mass``, ``entr_mass`` and ``flow_mass``.

    Attributes:
        rewarmed: The gas at the exhaust pressure and the supply temperature.
        suction: The same at the temperature of the surroundings, as ``discharge`` is at the supply
            pressure. Without precooling they are ``rewarmed`` and ``supply``.
        efficiency: The compressor's isothermal efficiency.
    """

    supply: Any
    exhaust: Any
    liquid: Any
    rewarmed: Any
    suction: Any
    discharge: Any
    efficiency: Any

    def exergy(self, state: Any) -> Any:
        """The specific exergy of ``state``."""
        dead = self.suction
        return (
            state.enth_mass - dead.enth_mass - dead.temperature * (state.entr_mass - dead.entr_mass)
        )

    def results(self) -> dict[str, Any]:
        """The powers and the figures of merit, by name."""
        supply, exhaust, made = self.supply, self.exhaust, self.liquid.flow_mass
        ideal = supply.flow_mass * self.exergy(self.discharge)
        power = total = ideal / self.efficiency
        vented, results = exhaust.flow_mass * self.exergy(exhaust), {}
        if self.discharge is not supply:
            # The returning gas hands back to the precooler what it has left at the warm end.
            recovered = exhaust.flow_mass * self.exergy(self.rewarmed)
            precooling = supply.flow_mass * self.exergy(supply) - ideal - recovered
            total, vented = power + precooling, vented - recovered
            results["precooler.power"] = precooling
            results["precooler.duty"] = supply.flow_mass * (
                self.discharge.enth_mass - supply.enth_mass
            ) - exhaust.flow_mass * (self.suction.enth_mass - self.rewarmed.enth_mass)
        least = self.exergy(self.liquid)
        return results | {
            "compressor.power": power,
            "liquefier.specific_work": total / made,
            "liquefier.least_work": least,
            "liquefier.figure_of_merit": made * least / total,
            "cycle.input_power": total,
            "cycle.useful_exergy": made * least,
            "cycle.carnot_fraction": made * least / total,
            "exergy.compressor": power - ideal,
            "exergy.warm_end": vented,
        }
