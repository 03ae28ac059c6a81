"""Screening: the kind of machine that suits each expander, and its estimated losses."""

from collections.abc import Iterator

import numpy as np

from cryocycle.cases import Result
from cryocycle.cli.figures.canvas import (
    COLD,
    GOOD,
    INK,
    SERIES,
    Drawing,
    fix_layout,
    legend_below,
    logarithmic,
    name_rows,
    panels,
)
from cryocycle.flowsheet.machines.screening.duties import table_number
from cryocycle.unitmodels.radial_turbine.similarity import RADIAL_SPECIFIC_SPEEDS

_LOSSES = ("nozzle", "rotor", "disk", "leakage")


def screening(result: Result) -> Iterator[Drawing]:
    if result.study != "screen":
        return
    units = [name.removesuffix(".machine") for name in result if name.endswith(".machine")]
    if units:
        yield _specific_speeds(result, units)
    tables = {unit: f"loss{table_number(unit)}" for unit in units}
    if rated := {unit: table for unit, table in tables.items() if f"{table}.total" in result}:
        yield _losses(result, rated)


def _specific_speeds(result: Result, units: list[str]) -> Drawing:
    speeds = [result[f"{unit}.specific_speed"] for unit in units]
    least, most = RADIAL_SPECIFIC_SPEEDS
    low, high = min(least / 4, min(speeds) / 2), max(most * 4, max(speeds) * 2)
    figure, axes = panels(1.0 + 0.25 * len(units))
    axes.axvspan(low, least, color=COLD, alpha=0.12, lw=0, label="reciprocating")
    axes.axvspan(least, most, color=GOOD, alpha=0.3, lw=0, label="radial")
    axes.axvspan(most, high, color=SERIES[4], alpha=0.2, lw=0, label="axial")
    axes.plot(speeds, range(len(units)), "D", color=INK)
    logarithmic(axes, "x", low, high)
    values = [
        f"{speed:.3g} at {60 * result[f'{unit}.speed']:,.0f} rpm"
        for unit, speed in zip(units, speeds, strict=True)
    ]
    name_rows(axes, units, values)
    axes.set_xlabel("Specific speed")
    legend_below(figure, axes)
    caption = "The ranges are those of Brown (1959), with the speed in rev/s."
    return Drawing("specific-speed", "The machine that suits the duty", caption, fix_layout(figure))


def _losses(result: Result, tables: dict[str, str]) -> Drawing:
    figure, axes = panels(1.0 + 0.25 * len(tables))
    total = np.zeros(len(tables))
    for loss, colour in zip(_LOSSES, SERIES, strict=False):
        percentages = np.array([100 * result[f"{table}.{loss}"] for table in tables.values()])
        axes.barh(range(len(tables)), percentages, 0.6, total, color=colour, label=loss)
        total = total + percentages
    name_rows(axes, list(tables), [f"{lost:.3g} % in all" for lost in total])
    axes.set_xlabel("Share of the isentropic power (%)")
    legend_below(figure, axes)
    caption = "Estimates for one radial stage. Exit and shock losses are not among them."
    return Drawing("losses", "Estimated losses", caption, fix_layout(figure))
