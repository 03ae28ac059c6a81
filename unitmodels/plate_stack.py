"""The rating of a stack of slotted copper plates and steel spacers (Fraser 2006, appendix E)."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from idaes.core import declare_process_block_class
from pyomo.environ import Constraint

from cryocycle.core.errors import DesignWarning
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.maths import tanh
from cryocycle.core.names import Quantity
from cryocycle.properties.solids import COPPER, STEEL
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels import plate_stack_names as names
from cryocycle.unitmodels.hardware import HardwareUnitData

BRAZE_CONDUCTIVITY = 150.0
_RATINGS = (
    Quantity("stack.ua", "W/K", "Conductance between the streams"),
    Quantity("stack.axial_resistance", "K/W", "Thermal resistance from end to end"),
)


class Stack(NamedTuple):
    """A stack's dimensions, in floats or Pyomo objects."""

    plates: Any
    modules: Any
    rows: Any
    slots: Any
    slot_effectiveness: Any
    slot_width: Any
    slot_length: Any
    fin_width: Any
    rib_width: Any
    plate_thickness: Any
    border_width: Any
    spacer_thickness: Any
    spacer_width: Any
    fillet: Any

    def plate_effectiveness(self, capacity: Any, copper: Any) -> Any:
        """For balanced streams of ``capacity`` each. A rib is a fin that its slots feed."""
        capacity = capacity / self.modules
        pitch = self.slot_width + self.fin_width
        sheet = copper * self.plate_thickness
        slot = 2 * self.slots * self.rows / (self.slot_effectiveness * capacity)
        slot = slot + self.rib_width / (2 * sheet * pitch)
        rib = sheet * self.rib_width
        decay = (2 / (slot * pitch * rib)) ** 0.5
        to_wall = 1 / (decay * tanh(decay * self.slots * pitch))
        resistance = (to_wall + self.border_width + self.spacer_width / 2) / (rib * self.rows)
        return 1 / (2 * resistance * capacity)

    def ntu(self, plate_effectiveness: Any) -> Any:
        """Balanced counterflow exchangers in series add their ``e / (1 - e)``."""
        return self.plates * plate_effectiveness / (1 - plate_effectiveness)

    def axial_resistance(self, steel: Any, braze: Any) -> Any:
        """Each spacer is bare in the middle, and bridged by braze at both faces."""
        width, depth = self._outline()
        wall, fillet = self.spacer_width, self.fillet
        brazed = fillet * (2 * width + 3 * depth - 8 * wall)
        bare = steel * self._spacer_area()
        spacer = 2 * fillet / (braze * brazed + bare) + (self.spacer_thickness - 2 * fillet) / bare
        return spacer * (self.plates + 1) / self.modules

    def height(self) -> Any:
        return (self.plates + 1) * self.spacer_thickness + self.plates * self.plate_thickness

    def mass(self, copper: Any, steel: Any) -> Any:
        width, depth = self._outline()
        solid = width * depth - 2 * self.slots * self.rows * self.slot_length * self.slot_width
        plates = self.plates * copper * solid * self.plate_thickness
        spacers = (self.plates + 1) * steel * self._spacer_area() * self.spacer_thickness
        return self.modules * (plates + spacers)

    def _outline(self) -> tuple[Any, Any]:
        slotted = 2 * self.slots * (self.slot_width + self.fin_width)
        rows = self.rows * self.slot_length + (self.rows - 1) * self.rib_width
        return (
            slotted + 3 * self.spacer_width + 4 * self.border_width,
            rows + 2 * self.spacer_width + 2 * self.border_width,
        )

    def _spacer_area(self) -> Any:
        width, depth = self._outline()
        return width * depth - (width - 3 * self.spacer_width) * (depth - 2 * self.spacer_width)


class PlateStackScaler(MagnitudeScaler):
    """Scales a ``PlateStack`` from its present values."""


class PlateStackInitializer(EstimateInitializer):
    """Initialises a ``PlateStack`` from its mean state."""

    def fix_initialization_states(self, model: Any) -> None:
        """The stack has no inlet to fix."""


PlateStack: Any  # made by the decorator below


@declare_process_block_class("PlateStack")
class PlateStackData(HardwareUnitData):
    """The ``ua`` and ``axial_resistance`` of a stack, with properties at one ``mean`` state.

    Alone, fix that state's flow, pressure and temperature. ``Recuperator(stack_rates=...)`` holds
    one as ``stack``, at the mean of its inlets. The dimensions start fixed.
    """

    table = "stack"
    default_scaler = PlateStackScaler
    default_initializer = PlateStackInitializer

    def build(self) -> None:
        super().build()
        mean = self.add_state("mean", inlet=True)
        self.add_dimensions(names.DIMENSIONS)
        self.declare([*names.RESULTS, *_RATINGS])
        stack, capacity = self._stack(), mean.flow_mass * mean.cp_mass
        effectiveness = self.define(
            "stack.plate_effectiveness",
            stack.plate_effectiveness(capacity, COPPER.conductivity(mean.temperature)),
        )
        self.define("stack.ua", capacity * self.derive("stack.ntu", stack.ntu(effectiveness)))
        braze = BRAZE_CONDUCTIVITY * pyomo_unit("W/m/K")
        steel = STEEL.conductivity(mean.temperature)
        self.define("stack.axial_resistance", stack.axial_resistance(steel, braze))
        density = pyomo_unit("kg/m**3")
        self.derive("stack.height", stack.height())
        self.derive("stack.mass", stack.mass(COPPER.density * density, STEEL.density * density))

    def _stack(self) -> Stack:
        return Stack(*map(self.named, Stack._fields))

    def attach(self, hot_inlet: Any, cold_inlet: Any) -> None:
        """Rate the stack at the hot stream's flow, and the mean of the two inlet states."""
        hot, cold, mean = hot_inlet[self.now], cold_inlet[self.now], self.mean[self.now]
        self.mean_flow = Constraint(expr=mean.flow_mass == hot.flow_mass)
        self.mean_pressure = Constraint(expr=mean.pressure == (hot.pressure + cold.pressure) / 2)
        self.mean_temperature = Constraint(
            expr=mean.temperature == (hot.temperature + cold.temperature) / 2
        )

    def geometry_problems(self, values: Mapping[str, float]) -> Iterator[str]:
        return names.geometry_problems(values)

    def rating(self, flow: float, temperature: float, pressure: float) -> tuple[float, float]:
        """UA and axial resistance at any mean state, for the present dimensions."""
        stack = Stack(*map(evaluate, self._stack()))
        capacity = flow * self.package().fluid.state(temperature=temperature, pressure=pressure).cp
        ntu = stack.ntu(stack.plate_effectiveness(capacity, COPPER.conductivity(temperature)))
        steel = STEEL.conductivity(temperature)
        return capacity * ntu, stack.axial_resistance(steel, BRAZE_CONDUCTIVITY)

    def estimate(self) -> None:
        """Set every unfixed variable from the mean state, or from the attached inlets."""
        self.dimensions()
        mean = self.mean[self.now]
        if self.component("mean_flow") is None:
            mean.estimate()
        else:
            flow, pressure, temperature = (
                evaluate(link.expr.args[1])
                for link in (self.mean_flow, self.mean_pressure, self.mean_temperature)
            )
            mean.assign(flow_mass=flow, pressure=pressure, temperature=temperature)
        self.follow(self.plate_effectiveness, self.ua, self.axial_resistance)

    def warnings(self) -> list[DesignWarning]:
        """The correlations that the solved stack uses outside their ranges."""
        temperature = self.mean[self.now].temperature.value
        if COPPER.covers(temperature) and STEEL.covers(temperature):
            return []
        message = (
            f"The plate stack is rated at {temperature:.4g} K, but its conductivities are known "
            f"from {COPPER.min_temperature:g} to {COPPER.max_temperature:g} K."
        )
        return [DesignWarning("stack-temperature", message)]

    def _get_stream_table_contents(self, time_point: float = 0) -> None:
        return None
