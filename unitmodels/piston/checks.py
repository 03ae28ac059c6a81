"""What is wrong with a cycle, whether it was solved for or stepped through."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.unitmodels.piston.commands import BLOW_OUT, EXHAUST, INTAKE
from cryocycle.unitmodels.piston.design import Design
from cryocycle.unitmodels.piston.machine import Phase

#: The fraction of its contents that a reservoir should take in at most (Hogan 2012, section 2.6).
MOST_RELATIVE_FLOW: Final = 0.2
#: The piston counts as on a stop within this fraction of the swept volume.
TOUCHING: Final = 1e-3
#: A stroke that runs out of time before this fraction of its travel has stalled.
_LEAST_TRAVEL: Final = 0.5


def cubic_centimetres(volume: float) -> str:
    return f"{volume * 1e6:.4g} cm³"


def refuse_stall(design: Design, phases: Sequence[Phase]) -> None:
    """Raise ``NoSolutionError`` if the ordinary cycle's ``phases`` leave the piston stranded."""
    for blow, stroke, high in ((0, INTAKE, False), (BLOW_OUT, EXHAUST, True)):
        cold_margin, warm_margin = stop_margins(design, phases[blow].cold_volume)
        if (cold_margin if high else warm_margin) < TOUCHING * design.swept_volume:
            stop = "cold" if high else "warm"
            raise _stall(design, f"{phases[blow].command.name} throws it on the {stop} stop", high)
        if phases[stroke].ending == "time" and (
            not design.inertial or _travel(design, phases, stroke) < _LEAST_TRAVEL
        ):
            raise _stall(design, _shortfall(design, phases, stroke), not high)


def _stall(design: Design, what: str, too_high: bool) -> NoSolutionError:
    return NoSolutionError(
        f"The piston stalls: {what}. The reservoirs' mean pressure of "
        f"{design.mean_pressure / 1e5:.4g} bar is too {'high' if too_high else 'low'} for this "
        "valve timing. Bring it nearer to half the supply pressure, "
        f"{'change the cut-off' if too_high else 'cut off earlier'}, or open the throttle."
    )


def _goal(design: Design, stroke: int) -> float:
    return design.cutoff_volume if stroke == INTAKE else design.recompression_volume


def _travel(design: Design, phases: Sequence[Phase], stroke: int) -> float:
    start = phases[stroke - 1].cold_volume
    return (phases[stroke].cold_volume - start) / (_goal(design, stroke) - start)


def _shortfall(design: Design, phases: Sequence[Phase], stroke: int) -> str:
    return (
        f"the {phases[stroke].command.name} stroke gets no further than "
        f"{cubic_centimetres(phases[stroke].cold_volume)}, short of the "
        f"{'cut-off' if stroke == INTAKE else 'recompression'} volume of "
        f"{cubic_centimetres(_goal(design, stroke))}"
    )


def stop_margins(design: Design, cold_volume: Any) -> tuple[Any, Any]:
    """The volumes left before the cold and the warm stop."""
    lowest, highest = design.stops
    return cold_volume - lowest, highest - cold_volume


def touchdown_warnings(
    design: Design, path: Sequence[tuple[str, float]], margins: Sequence[float] | None = None
) -> Iterator[DesignWarning]:
    """Warn of each stop that is reached along a ``path`` of phases and cold volumes.

    ``margins`` are the least margins to the two stops, if known better than the path shows them.
    """
    touching = TOUCHING * design.swept_volume
    for side, (stop, remedy) in enumerate((("cold", "Recompress"), ("warm", "Cut off"))):
        along = [(phase, stop_margins(design, volume)[side]) for phase, volume in path]
        missed = min(m for _, m in along) - margins[side] if margins else 0.0
        for phase, margin in along:
            if margin - missed < touching:
                volume = design.stops[side] + (margin - missed) * (-1 if side else 1)
                yield DesignWarning(
                    "touchdown",
                    f"The piston reaches the {stop} stop during {phase}, at a cold volume of "
                    f"{cubic_centimetres(volume)}. {remedy} earlier to keep it clear.",
                )
                break


def timing_warnings(design: Design, phases: Sequence[Phase]) -> Iterator[DesignWarning]:
    """Warnings of strokes that do not run from valve event to valve event."""
    for stroke in (INTAKE, EXHAUST):
        phase = phases[stroke]
        if phase.ending == "time":
            yield DesignWarning(
                "stroke-incomplete",
                f"The piston stalls or lags until the time limit of {phase.duration:.3g} s: "
                f"{_shortfall(design, phases, stroke)}. So near a stall, the period and flow are "
                "very sensitive to the inputs, and another start can lead to another cycle.",
            )
        elif phase.ending == "skipped":
            yield DesignWarning(
                "stroke-skipped",
                f"There is no {phase.command.name} stroke: {phases[stroke - 1].command.name} alone "
                f"carries the piston to {cubic_centimetres(phase.cold_volume)}, past the "
                f"{cubic_centimetres(_goal(design, stroke))} at which the valve should shut.",
            )


def size_warnings(relative_flows: Mapping[str, float]) -> Iterator[DesignWarning]:
    """Warnings of reservoirs too small to count as isothermal."""
    for name, flow in relative_flows.items():
        if flow > MOST_RELATIVE_FLOW * (1 + 1e-6):
            yield DesignWarning(
                "reservoir-small",
                f"Reservoir {name.upper()} takes in {flow:.1%} of its volume in a cycle. Above "
                f"{MOST_RELATIVE_FLOW:.0%} its temperature swings, which the model neglects.",
            )
