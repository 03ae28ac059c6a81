"""Which pictures each kind of outcome has, and in what order."""

from collections.abc import Callable, Iterable
from typing import Any

from matplotlib.figure import Figure

from cryocycle.cases import Result
from cryocycle.cli.figures import conversion, cycle, fit, optimum, piston, rotor, screening, turbine
from cryocycle.cli.figures.canvas import Drawing, house_style
from cryocycle.cli.figures.schematic import schematic
from cryocycle.cli.figures.temperature_entropy import temperature_entropy
from cryocycle.core.errors import InputError

#: Each draws what it finds in a result, which may be nothing.
_PAINTERS: tuple[Callable[[Result], Iterable[Drawing]], ...] = (
    optimum.before_and_after,
    fit.measured_and_calculated,
    schematic,
    temperature_entropy,
    conversion.para_fraction,
    cycle.exchangers,
    cycle.exergy,
    rotor.speeds,
    rotor.power_budget,
    rotor.seal,
    turbine.turbines,
    piston.history,
    piston.indicators,
    screening.screening,
)


def drawings(outcome: Any) -> list[Drawing]:
    """The figures of ``outcome``, each with its title and caption."""
    is_sweep = getattr(outcome, "attrs", {}).get("study") == "sweep"
    if not (isinstance(outcome, Result) or (is_sweep and "status" in outcome)):
        raise InputError(
            "Expected the result of a study, or the DataFrame of a sweep with its attrs and its "
            f"status column, but got a {type(outcome).__name__}."
        )
    with house_style():
        if is_sweep:
            # Only a sweep's figures need pandas, which is slow to import.
            from cryocycle.cli.figures.sweep import sweep

            return list(sweep(outcome))
        return [drawing for paint in _PAINTERS for drawing in paint(outcome)]


def figures(outcome: Any) -> dict[str, Figure]:
    """The pictures of a result, or of a sweep's DataFrame, by name.

    They are those of the report. pyplot does not know them, so they need no screen and no closing.
    """
    return {drawing.name: drawing.figure for drawing in drawings(outcome)}
