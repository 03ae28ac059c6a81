"""Writes the case of a template as the ``flowsheet`` case that it stands for."""

import textwrap
from typing import Any

from cryocycle.cases import studies
from cryocycle.cases.definition import AnyCase, Definition, read_definition
from cryocycle.cases.entries import BOUND, GOAL, SENSES
from cryocycle.cases.text import printable
from cryocycle.core.errors import InputError
from cryocycle.flowsheet.templates import expansion
from cryocycle.flowsheet.templates.schema import Template

_WIDTH = 98
_HOW_TO_CHANGE = (
    "A table with a type is a unit, and any other gives values to the stream of that name. Streams "
    "join units by name. Write what you know, and the rest is solved for. After a change of "
    "layout, `cryocycle draw` shows the plant and says which values are missing."
)


def expand(case: AnyCase) -> AnyCase:
    """The same plant as units and streams, with comments on each."""
    template = case.schema
    if case.model == "flowsheet":
        return case
    if not isinstance(template, Template):
        raise InputError(f"{case.name} is a {case.model} case, which has no flowsheet to expand.")
    notes = [f"The {case.model} case {printable(case.name)}, as a flowsheet.", _HOW_TO_CHANGE]
    found = expansion.expand(template, spec := case.spec)
    if found is None:
        solved = expansion.with_inputs_solved(template, spec, studies.solve(case, None).values)
        found = expansion.expand(template, solved)
        assert found is not None
        dropped = ", ".join(name for name in spec.targets if name not in solved.targets)
        notes.append(
            "The case gave values for which a flowsheet has no name. So it was solved, and its "
            f"freed inputs are written at the values found, in place of {dropped}."
        )
    values, names, entries = found.values, found.names, case.entries
    copied = {n: own for n, own in names.items() if values.get(own, ()) == entries.values.get(n)}
    values |= {own: entries.written[n] for n, own in copied.items() if n in entries.written}
    goal = _goal(case, found)
    if goal is None:
        notes.append(f"The [{GOAL}] table is left out, since it uses names of the template's own.")
    if case.fit_table.tables(None):
        notes.append("The [fit] table is left out.")
    notes += found.notes
    heading = {"model": "flowsheet", "fluid": case.fluid, "title": case.title}
    expanded = read_definition(type(case), heading | values | (goal or {}), None, check=True)

    expanded.name = case.name
    expanded.entries.assumed = frozenset(
        own for name in case.assumed if (own := (names | found.restated).get(name)) in values
    )
    expanded.fit_notes = {copied[n]: note for n, note in case.fit_notes.items() if n in copied}
    expanded.comments = found.comments
    expanded.notes = tuple(
        line
        for note in notes
        for line in ([note] if note[0] == " " else textwrap.wrap(note, _WIDTH))
    )
    return expanded


def _goal(case: Definition, found: expansion.Expansion) -> dict[str, Any] | None:
    """The ``[optimize]`` table in the flowsheet's names, or None if it lacks one of them."""
    goal, entries = {}, case.entries
    for key, value in entries.values.items():
        if key in SENSES:
            if value not in found.names:
                return None
            goal[key] = found.names[value]
        elif bound := BOUND.fullmatch(key):
            if (name := found.names.get(bound["name"])) is None:
                return None
            goal[f"{GOAL}.{bound['part']}.{name}.{bound['side']}"] = entries.written.get(key, value)
    return goal
