"""Scaling factors for the floating-piston expander."""

from collections.abc import Iterable
from typing import Any

from cryocycle.solver.blocks import MagnitudeScaler
from cryocycle.unitmodels.piston.design import INERTIAL


class PistonExpanderScaler(MagnitudeScaler):
    """Scales a ``PistonExpander`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        cycle = model.cycle

        def largest(variable: Any) -> float:
            return max(abs(member.value or 0.0) for member in variable.values())

        pressure, period = largest(cycle.cold_pressure), cycle.period.value or 1.0
        for name in cycle.state_names:
            size = largest(cycle.component(name))
            if name in ("velocity", "cold_energy", "stored_mass"):
                yield cycle.component(name), size / 5
            yield cycle.component(f"{name}_rate"), size
        for name in ("intake_flow", "exhaust_flow", "stored_flow", "leak"):
            if (flow := cycle.component(name)) is not None:
                yield flow, largest(flow) / 10
        for name in ("cold_enthalpy", "mean_cold_enthalpy"):
            if (enthalpy := cycle.component(name)) is not None:
                yield enthalpy, largest(cycle.cold_enthalpy)
        if model.config.level == INERTIAL:
            for name in ("reaction", "intake_drive", "exhaust_drive", "stored_drive"):
                yield cycle.component(name), 3.0
            yield cycle.swing, period / 1000
            yield model.blow_by, largest(cycle.leak) / 10
        yield cycle.duration, period / 100
        yield cycle.drift, pressure
        yield cycle.reservoir_heat, largest(cycle.work)
