"""A vessel that parts a wet stream of one fluid into saturated liquid and vapour."""

from collections.abc import Iterable
from typing import Any

from idaes.core import declare_process_block_class
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.environ import Constraint, Set

from cryocycle.core.errors import NoSolutionError
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest

PHASES = ("liquid", "vapour")


class PhaseSeparatorScaler(MagnitudeScaler):
    """Scales a ``PhaseSeparator`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        yield model.quality, 0.1


class PhaseSeparatorInitializer(EstimateInitializer):
    """Initialises a ``PhaseSeparator``, and refuses an inlet that is not wet."""


PhaseSeparator: Any  # made by the decorator below


@declare_process_block_class("PhaseSeparator")
class PhaseSeparatorData(SteadyUnitData):
    """An adiabatic separator, with ports ``inlet``, ``liquid`` and ``vapour``. Fix the inlet.

    The stock ``Flash`` cannot serve, because to IDAES our fluids have one phase even when wet. The
    lever rule here runs on past a quality of 0 and 1, so a solver can cross them; ``check()``
    refuses such a solution. The inlet is always built to be wet, whatever ``two_phase`` says.
    """

    default_scaler = PhaseSeparatorScaler
    default_initializer = PhaseSeparatorInitializer
    carries_para_fraction = True

    def build(self) -> None:
        super().build()
        package = self.package()
        self.properties_in = package.build_state_block(
            self.flowsheet().time, defined_state=True, two_phase=True
        )
        self.add_port("inlet", self.properties_in)
        inlet = self.properties_in[self.now]
        outlets = {phase: self.add_stream(phase, f"properties_{phase}") for phase in PHASES}
        lines = {"liquid": inlet.enth_mass_bubble, "vapour": inlet.enth_mass_dew}
        quality = self.add_variable("quality", "dimensionless", "Quality of the inlet")
        fractions = {"liquid": 1 - quality, "vapour": quality}

        self.phases = Set(initialize=PHASES)
        self.mass_balance = Constraint(
            self.phases,
            rule={p: outlets[p].flow_mass == fractions[p] * inlet.flow_mass for p in PHASES},
        )
        self.pressure_balance = Constraint(
            self.phases, rule={p: outlets[p].pressure == inlet.pressure for p in PHASES}
        )
        self.saturation = Constraint(
            self.phases, rule={p: outlets[p].enth_mass == lines[p] for p in PHASES}
        )
        self.energy_balance = Constraint(
            expr=inlet.enth_mass == sum(fractions[p] * lines[p] for p in PHASES)
        )
        self.keep_para_fraction(inlet)

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet, with no solver."""
        t = self.now
        inlet = self.properties_in[t]
        self.estimate_inlet(inlet)
        boiling = inlet.fluid.saturation(pressure=inlet.pressure.value)
        quality = (inlet.enth_mass.value - boiling.liquid.enthalpy) / boiling.latent_heat
        suggest(self.quality[t], quality)
        self.check()
        flow = inlet.flow_mass.value
        self.properties_liquid[t].assign(boiling.liquid, flow_mass=(1 - quality) * flow)
        self.properties_vapour[t].assign(boiling.vapour, flow_mass=quality * flow)

    def check(self) -> None:
        """Raise ``NoSolutionError`` unless the inlet is wet."""
        quality, inlet = self.quality[self.now].value, self.properties_in[self.now]
        if not 0 <= quality <= 1:
            raise NoSolutionError(
                f"No {'liquid' if quality > 1 else 'vapour'} reaches {self.local_name}: the "
                f"{inlet.params.fluid.name} enters it at {inlet.temperature.value:.5g} K and "
                f"{inlet.pressure.value:.6g} Pa, {'above' if quality > 1 else 'below'} its "
                "boiling point."
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        return self.performance("quality")

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {name.title(): self.component(name) for name in ("inlet", *PHASES)}
        return create_stream_table_dataframe(ports, time_point=time_point)
