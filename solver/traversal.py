"""Finding the active blocks, constraints and objective of a Pyomo model, quickly."""

from collections.abc import Iterable
from typing import Any

from pyomo.environ import Block, Objective

from cryocycle.core.errors import InputError
from cryocycle.core.pyomo_internals import active_members, components, members

__all__ = ["active_blocks", "active_data", "active_objective", "components", "members"]


def active_blocks(block: Any) -> list[Any]:
    """The active members of ``block`` and all those under them, outer ones first."""
    found = [member for member in members(block) if member is block or member.active]
    for parent in found:
        found += active_members(parent, Block)
    return _distinct(found)


def active_data(blocks: Iterable[Any], kind: type) -> list[Any]:
    """The active constraints or objectives of ``blocks``."""
    return _distinct([data for block in blocks for data in active_members(block, kind)])


def active_objective(blocks: Iterable[Any]) -> Any:
    """The one active objective of ``blocks``, or None."""
    objectives = active_data(blocks, Objective)
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"The model has several active objectives ({names}). Leave one active.")
    return objectives[0] if objectives else None


def _distinct(objects: list[Any]) -> list[Any]:
    # A Reference leads to the same object a second time.
    return list(dict(zip(map(id, objects), objects, strict=True)).values())
