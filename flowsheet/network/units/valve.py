"""A throttle: IDAES's adiabatic pressure changer, with the flow coefficient that it needs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from cryocycle.core.dimensions import Density, MassFlow, Pressure
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, smooth_min, sqrt
from cryocycle.core.names import NON_NEGATIVE, Quantity
from cryocycle.flowsheet.network.formulas import (
    Formula,
    Function,
    Point,
    Ratio,
    density,
    enthalpy,
    flow,
    pressure,
    quality,
    state,
)
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    ratio_guess,
    variable,
)

#: The drop, over the inlet pressure, at which the flow chokes. Assumed, for a globe valve.
CHOKING_RATIO = 0.72


@law
def flow_per_kv(inlet: Pressure, outlet: Pressure, inlet_density: Density) -> MassFlow:
    """What a Kv of 1 m3/h passes: W = 31.6 Kv Y sqrt(x p rho) in kg/h and bar (IEC 60534-2-1)."""
    x = smooth_min(smooth_max(1 - outlet / inlet, 0.0, 1e-7), CHOKING_RATIO, 1e-3)
    x = smooth_max(x, 0.0, 1e-6)
    return (1 - x / (3 * CHOKING_RATIO)) * sqrt(1e-2 * x * inlet * inlet_density) / 3600


@law
def flow_coefficient(mass_flow: MassFlow, capacity: MassFlow) -> Annotated[Any, "m**3/h"]:
    return mass_flow / capacity


class Valve(Unit):
    type = kind = "valve"
    summary = "Lowers the pressure at constant enthalpy"
    needs_flow = False
    limited = ("pressure_drop",)

    def quantities(self) -> Iterator[Quantity]:
        meaning = "inlet pressure less outlet pressure"
        yield variable("pressure_drop", "Pa", meaning, NON_NEGATIVE, difference=True, shown="bar")
        yield variable("kv", "m**3/h", "flow coefficient: the water that it passes at a 1 bar drop")

    def formulas(self) -> Mapping[str, Formula]:
        ((inlet, outlet),) = self.paths

        def capacity(point: Point) -> Any:
            ends = pressure(inlet).value(point), pressure(outlet).value(point)
            return flow_per_kv(*ends, density(point, inlet))

        return {
            "pressure_drop": pressure(inlet) - pressure(outlet),
            "kv": Ratio(flow(inlet), Function([state(inlet), pressure(outlet)], capacity)),
        }

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        yield enthalpy(*self.inlets) - enthalpy(*self.outlets)

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield ratio_guess(*self.paths[0], 1 + scatter(2.0, 3.0))
        # Most valves in a cold box are there to make liquid.
        yield Guess(quality(*self.outlets), 0.5, scatter(0.03, 5.0))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str:
        high, low = (shown(f"{stream}.pressure") for stream in self.paths[0])
        return f"{self.name} would have to raise the pressure, from {high} to {low}."

    def build(self, context: Context) -> UnitModel:
        from idaes.models.unit_models import pressure_changer as stock

        block = stock.PressureChanger(
            compressor=False,
            thermodynamic_assumption=stock.ThermodynamicAssumption.adiabatic,
            **context.stock_options(self),
        )
        return ValveModel(self, context.add(self.name, block))


class ValveModel(UnitModel):
    def __init__(self, unit: Unit, block: Any) -> None:
        super().__init__(unit, block)
        self.take_ports()
        states = block.control_volume
        self._ends = inlet, outlet = states.properties_in[0], states.properties_out[0]
        # The stock balance is in watts, which would leave the outlet of a shut valve undetermined.
        states.enthalpy_balances[0].set_value(outlet.enth_mass == inlet.enth_mass)
        capacity = flow_per_kv(inlet.pressure, outlet.pressure, inlet.dens_mass)
        self.quantities = {
            "pressure_drop": inlet.pressure - outlet.pressure,
            "kv": flow_coefficient(inlet.flow_mass, capacity),
        }

    def estimate(self) -> None:
        high, low = (end.pressure.value for end in self._ends)
        self.block.deltaP[0].value, self.block.ratioP[0].value = low - high, low / high
        self.block.control_volume.work[0].value = 0.0
