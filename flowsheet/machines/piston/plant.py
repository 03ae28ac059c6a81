"""One floating-piston expander between a supply and an exhaust."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Specification
from cryocycle.flowsheet.machines.piston.convergence import WithPistons
from cryocycle.flowsheet.machines.piston.names import SIMULATED
from cryocycle.flowsheet.machines.piston.stage import PistonStage
from cryocycle.flowsheet.plant import Plant
from cryocycle.properties import FluidParameterBlock, state_margins


class PistonPlant(WithPistons, Plant):
    """The periodic cycle of the ``piston`` model."""

    def build(self, fs: Any) -> Mapping[str, Any]:
        fs.properties = FluidParameterBlock(fluid=self.spec.fluid)
        self.stage = PistonStage(fs, fs.properties, self.spec)
        self.pistons = [self.stage]
        self.supply, self.exhaust = fs.piston.properties_in[0], fs.piston.properties_out[0]
        return self.stage.quantities | {
            "supply.pressure": self.supply.pressure,
            "supply.temperature": self.supply.temperature,
            "exhaust.pressure": self.exhaust.pressure,
            "exhaust.temperature": self.exhaust.temperature,
        }

    def initialize(self) -> None:
        self.stage.initialize(self.model)

    def verify(self) -> list[DesignWarning]:
        return self.stage.verify()

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        """The proportions of the published design."""
        supply = spec.inputs.get("supply.pressure")
        supply = supply or 2 * spec.inputs.get("reservoirs.mean_pressure", 5e5)
        exhaust = spec.inputs.get("exhaust.pressure", supply / 10)
        swept = spec.inputs.get("piston.swept_volume")
        swept = swept or 2.5 * spec.inputs.get("piston.cutoff_volume", 40e-6)
        yield {
            "supply.pressure": supply,
            "supply.temperature": 60.0,
            "exhaust.pressure": exhaust,
            "reservoirs.mean_pressure": exhaust + 0.46 * (supply - exhaust),
            "piston.swept_volume": swept,
            "piston.cutoff_volume": 0.4 * swept,
            "piston.recompression_volume": 0.25 * swept,
            **{name: 10 * swept for name in spec.free if name.startswith("reservoirs.volume")},
            **{name: 320.0 for name in spec.free if name.startswith("reservoirs.temperature")},
        }

    def margins(self) -> Mapping[str, Any]:
        return self.stage.margins() | {"the gas stays in its range": state_margins(self.model.fs)}

    def undefined(self) -> Collection[str]:
        return SIMULATED

    def streams(self) -> Mapping[str, Any]:
        return {"supply": self.supply, "exhaust": self.exhaust}

    def details(self) -> Mapping[str, Any]:
        """``pistons`` holds ``PistonStage.details()`` under the table's name."""
        return {"pistons": {self.stage.name: self.stage.details()}}
