"""What the two models of a radial stage share: their options, and the vane ring and cone."""

from typing import Any

from idaes.core import ProcessBlockData
from pyomo.common.config import ConfigValue, PositiveInt
from pyomo.environ import Expression, Var

from cryocycle.core.formula import pyomo_unit
from cryocycle.unitmodels.radial_turbine import geometry
from cryocycle.unitmodels.radial_turbine.defaults import DEFAULTS
from cryocycle.unitmodels.radial_turbine.geometry import DEGREE


class StageData(ProcessBlockData):
    """The hardware of the ``Turboexpander`` that holds it."""

    CONFIG = ProcessBlockData.CONFIG()
    CONFIG.declare(
        "suffix",
        ConfigValue(default="", domain=str, description="What tells it from others in messages"),
    )
    CONFIG.declare(
        "blades",
        ConfigValue(default=DEFAULTS["blades"], domain=PositiveInt, description="Wheel blades"),
    )
    CONFIG.declare(
        "vanes",
        ConfigValue(default=DEFAULTS["vanes"], domain=PositiveInt, description="Nozzle vanes"),
    )

    def _add_choices(self, defaults: dict[str, float]) -> None:
        counts = {"blades": self.config.blades, "vanes": self.config.vanes}
        for name, default in (defaults | counts).items():
            choice = Var(initialize=default, units=pyomo_unit("dimensionless"))
            self.add_component(name, choice)
            choice.fix()

    def _of_expander(self, name: str) -> Any:
        return self.parent_block().component(name)[self.parent_block().now]

    def _define(self, **expressions: Any) -> None:
        for name, expression in expressions.items():
            self.add_component(name, Expression(expr=expression))

    def _define_vane_ring(self, ring: geometry.VaneRing) -> None:
        self._define(
            throat_width=ring.width,
            bore=ring.bore,
            vane_clearance=(ring.bore - self.diameter) / 2,
            vane_spacing=ring.spacing,
            vane_loading=ring.loading,
            mean_vane_angle=ring.mean_angle / DEGREE,
            stagger=ring.stagger / DEGREE,
        )

    def _define_cone(self) -> None:
        throat = self.tip_diameter + 2 * self.shroud_clearance
        length = geometry.cone_length(throat, self.exit_diameter, self.cone_angle * DEGREE)
        self._define(diffuser_throat=throat, diffuser_length=length)

    def performance(self) -> dict[str, Any]:
        """What the expander's ``report()`` shows of its stage."""
        return {
            "Shaft speed": self.speed,
            "Wheel diameter": self.diameter,
            "Inlet blade height": self.inlet_width,
            "Throat Mach number": self.throat_mach,
            "Vane clearance": self.vane_clearance,
        }
