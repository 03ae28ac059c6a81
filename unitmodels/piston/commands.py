"""What a controller tells the valves, and the twelve commands of an ordinary cycle."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Final

from cryocycle.core.errors import InputError
from cryocycle.unitmodels.piston.design import RESERVOIRS, Design

SIGNALS: Final = ("cold_pressure", "warm_pressure", "cold_volume", "reservoir_pressure")
COLD_VALVES: Final = (None, "intake", "exhaust")

PHASES: Final = (
    "blow-in",
    "intake",
    *(f"expansion {name.upper()}" for name in RESERVOIRS),
    "blow-out",
    "exhaust",
    *(f"recompression {name.upper()}" for name in reversed(RESERVOIRS)),
)
INTAKE: Final = PHASES.index("intake")
BLOW_OUT: Final = PHASES.index("blow-out")
EXHAUST: Final = PHASES.index("exhaust")
END: Final = len(PHASES)
BLOWS: Final = (0, BLOW_OUT)
STROKES: Final = (INTAKE, EXHAUST)


def _is_amount(item: Any) -> bool:
    """Whether ``item`` is a number that is not negative, or a Pyomo expression for one."""
    return float(item) >= 0 if isinstance(item, Real) else hasattr(item, "is_potentially_variable")


@dataclass(frozen=True)
class Until:
    """A level of one signal that ends a command.

    Attributes:
        signal: ``cold_pressure``, ``warm_pressure``, ``cold_volume``, or ``reservoir_pressure``
            for the reservoir that is open.
        comparison: ``">="`` or ``"<="``.
        level: In Pa or m³; or, if ``relative``, a multiple of the open reservoir's pressure.
    """

    signal: str
    comparison: str
    level: Any
    relative: bool = False

    def __post_init__(self) -> None:
        if self.signal not in SIGNALS:
            raise InputError(f"A signal is one of {', '.join(SIGNALS)}, not {self.signal!r}.")
        if self.comparison not in (">=", "<="):
            raise InputError(f"A comparison is '>=' or '<=', not {self.comparison!r}.")
        if not _is_amount(self.level):
            raise InputError(f"A level is a number in Pa or m³, not {self.level!r}.")

    @property
    def sign(self) -> int:
        """1 if the signal rises to its level, and -1 if it falls."""
        return 1 if self.comparison == ">=" else -1

    @property
    def kind(self) -> str:
        """``pressure`` or ``volume``."""
        return self.signal.partition("_")[2]


@dataclass(frozen=True)
class Command:
    """Valves to hold open until a level or the time limit is reached, whichever comes first.

    A command is skipped if one of its levels has been reached already.

    Attributes:
        name: The phase, as traces show it.
        valve: ``"intake"``, ``"exhaust"``, or ``None`` for both shut.
        reservoir: ``"a"`` to ``"d"``, or ``None`` for all shut.
        time_limit: In seconds.
    """

    name: str
    valve: str | None = None
    reservoir: str | None = None
    until: tuple[Until, ...] = ()
    time_limit: Any = None

    def __post_init__(self) -> None:
        if self.valve not in COLD_VALVES:
            raise InputError(f"A valve is 'intake', 'exhaust' or None, not {self.valve!r}.")
        if self.reservoir not in (None, *RESERVOIRS):
            raise InputError(f"A reservoir is 'a', 'b', 'c', 'd' or None, not {self.reservoir!r}.")
        object.__setattr__(self, "until", tuple(self.until))
        if not all(isinstance(end, Until) for end in self.until):
            raise InputError(f"The command {self.name!r} must end on a list of Until objects.")
        if not (self.time_limit is None or _is_amount(self.time_limit)):
            raise InputError(f"A time limit is a number of seconds, not {self.time_limit!r}.")
        if not self.until and self.time_limit is None:
            raise InputError(f"The command {self.name!r} would never end. Give it a time limit.")
        if self.reservoir is None and any(
            end.relative or end.signal == "reservoir_pressure" for end in self.until
        ):
            raise InputError(f"The command {self.name!r} watches a reservoir, but opens none.")


def cycle_commands(design: Design, reach: float = 1.0) -> tuple[Command, ...]:
    """The commands of ``PHASES`` (Hogan 2012, section 3.5).

    ``reach`` is the fraction of the swept volume at which the piston counts as on the warm stop.
    """
    blow, stroke, other = (
        (design.blow_time, design.stroke_time, design.phase_time)
        if design.inertial
        else (None, None, None)
    )
    filled = Until("warm_pressure", ">=", design.blow_in_ratio * design.supply_pressure)
    emptied = Until("warm_pressure", "<=", design.blow_out_ratio * design.exhaust_pressure)
    expanded = Until("warm_pressure", "<=", design.expansion_ratio, relative=True)
    recompressed = Until("warm_pressure", ">=", design.recompression_ratio, relative=True)
    cut_off = Until("cold_volume", ">=", design.cutoff_volume)
    at_warm_stop = Until("cold_volume", ">=", design.clearance_volume + reach * design.swept_volume)
    exhausted = Until("cold_volume", "<=", design.recompression_volume)
    settings: list[tuple[Any, ...]] = [
        ("intake", None, (filled,), blow),
        ("intake", "a", (cut_off,), stroke),
        *((None, name, (expanded,), other) for name in RESERVOIRS[:-1]),
        (None, "d", (expanded, at_warm_stop), other),
        ("exhaust", None, (emptied,), blow),
        ("exhaust", "d", (exhausted,), stroke),
        *((None, name, (recompressed,), other) for name in reversed(RESERVOIRS)),
    ]
    return tuple(Command(name, *setting) for name, setting in zip(PHASES, settings, strict=True))
