"""Reads what people write for a value. A quantity is a number and a unit, never an expression."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from cryocycle.cases.gas_flows import conversion_for
from cryocycle.cases.text import quote
from cryocycle.core.errors import InputError
from cryocycle.core.names import FREE, Quantity

MAX_TEXT = 200
MAX_LIST = 100

_SPACES = " \u00a0\u2009\u202f"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?)(?P<digits>(?:\d{{1,3}}(?:[{_SPACES}'\u2019_]\d{{3}})+(?!\d)|\d|(?=[.,]\d))"
    r"(?:[\d.,]*\d)?\.?)(?P<exponent>[eE][+-]?\d+)?\s*(?P<unit>.*)",
    re.ASCII | re.DOTALL,
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_NOT_FINITE = re.compile(r"(?i)[+-]?(?:nan|inf|infinity|∞)(?!\w)")


def split_quantity(text: str, marks: str = ".") -> tuple[float, str]:
    """The number that ``text`` starts with, and the unit after it.

    ``marks`` holds the decimal marks that the writer is known to use. ``1,5`` and ``1,200.5`` can
    only be read in one way. ``1,200`` is read only where the comma is the one known mark.
    """
    text = text.strip().replace("\u2212", "-")
    if len(text) > MAX_TEXT:
        raise InputError(f"A value may have at most {MAX_TEXT} characters.")
    if _NOT_FINITE.match(text):
        raise InputError("Expected a finite number.")
    match = _NUMBER.fullmatch(text)
    if match is None or re.match(r"[*^+,-]|[x\u00d7/]\s*\d|\d(?!\s*/)", match["unit"].strip()):
        raise InputError("Expected a number and a unit; expressions are not evaluated.")
    digits = re.sub(r"[^\d.,]", "", match["digits"])
    number = float(match["sign"] + _plain_digits(digits, marks) + (match["exponent"] or ""))
    return number, match["unit"].strip()


def _plain_digits(digits: str, marks: str) -> str:
    used = [mark for mark in digits if mark in ".,"]
    if not used:
        return digits
    mark = used[-1]
    whole, _, fraction = digits.rpartition(mark)
    if len(used) == 1:
        if marks != mark and _GROUPED[mark].fullmatch(digits):
            decimals = fraction.rstrip("0") or "0"
            decimal = whole + marks[-1] + decimals + "0" * (len(marks) > 1 and len(decimals) == 3)
            raise InputError(f"{digits} is ambiguous. Write {whole}{fraction} or {decimal}.")
        return f"{whole}.{fraction}"
    if _GROUPED[mark].fullmatch(digits):
        return digits.replace(mark, "")
    other = ",."[mark == ","]
    if _GROUPED[other].fullmatch(whole):
        return f"{whole.replace(other, '')}.{fraction}"
    raise InputError(f"{digits} is not a number.")


def read_number(raw: Any, quantity: Quantity, marks: str = ".", unit: str = "") -> float:
    """One real number in SI. A bare one is taken to be in ``unit``, or else in SI already."""
    if isinstance(raw, str):
        number, written = split_quantity(raw, marks)
        unit = written or unit
    elif isinstance(raw, numbers.Real) and not isinstance(raw, bool):
        try:
            number = float(raw)
        except OverflowError:
            number = math.inf
    else:
        example = f', or text such as "2 {quantity.unit}"' if quantity.unit else ""
        raise InputError(f"Expected a number{example}.")
    if unit:
        factor, offset = conversion_for(unit, quantity)
        # Rounding to 15 figures makes "70 %" the same float as 0.7, and "100 %" no more than 1.
        number = float(f"{number * factor + offset:.15g}")
    if not math.isfinite(number):
        raise InputError("Expected a finite number.")
    return number


def read_value(raw: Any, quantity: Quantity, marks: str = ".", unit: str = "") -> Any:
    """``raw`` as the kind of value that ``quantity`` takes, or ``InputError`` naming both."""
    try:
        return _read_value(raw, quantity, marks, unit)
    except InputError as error:
        raise InputError(f"{quantity.name} is {quote(raw)}. {error}") from None


def _read_value(raw: Any, quantity: Quantity, marks: str, unit: str) -> Any:
    if isinstance(raw, str) and raw.strip().lower() == FREE:
        return FREE
    if isinstance(raw, str) and raw.strip().lower() in quantity.words:
        return raw.strip().lower()
    if quantity.words and isinstance(raw, str) and raw.strip()[:1].isalpha():
        raise InputError(f"Expected a number, or {' or '.join(map(quote, quantity.words))}.")
    if quantity.kind is str:
        return read_choice(raw, quantity.choices)
    if quantity.kind is list:
        return _read_list(raw, quantity, marks, unit)
    number = read_number(raw, quantity, marks, unit)
    if quantity.kind is int:
        if not number.is_integer():
            raise InputError("Expected a whole number.")
        return int(number)
    return number


def read_choice(raw: Any, choices: Collection[str]) -> str:
    """The one of ``choices`` that ``raw`` spells, in any letter case."""

    def plain(text: str) -> str:
        return re.sub(r"[\s_-]+", "-", text.strip().lower())

    for choice in choices:
        if isinstance(raw, str | bool) and plain(str(raw)) == plain(choice):
            return choice
    raise InputError(f"Expected one of {', '.join(choices)}.")


def _read_list(raw: Any, quantity: Quantity, marks: str, unit: str) -> list[float]:
    if isinstance(raw, str):
        text = raw.strip().removeprefix("[").removesuffix("]")
        separator = ";" if ";" in text else ", " if ", " in text else ","
        items = [item.strip().strip("\"'") for item in text.split(separator, MAX_LIST)]
    elif isinstance(raw, Collection) and not isinstance(raw, Mapping):
        items = list(raw)
    else:
        raise InputError("Expected a list of numbers.")
    if len(items) > MAX_LIST:
        raise InputError(f"A list may have at most {MAX_LIST} entries.")
    if unit:
        return [read_number(item, quantity, marks, unit) for item in items]
    return read_together(items, quantity, marks)


def read_together(items: Sequence[Any], quantity: Quantity, marks: str = ".") -> list[float]:
    """Numbers that belong together. Refuses ``4, 23 bar``, where the 4 looks like bar but is Pa."""
    values = [read_number(item, quantity, marks) for item in items]
    units = [written_unit(item) for item in items]
    anchor = next((index for index, unit in enumerate(units) if unit), None)
    if anchor is None or not values[anchor]:
        return values

    def distance(value: float) -> float:
        return abs(math.log(abs(value / values[anchor]))) if value / values[anchor] else math.inf

    for value, unit in zip(values, units, strict=True):
        if not unit:
            other = read_number(value, quantity, unit=units[anchor])
            if not math.isclose(other, value) and distance(other) < distance(value):
                raise InputError(
                    f"A bare number is SI, so {value:g} would mean {quantity.text(value)}. "
                    f"Give it a unit too, such as {value:g} {units[anchor]}."
                )
    return values


def written_unit(raw: Any) -> str:
    """The unit in a value that has been read without error, or in the first of a list."""
    if isinstance(raw, str):
        match = _NUMBER.fullmatch(raw.strip().replace("\u2212", "-"))
        return match["unit"].strip() if match else ""
    if isinstance(raw, Iterable):
        return next(filter(None, map(written_unit, raw)), "")
    return ""


def express(value: float, quantity: Quantity, unit: str, *, difference: bool = False) -> float:
    """The SI ``value`` in ``unit``. A ``difference`` is a change in the quantity."""
    factor, offset = conversion_for(unit, quantity)
    return (value - (0.0 if difference else offset)) / factor
