"""A shaft on which turbines drive compressors."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest


class ShaftScaler(MagnitudeScaler):
    """Scales a ``Shaft`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield model.efficiency, 0.1


class ShaftInitializer(EstimateInitializer):
    """Initialises a ``Shaft`` from two of its three variables."""


Shaft: Any  # made by the decorator below


@declare_process_block_class("Shaft")
class ShaftData(SteadyUnitData):
    """``compressor_power`` is ``efficiency`` times ``turbine_power``. It has no ports.

    Alone, fix two of the three. In a flowsheet, call ``connect`` and fix the efficiency.
    """

    default_scaler = ShaftScaler
    default_initializer = ShaftInitializer

    def build(self) -> None:
        super().build()
        given = self.add_variable("turbine_power", "W", "Power of the turbines")
        taken = self.add_variable("compressor_power", "W", "Power of the compressors")
        efficiency = self.add_variable("efficiency", "dimensionless", "Mechanical efficiency")
        self.power_balance = Constraint(expr=taken == efficiency * given)

    def connect(self, turbines: Iterable[Any], compressors: Iterable[Any]) -> None:
        """Put units on the shaft. Each must have a ``power``."""
        t = self.now
        self.driving = Constraint(expr=self.turbine_power[t] == sum(u.power[t] for u in turbines))
        self.driven = Constraint(
            expr=self.compressor_power[t] == sum(u.power[t] for u in compressors)
        )

    def fix_initialization_states(self) -> None:
        """A shaft has no inlet to fix."""

    def estimate(self) -> None:
        """Set every unfixed variable from the connected units or the fixed ones, with no solver."""
        t = self.now
        given, taken, efficiency = (
            self.turbine_power[t],
            self.compressor_power[t],
            self.efficiency[t],
        )
        if connected := self.component("driving") is not None:
            suggest(given, evaluate(self.driving.expr.args[1]))
            suggest(taken, evaluate(self.driven.expr.args[1]))
        if connected or not efficiency.fixed:
            suggest(efficiency, value(taken) / value(given))
        elif taken.fixed:
            suggest(given, taken.value / efficiency.value)
        else:
            suggest(taken, efficiency.value * value(given))

    def check(self) -> None:
        """Raise ``NoSolutionError`` if the compressors take more than the turbines give."""
        given, taken = self.turbine_power[self.now].value, self.compressor_power[self.now].value
        if taken > given * (1 + 1e-9):
            raise NoSolutionError(
                f"The compressors on {self.local_name} would take {taken:.5g} W, but its turbines "
                f"give only {given:.5g} W."
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("turbine_power", "compressor_power", "efficiency")

    def _get_stream_table_contents(self, time_point: float = 0) -> None:
        return None
