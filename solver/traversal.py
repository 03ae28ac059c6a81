"""Quick walks over a Pyomo model. Pyomo's general ones would take a third of a re-solve."""

from collections.abc import Iterable
from typing import Any

from pyomo.environ import Block


def members(component: Any) -> Iterable[Any]:
    """The data objects of ``component``, indexed or not, in the order in which they were made."""
    return component._data.values() if component.is_indexed() else (component,)


def components(block: Any, kind: type) -> list[Any]:
    """The components of one ``kind`` that are declared on ``block`` itself."""
    if kind not in block._ctypes:
        return []
    return [c for c, _ in block._decl_order if c is not None and c._ctype is kind]


def active_blocks(block: Any) -> list[Any]:
    """The active members of ``block`` and all those under them, outer ones first."""
    found = list(members(block))
    for parent in found:
        found += _active_members(parent, Block)
    return _distinct(found)


def active_data(blocks: Iterable[Any], kind: type) -> list[Any]:
    """The active constraints or objectives of ``blocks``."""
    return _distinct([data for block in blocks for data in _active_members(block, kind)])


def _active_members(block: Any, kind: type) -> list[Any]:
    return [data for c in components(block, kind) for data in c._data.values() if data._active]


def _distinct(objects: list[Any]) -> list[Any]:
    # A Reference leads to the same object a second time.
    return list(dict(zip(map(id, objects), objects, strict=True)).values())
