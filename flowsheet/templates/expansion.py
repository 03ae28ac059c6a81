"""A template's case as the values of a ``flowsheet`` case that a user can go on to change."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from cryocycle.core.names import FREE, Role, Specification, given_names
from cryocycle.flowsheet.network.network import network_of
from cryocycle.flowsheet.templates.blueprint import OWN
from cryocycle.flowsheet.templates.schema import Template

_EQUAL_MESH = "cells of equal duty; remove this to add a third stream or a heat leak"


class Expansion(NamedTuple):
    """The entries of the ``flowsheet`` case.

    Attributes:
        values: By name, in SI.
        comments: What to say beside some of them.
        names: What each of the template's names is called there, if it has the same meaning.
        restated: The same for values that had to be converted.
        notes: What to say at the top.
    """

    values: dict[str, Any]
    comments: dict[str, str]
    names: dict[str, str]
    restated: dict[str, str]
    notes: list[str]


def expand(template: Template, spec: Specification) -> Expansion | None:
    """The flowsheet of a case, or None if it gives a value that a flowsheet has no name for."""
    blueprint, prefix = template.write(spec.given), f"{OWN}."
    written = template.blueprint(spec.given).written(spec, template.studies)
    own = {
        name.removeprefix(prefix): number
        for name, number in written.items()
        if name.startswith(prefix) and isinstance(number, int | float)
    }
    names = {name: template.blueprint(spec.given).network_name(name) for name in spec.quantities}
    template.restate(spec, blueprint, own)
    names |= blueprint.renames
    if any(spec.quantities[name].role is not Role.SETTING for name in own):
        return None

    values: dict[str, Any] = {}
    parts = {name: part for name, part in blueprint.parts.items() if name != OWN}
    for name, part in parts.items():
        values[f"{name}.type"] = part.kind.type
        values |= {f"{name}.{key}": ends for key, ends in part.connections.items()}
    connections = set(values)
    for name, value in (written | blueprint.constants).items():
        if name not in connections and not name.startswith(prefix):
            values[name] = value
    texts = {name: ", ".join(x) if isinstance(x, list) else x for name, x in values.items()}
    known = network_of(given_names(texts)).quantities
    # What is not written is solved for, unless it has a default.
    for name in [name for name, value in values.items() if value == FREE]:
        others = {n: x for n, x in texts.items() if n != name}
        quantity = network_of(given_names(others)).quantities.get(name)
        if quantity is not None and quantity.role is Role.RESULT:
            del values[name]
    for name, number in spec.inputs.items():
        quantity = known.get(names[name])
        if quantity is not None and quantity.role is Role.SETTING and quantity.default != number:
            values.setdefault(names[name], number)

    comments = {name: known[name].meaning for name in values.keys() - connections if name in known}
    comments = {name: text for name, text in comments.items() if not name.endswith(f".{text}")}
    comments |= {f"{name}.type": part.comment for name, part in parts.items() if part.comment}
    comments |= {name: _EQUAL_MESH for name in values if name.endswith(".mesh")}
    names = {name: own for name, own in names.items() if own in known}
    return Expansion(values, comments, names, blueprint.restated, blueprint.notes)


def with_inputs_solved(
    template: Template, spec: Specification, solved: Mapping[str, Any]
) -> Specification:
    """``spec`` with its freed inputs at their ``solved`` values, and its given results left out.

    The laws of its hardware stay as they are.
    """
    laws = {name for law in template.equipment(spec.given).laws() for name in law[:2]}
    targets = {name: number for name, number in spec.targets.items() if name in laws}
    return replace(
        spec,
        inputs={**spec.inputs, **{name: solved[name] for name in spec.free if name not in laws}},
        free=tuple(name for name in spec.free if name in laws),
        targets=targets,
        given=spec.given.union(spec.free) - (spec.targets.keys() - targets.keys()),
    )
