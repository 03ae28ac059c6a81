"""Writes a solved design as the case of the plant that was built from it."""

import textwrap
from typing import Any

from cryocycle.cases import display
from cryocycle.cases.definition import AnyCase, Definition
from cryocycle.cases.entries import GOAL, Vocabulary
from cryocycle.cases.fit_table import FIT
from cryocycle.cases.quantities import express
from cryocycle.cases.text import printable
from cryocycle.core.names import Quantity
from cryocycle.core.solution import Solution

_WIDTH = 98


def freeze(case: AnyCase, solution: Solution) -> AnyCase:
    """The case with its hardware given, and with comments on what that hardware now sets."""
    built = case.schema.as_built(case.spec, solution)
    words = Vocabulary(
        case.schema, {n: v for n, v in {**case.values, **built.values}.items() if v is not None}
    )
    changes = {
        name: _as_written(case, words[name], value) if isinstance(value, float) else value
        for name, value in built.values.items()
    }
    frozen = case.replace({GOAL: None, FIT: None, **changes})
    _ = frozen.spec
    # What was assumed of a design is still assumed of its design point.
    points = (name for name in changes if ".design." in name)
    frozen.entries.assumed |= {n for n in points if n.replace(".design", "") in case.assumed}

    notes = [f"The plant as built, from the design {printable(case.name)}."]
    if built.released:
        notes += ["", "The hardware now sets these. At the design point they were:"]
    for name in built.released:
        quantity = solution.quantities[name]
        shown = display.in_unit(solution.values[name], quantity, display.unit_for(case, quantity))
        notes.append(f"  {name} = {shown}")
    if built.laws:
        notes += ["", "Away from the design point:"]
    for sentence in built.laws:
        notes += textwrap.wrap(sentence, _WIDTH, initial_indent="- ", subsequent_indent="  ")
    frozen.notes = tuple(notes)
    return frozen


def _as_written(case: Definition, quantity: Quantity, value: float) -> Any:
    """A value in the unit that the user wrote for it, with enough figures to solve the same."""
    unit = display.unit_for(case, quantity)
    if not unit:
        return float(f"{value:.10g}")
    return f"{express(value, case.with_fluid(quantity), unit):.10g} {unit.replace('**', '^')}"
