"""The tables, results and indicator diagram of a simulation."""

import math
from typing import Any, Final

import numpy as np
import pandas as pd

from cryocycle.unitmodels.piston.checks import MOST_RELATIVE_FLOW, stop_margins
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design, cold_states
from cryocycle.unitmodels.piston.laws import GAMMA
from cryocycle.unitmodels.piston.machine import SAMPLED, CycleRecord, Machine

#: An indicator diagram keeps about this many points of each phase.
_DIAGRAM_POINTS: Final = 300
_DIAGRAM: Final = (
    "phase",
    "cold_volume",
    "cold_pressure",
    "warm_pressure",
    "cold_temperature",
    "warm_temperature",
)
_TRACE: Final = (
    "cycle",
    "time",
    *_DIAGRAM,
    "velocity",
    "plenum_pressure",
    *(f"pressure_{name}" for name in RESERVOIRS),
)


class CycleTable:
    """Keeps one row of numbers for each cycle, and the samples only of those that are traced."""

    def __init__(self, machine: Machine, cycles: int) -> None:
        self.modes: list[str] = []
        self._machine, self._cycles = machine, cycles
        self._first_mass = machine.warm_end_mass()
        self._names: list[str] = []
        self._rows = np.empty((0, 0))
        self._traces: list[pd.DataFrame] = []

    def append(self, record: CycleRecord, mode: str, keep_trace: bool) -> None:
        row = {"time": float(self._machine.state["time"]), **self._numbers(record)}
        if not self.modes:
            self._names, self._rows = list(row), np.empty((self._cycles, len(row)))
        self._rows[len(self.modes)] = list(row.values())
        self.modes.append(mode)
        if keep_trace:
            self._traces.append(trace(self._machine.design, record).assign(cycle=len(self.modes)))

    def tables(self) -> dict[str, pd.DataFrame]:
        cycles = pd.DataFrame(self._rows[: len(self.modes)], columns=self._names)
        cycles.insert(0, "cycle", np.arange(1, len(cycles) + 1))
        cycles.insert(2, "mode", self.modes)
        traces = pd.concat(self._traces, ignore_index=True) if self._traces else pd.DataFrame()
        return {"cycles": cycles, "traces": traces.reindex(columns=_TRACE)}

    def results(self, running: CycleRecord | None) -> dict[str, float]:
        """The values of the last cycle that ran, and the state in which the run left the gas."""
        rows = self._rows[: len(self.modes)]
        last = dict(zip(self._names, rows[-1].tolist(), strict=True))
        found = {} if running is None else self._numbers(running) | self._derived(running)
        found |= {name: last[name] for name in last if "pressure" in name}
        for name in ("piston.cold_impact_speed", "piston.warm_impact_speed"):
            found[name] = float(rows[:, self._names.index(name)].max())
        found["reservoirs.mass_gain"] = last["reservoirs.mass_gain"]
        return {name: number for name, number in found.items() if math.isfinite(number)}

    def _numbers(self, record: CycleRecord) -> dict[str, float]:
        machine, totals, period = self._machine, record.totals, record.period
        mass, energy = record.imbalances()
        return {
            **_each("pressure", record.pressures),
            "reservoirs.mean_pressure": float(record.pressures.mean()),
            "reservoirs.mass_gain": machine.warm_end_mass() / self._first_mass - 1,
            "piston.period": period,
            "piston.work": totals["work"],
            "piston.cooling": totals["work"] / period,
            "piston.flow": totals["intake_mass"] / period,
            "piston.blow_by": totals["leaked_mass"] / period,
            "piston.cold_margin": stop_margins(machine.design, totals["least_volume"])[0],
            "piston.warm_margin": stop_margins(machine.design, totals["greatest_volume"])[1],
            "piston.cold_impact_speed": totals["cold_impact_speed"],
            "piston.warm_impact_speed": totals["warm_impact_speed"],
            **_each("heat", record.heat / period),
            **_each("temperature", machine.tanks["temperature"]),
            "mass_imbalance": mass,
            "energy_imbalance": energy,
        }

    def _derived(self, record: CycleRecord) -> dict[str, float]:
        design, totals = self._machine.design, record.totals
        heat_capacity = GAMMA / (GAMMA - 1) * design.gas_constant
        ratio = (design.exhaust_pressure / design.supply_pressure) ** (1 - 1 / GAMMA)
        specific = _ratio(totals["work"], totals["intake_mass"])
        exhaust = _ratio(totals["exhaust_enthalpy"], totals["exhaust_mass"])
        relative = (record.expanded - record.recompressed) / record.pressures
        volumes = self._machine.tanks["volume"]
        return {
            "exhaust.temperature": exhaust / heat_capacity,
            "piston.specific_cooling": specific,
            "piston.efficiency": specific
            / (heat_capacity * design.supply_temperature * (1 - ratio)),
            **_each("volume", volumes),
            **_each("relative_flow", relative),
            **_each("least_volume", relative * volumes / MOST_RELATIVE_FLOW),
        }


def _each(key: str, numbers: Any) -> dict[str, float]:
    return {f"reservoirs.{key}_{r}": x for r, x in zip(RESERVOIRS, numbers.tolist(), strict=True)}


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def trace(design: Design, record: CycleRecord) -> pd.DataFrame:
    """The samples of a cycle. A skipped phase has none."""
    phases = [phase for phase in record.phases if phase.duration > 0]
    table = pd.DataFrame([row for phase in phases for row in phase.samples], columns=SAMPLED)
    table["phase"] = [phase.command.name for phase in phases for _ in phase.samples]
    warm_volume = design.total_volume - table["cold_volume"]
    for space, volume in (("cold", table["cold_volume"]), ("warm", warm_volume)):
        amount = design.gas_constant * table[f"{space}_mass"]
        table[f"{space}_temperature"] = table[f"{space}_pressure"] * volume / amount
    return table


def indicator_diagram(design: Design, record: CycleRecord, fluid: Any = None) -> dict[str, Any]:
    """A sampled cycle, as ``PistonStage.details`` describes it. Give a fitted gas its fluid."""
    table = trace(design, record)
    if fluid is not None:
        cold = (table[f"cold_{name}"].to_numpy() for name in ("pressure", "volume", "mass"))
        table["cold_temperature"] = cold_states(design, fluid, *cold).temperature
    groups = table.groupby("phase")["time"]
    place, size = groups.cumcount(), groups.transform("size")
    table = table[(place % (size // _DIAGRAM_POINTS + 1) == 0) | (place == size - 1)]
    mass, energy = record.imbalances()
    return {
        "time": (table["time"] - table["time"].iloc[0]).tolist(),
        **{name: table[name].tolist() for name in _DIAGRAM},
        "phases": [phase.summary() for phase in record.phases],
        "reservoir_pressures": dict(zip(RESERVOIRS, record.pressures.tolist(), strict=True)),
        "stops": list(design.stops),
        "mass_imbalance": mass if math.isfinite(mass) else 0.0,
        "energy_imbalance": energy if math.isfinite(energy) else 0.0,
    }
