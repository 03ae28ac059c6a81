"""The controller of Hogan (2012), which holds the reservoirs' mean pressure against blow-by."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Final, Protocol

from cryocycle.unitmodels.piston.commands import (
    BLOW_OUT,
    EXHAUST,
    Command,
    Until,
    cycle_commands,
)
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design

IDLE, HOLD, ADD, REMOVE, SET_DOWN, VENT = "idle", "hold", "add", "remove", "set-down", "vent"

#: Two pressures within this ratio count as equal, which ends a dwell or the venting.
_EQUALISED: Final = 1.05


@dataclass(frozen=True)
class Reading:
    """All that a controller sees, in SI. The cold volume tells the piston's position."""

    time: float
    cold_volume: float
    cold_pressure: float
    warm_pressure: float
    reservoir_pressures: tuple[float, ...]


class Controller(Protocol):
    """Yields the commands of one cycle. Each is carried out before the next is asked for.

    ``read()`` gives the present ``Reading``. A cycle without commands ends the run. If the
    controller has a ``mode`` attribute, it is recorded for each cycle.
    """

    def __call__(self, read: Callable[[], Reading], /) -> Iterable[Command]: ...


@dataclass(frozen=True)
class Regulation:
    """When and how the mean pressure is corrected (Table 3.1). Values are in SI."""

    target_pressure: float
    band: float
    idle_cycles: int
    dwell: float
    add_cutoff_volume: float
    remove_cutoff_volume: float
    remove_recompression_volume: float


class MassController:
    """Sets the piston down on a stop while the mean pressure is out of its band.

    A late cut-off leaves the piston on the warm stop, where gas leaks into reservoir D. A late
    recompression leaves it on the cold stop, where gas leaks out of reservoir A. Without a
    ``regulation``, the controller only repeats the ordinary cycle.
    """

    def __init__(
        self,
        design: Design,
        regulation: Regulation | None = None,
        shutdown_cycle: int | None = None,
    ) -> None:
        self.mode = IDLE
        self._regulation = regulation
        self._shutdown_cycle = shutdown_cycle
        self._cycle = 0
        self._mean_pressure: float | None = None
        ordinary = cycle_commands(design)
        self._commands = {IDLE: ordinary, HOLD: ordinary}
        if regulation is not None:
            self._commands |= _corrections(design, regulation)
        if shutdown_cycle is not None:
            self._commands |= _shutdown(design)

    def __call__(self, read: Callable[[], Reading]) -> Iterator[Command]:
        if self.mode == VENT:
            return
        self._cycle += 1
        expanded = fmean(read().reservoir_pressures)
        self.mode = self._choose_mode(self._mean_pressure or expanded)
        for command in self._commands[self.mode]:
            if command.name == "blow-out":
                expanded = fmean(read().reservoir_pressures)
            yield command
        self._mean_pressure = (expanded + fmean(read().reservoir_pressures)) / 2

    def _choose_mode(self, mean_pressure: float) -> str:
        if self._shutdown_cycle is not None and self._cycle >= self._shutdown_cycle:
            return VENT if self.mode == SET_DOWN else SET_DOWN
        regulation = self._regulation
        if regulation is None or self._cycle <= regulation.idle_cycles:
            return IDLE
        error = mean_pressure - regulation.target_pressure
        if abs(error) <= regulation.band:
            return HOLD
        return ADD if error < 0 else REMOVE


def _corrections(design: Design, regulation: Regulation) -> dict[str, tuple[Command, ...]]:
    """Sections 3.3 and 3.4."""
    adding = cycle_commands(replace(design, cutoff_volume=regulation.add_cutoff_volume))
    removing = cycle_commands(
        replace(
            design,
            cutoff_volume=regulation.remove_cutoff_volume,
            recompression_volume=regulation.remove_recompression_volume,
        )
    )
    leaked = Until("cold_pressure", "<=", _EQUALISED, relative=True)
    warm_dwell = Command("warm dwell", None, "d", (leaked,), regulation.dwell)
    cold_dwell = Command("cold dwell", None, "a", (), regulation.dwell)
    return {
        ADD: (*adding[:BLOW_OUT], warm_dwell, *adding[BLOW_OUT:]),
        REMOVE: (*removing, cold_dwell),
    }


def _shutdown(design: Design) -> dict[str, tuple[Command, ...]]:
    """Section 3.6: exhaust as far as the cold stop, then empty each reservoir past the piston."""
    last = cycle_commands(replace(design, recompression_volume=design.clearance_volume))
    vented = Until("reservoir_pressure", "<=", _EQUALISED * design.exhaust_pressure)
    return {
        # The exhaust stroke may run out of time. Recompression then completes the descent gently.
        SET_DOWN: (*last[: EXHAUST + 1], *(replace(c, valve="exhaust") for c in last[-4:-2])),
        VENT: tuple(
            Command(f"vent {name.upper()}", "exhaust", name, (vented,)) for name in RESERVOIRS
        ),
    }
