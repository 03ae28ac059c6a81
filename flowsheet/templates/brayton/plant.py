"""The plant of the ``brayton`` model."""

from collections.abc import Mapping
from typing import Any

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.flowsheet.templates.plant import TemplatePlant


class BraytonPlant(TemplatePlant):
    """A recuperator, a turbine with any seal and rotor, and a load, in one loop."""

    def verify(self) -> list[DesignWarning]:
        self.quantities["cycle.phases"] = 2 if self._condenses() else self.spec["cycle.phases"]
        if "cycle.phases" in self.spec.given and self["cycle.phases"] > self.spec["cycle.phases"]:
            raise NoSolutionError(
                f"The {self.spec.fluid} would condense at the cold end. Add load, or set "
                "cycle.phases = 2 to allow liquid."
            )
        return super().verify()

    def _condenses(self) -> bool:
        turbine, fluid = self.model.fs.turbine, self.model.fs.properties.fluid
        return any(
            state.pressure.value < fluid.critical_pressure
            and state.enth_mass.value < fluid.dew_enthalpy(state.pressure.value)
            for state in (turbine.properties_in[0], turbine.properties_isentropic[0])
        )

    def details(self) -> Mapping[str, Any]:
        """Those of a flowsheet, with its one ``rotor`` and its one ``seal`` under those keys."""
        details = dict(super().details())
        for part in ("seal", "rotor"):
            if found := details.pop(f"{part}s", None):
                details[part] = found["turbine"]
        return details
