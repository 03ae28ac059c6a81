"""One turboexpander with its radial stage."""

from collections.abc import Iterator, Mapping
from typing import Any

from cryocycle.core.errors import DesignWarning, NoSolutionError, StateError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.machines.turbine.estimates import estimates
from cryocycle.flowsheet.machines.turbine.names import TurbineSchema
from cryocycle.flowsheet.off_design import Laws, expander_options
from cryocycle.flowsheet.plant import Plant
from cryocycle.flowsheet.wheel import Wheel
from cryocycle.properties import FluidParameterBlock, check_states, state_margins
from cryocycle.unitmodels import Turboexpander


class TurbinePlant(Plant):
    """One turbine: sized by the method of Ghosh (2010), predicted, or on its off-design laws."""

    def build(self, fs: Any) -> Mapping[str, Any]:
        fs.properties = FluidParameterBlock(fluid=self.spec.fluid, two_phase=True)
        fs.turbine = turbine = Turboexpander(
            property_package=fs.properties, **expander_options(self.spec)
        )
        self.wheel: Any = Wheel(turbine) if turbine.config.radial_design else None
        supply, exhaust = turbine.properties_in[0], turbine.properties_out[0]
        return {
            "supply.pressure": supply.pressure,
            "supply.temperature": supply.temperature,
            "supply.flow": supply.flow_mass,
            "exhaust.pressure": exhaust.pressure,
            "exhaust.temperature": exhaust.temperature,
            "turbine.efficiency": turbine.efficiency[0],
            "turbine.power": turbine.power[0],
            "turbine.pressure_ratio": turbine.pressure_ratio[0],
            "turbine.isentropic_drop": turbine.isentropic_drop[0],
            "turbine.isentropic_temperature": turbine.properties_isentropic[0].temperature,
            **(self.wheel.quantities if self.wheel else {}),
        }

    def add_laws(self, fs: Any) -> Mapping[str, Any]:
        equipment = TurbineSchema().equipment(self.spec.given)
        return Laws(self.spec, fs, equipment, self.quantities, {}).quantities

    def initialize(self) -> None:
        try:
            self.model.fs.turbine.estimate()
        except StateError as error:
            raise NoSolutionError(
                f"The expansion leaves the fluid's range. {error} Raise supply.temperature or "
                "exhaust.pressure."
            ) from error

    def verify(self) -> list[DesignWarning]:
        check_states(self.model.fs)
        self.model.fs.turbine.check()
        return self.wheel.verify() if self.wheel else []

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        return estimates(spec)

    def margins(self) -> Mapping[str, Any]:
        return {
            "the turbine expands": self.quantities["turbine.pressure_ratio"] - 1.001,
            "states stay inside the fluid's range": state_margins(self.model.fs),
            **(self.wheel.margins() if self.wheel else {}),
        }

    def streams(self) -> Mapping[str, Any]:
        turbine = self.model.fs.turbine
        return {"supply": turbine.properties_in[0], "exhaust": turbine.properties_out[0]}

    def details(self) -> Mapping[str, Any]:
        """``turbines`` holds ``Wheel.details`` under ``turbine``."""
        return {"turbines": {"turbine": self.wheel.details()}} if self.wheel else {}
