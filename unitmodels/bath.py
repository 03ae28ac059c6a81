"""A vessel of boiling liquid, with any number of feeds and a heat load."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import Bool, ConfigValue, PositiveInt
from pyomo.environ import Constraint, RangeSet, Set

from cryocycle.core.errors import NoSolutionError
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest


class BathScaler(MagnitudeScaler):
    """Scales a ``Bath`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        flow = sum(abs(inlet.flow_mass.value) for inlet in model.inlets())
        yield model.duty, 0.1 * flow * model.package().fluid.enthalpy_scale


class BathInitializer(EstimateInitializer):
    """Initialises a ``Bath`` from its inlets, and refuses one that would run dry or flood."""


Bath: Any  # made by the decorator below


@declare_process_block_class("Bath")
class BathData(SteadyUnitData):
    """A vessel that gives off saturated ``vapour`` and, with ``has_liquid``, saturated ``liquid``.

    Its inlets are ``inlet_1``, ``inlet_2`` and so on, all at its pressure. Fix their flows and
    states, but only one of their pressures. ``duty``, the heat load, starts fixed at zero. With no
    liquid outlet it starts unfixed, and is whatever boils off all that arrives.

    The balances run on past a dry or a flooded vessel, so that a solver can cross them;
    ``check()`` refuses such a solution.
    """

    default_scaler = BathScaler
    default_initializer = BathInitializer
    carries_para_fraction = True

    CONFIG = SteadyUnitData.CONFIG()
    CONFIG.declare("inlets", ConfigValue(1, PositiveInt, "The number of inlets"))
    CONFIG.declare("has_liquid", ConfigValue(True, Bool, "Whether liquid is drawn off"))

    def build(self) -> None:
        super().build()
        self.config.two_phase = True
        numbers = range(1, self.config.inlets + 1)
        inlets = [self.add_stream(f"inlet_{k}", f"properties_in_{k}", inlet=True) for k in numbers]
        self.phases = Set(initialize=["vapour", "liquid"][: 1 + self.config.has_liquid])
        outlets = {phase: self.add_stream(phase, f"properties_{phase}") for phase in self.phases}
        duty = self.add_variable("duty", "W", "Duty", 0)
        duty.fixed = self.config.has_liquid
        vapour = outlets["vapour"]
        others = [*inlets, *list(outlets.values())[1:]]

        self.mass_balance = Constraint(
            expr=sum(s.flow_mass for s in outlets.values()) == sum(s.flow_mass for s in inlets)
        )
        self.others = RangeSet(0, len(others) - 1)
        self.pressure_balance = Constraint(
            self.others, rule=lambda _, k: others[k].pressure == vapour.pressure
        )
        lines = {"vapour": vapour.enth_mass_dew, "liquid": vapour.enth_mass_bubble}
        self.saturation = Constraint(
            self.phases, rule={p: outlets[p].enth_mass == lines[p] for p in self.phases}
        )
        # Measured from the vapour, the balance does not depend on the datum of enthalpy.
        above = [s.flow_mass * (s.enth_mass - vapour.enth_mass) for s in others]
        self.energy_balance = Constraint(
            expr=duty + sum(above[: len(inlets)]) == sum(above[len(inlets) :])
        )
        if self.package().config.has_para_fraction:
            # Boiling does not part the two forms of hydrogen.
            self.para_balance = Constraint(
                self.phases,
                rule={
                    p: sum(
                        i.flow_mass * (outlets[p].para_fraction - i.para_fraction) for i in inlets
                    )
                    == 0
                    for p in self.phases
                },
            )

    def inlets(self) -> list[Any]:
        numbers = range(1, self.config.inlets + 1)
        return [self.component(f"properties_in_{k}")[self.now] for k in numbers]

    def fix_initialization_states(self) -> None:
        inlets = self.inlets()
        unfixed = [inlet for inlet in inlets if not inlet.pressure.fixed]
        for inlet in inlets:
            inlet.fix_state()
        for inlet in unfixed[len(unfixed) == len(inlets) :]:
            inlet.pressure.unfix()

    def estimate(self) -> None:
        """Set every unfixed variable from the inlets, with no solver."""
        t, inlets = self.now, self.inlets()
        pressure = max(inlets, key=lambda inlet: inlet.pressure.fixed).pressure.value
        for inlet in inlets:
            suggest(inlet.pressure, pressure)
            inlet.estimate()
        flow, fluid = sum(inlet.flow_mass.value for inlet in inlets), self.package().fluid
        if self.package().config.has_para_fraction:
            para = sum(inlet.flow_mass.value * inlet.para_fraction.value for inlet in inlets)
            fluid = fluid.with_para_fraction(para / flow)
        boiling = fluid.saturation(pressure=pressure)
        spare = sum(
            i.flow_mass.value * (boiling.vapour.enthalpy - i.enth_mass.value) for i in inlets
        )
        liquid = 0.0
        if self.config.has_liquid:
            drawn = self.properties_liquid[t].flow_mass
            liquid = (
                drawn.value if drawn.fixed else (spare - self.duty[t].value) / boiling.latent_heat
            )
            self.properties_liquid[t].assign(boiling.liquid, flow_mass=liquid)
        suggest(self.duty[t], spare - liquid * boiling.latent_heat)
        self.properties_vapour[t].assign(boiling.vapour, flow_mass=flow - liquid)
        self.check()

    def check(self) -> None:
        """Raise ``NoSolutionError`` if the vessel would run dry, or give off no vapour."""
        flow = sum(inlet.flow_mass.value for inlet in self.inlets())
        vapour = self.properties_vapour[self.now]
        latent = vapour.enth_mass_dew.value - vapour.enth_mass_bubble.value
        liquid = flow - vapour.flow_mass.value + min(self.duty[self.now].value, 0) / latent
        if liquid < -1e-9 * flow:
            raise NoSolutionError(
                f"{self.local_name} would run dry: what reaches it is {-liquid * latent:.4g} W too "
                "warm to leave any liquid. Lower its load, or cool its inlet further."
            )
        if vapour.flow_mass.value < -1e-9 * flow:
            raise NoSolutionError(
                f"No vapour leaves {self.local_name}: what reaches it is below its boiling point, "
                f"{vapour.temperature.value:.5g} K."
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("duty")

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        names = [*(f"inlet_{k + 1}" for k in range(self.config.inlets)), *self.phases]
        ports = {name.replace("_", " ").title(): self.component(name) for name in names}
        return create_stream_table_dataframe(ports, time_point=time_point)
