"""What a study finds, as plain data that holds no model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Quantity


@dataclass(frozen=True)
class Stream:
    """A stream of a solved flowsheet, in SI and per kg. ``quality`` is None unless it is wet."""

    name: str
    flow: float
    pressure: float
    temperature: float
    density: float
    enthalpy: float
    entropy: float
    quality: float | None = None


@dataclass(frozen=True)
class Solution:
    """A checked answer.

    Attributes:
        values: Inputs, settings and results by name, in SI.
        quantities: What each name in ``values`` means.
        details: Profiles and layouts for figures, as lists, dicts, strings and numbers.
        tables: pandas DataFrames by name, for studies that produce rows.
    """

    values: Mapping[str, Any]
    quantities: Mapping[str, Quantity]
    warnings: tuple[DesignWarning, ...] = ()
    streams: tuple[Stream, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)
