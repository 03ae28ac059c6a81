"""Shorthand for the tables that list a piece of hardware's dimensions and their defaults.

One table serves both the unit model, which makes a variable of each row, and the case files.
"""

from typing import Any

from cryocycle.core.names import Quantity, Range, Role

INCH = 0.0254
LENGTHS = Range(1e-7, 10)


def given(name: str, unit: str, meaning: str, default: float, span: Range, **more: Any) -> Quantity:
    """An input with a default."""
    return Quantity(name, unit, meaning, Role.INPUT, default, span, **more)


def inches(name: str, meaning: str, default: float, span: Range = LENGTHS) -> Quantity:
    """A length whose default was published in inches."""
    shown = "um" if 0 < default < 0.005 else "mm"
    return given(name, "m", meaning, round(default * INCH, 12), span, shown=shown)


def count(name: str, meaning: str, default: int, least: int, most: int) -> Quantity:
    """A whole number that sets the model's structure."""
    return Quantity(name, "", meaning, Role.SETTING, default, Range(least, most), kind=int)


def millimetres(length: float) -> str:
    """A length in metres, for a message."""
    return f"{length * 1e3:.4g} mm"
