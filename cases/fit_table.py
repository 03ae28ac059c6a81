"""The ``[fit]`` table of a case: its data, the inputs to estimate, and the uncertainties."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from cryocycle.cases.entries import MAX_NAME, canonical, is_removal, within
from cryocycle.cases.quantities import express, read_number, read_together, split_quantity
from cryocycle.cases.text import printable, quote
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity, Role

FIT = "fit"
DATA, ESTIMATE, UNCERTAINTY = f"{FIT}.data", f"{FIT}.estimate", f"{FIT}.uncertainty"
MAX_ESTIMATES = 50
#: The key of the uncertainty that serves every measurement without one of its own.
OTHERS = "others"

_BUNDLED = Path(__file__).with_name("bundled")
_NO_BOUNDS = ("", "")
_ONE_END = re.compile(r"(.+)\.(min|max)")
_PER_CENT = ("%", "percent", "per cent")


class Uncertainty(NamedTuple):
    """A standard uncertainty: in SI, or as a fraction of the reading."""

    size: float
    relative: bool


def bundled_table(name: str) -> Path | None:
    """The file of the bundled data that ``name`` means, if there are any."""
    tables = {path.stem: path for path in _BUNDLED.glob("*.csv")}
    return tables.get(name.strip().lower().replace("_", "-"))


@dataclass(frozen=True)
class FitTable:
    """The table as it was written. Its values are read once their quantities are known.

    Attributes:
        data: A file, or the name of a bundled table.
        estimate: The two bounds of each input. One that is left out is an empty string.
    """

    data: str = ""
    estimate: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    uncertainty: Mapping[str, Any] = field(default_factory=dict)

    def updated(self, changes: Mapping[str, Any]) -> tuple[Self, list[str]]:
        """This table with flat ``changes`` applied, and what is wrong with their form."""
        gone = [name for name, raw in changes.items() if is_removal(raw)]

        def kept(name: str) -> bool:
            return not any(within(name, removed) for removed in gone)

        data = self.data if kept(DATA) else ""
        estimate = {n: e for n, e in self.estimate.items() if kept(f"{ESTIMATE}.{n}")}
        uncertainty = {n: u for n, u in self.uncertainty.items() if kept(f"{UNCERTAINTY}.{n}")}
        problems: list[str] = []
        for name, raw in changes.items():
            try:
                if name != FIT and not any(within(name, p) for p in (DATA, ESTIMATE, UNCERTAINTY)):
                    raise _not_understood(name)
                if name in gone:
                    continue
                if name == ESTIMATE:
                    estimate = _listed(raw, estimate)
                elif within(name, ESTIMATE):
                    estimate |= _bounded(name.removeprefix(f"{ESTIMATE}."), raw, estimate)
                elif within(name, UNCERTAINTY):
                    uncertainty[name[len(UNCERTAINTY) + 1 :] or OTHERS] = raw
                elif name == DATA and isinstance(raw, str | os.PathLike) and str(raw):
                    data = os.fspath(raw)
                else:
                    raise _not_understood(name)
            except InputError as error:
                problems += error.problems
        return replace(self, data=data, estimate=estimate, uncertainty=uncertainty), problems

    def problems(self, quantity: Callable[[str], Quantity]) -> Iterator[str]:
        """What is wrong with its names and values, for a model whose names ``quantity`` finds."""
        if len(self.estimate) > MAX_ESTIMATES:
            yield f"{ESTIMATE} has {len(self.estimate)} names, but may have {MAX_ESTIMATES}."
        for name in self.estimate:
            try:
                self.bounds(quantity(name))
            except InputError as error:
                yield from (f"{ESTIMATE}: {problem}" for problem in error.problems)
        for name, raw in self.uncertainty.items():
            try:
                _read_uncertainty(raw, name, None if name == OTHERS else quantity(name))
            except InputError as error:
                yield from (f"{UNCERTAINTY}: {problem}" for problem in error.problems)

    def bounds(self, quantity: Quantity) -> tuple[float, float]:
        """The bounds of an estimate in SI. One that is left out is the end of its own range."""
        name, allowed = quantity.name, quantity.range
        if quantity.role is Role.SETTING or quantity.kind is not float:
            raise InputError(f"{name} shapes the model, so it cannot be estimated.")
        ends = self.estimate[name]
        try:
            numbers = iter(read_together([end for end in ends if end != ""], quantity))
        except InputError as error:
            raise InputError(f"the bounds of {name} are {quote(list(ends))}. {error}") from None
        lower, upper = (
            limit if end == "" else next(numbers)
            for end, limit in zip(ends, (allowed.lower, allowed.upper), strict=True)
        )
        if not allowed.lower <= lower < upper <= allowed.upper:
            own = allowed.describe(quantity.unit)
            raise InputError(
                f"the bounds of {name} are {quantity.text(lower)} and {quantity.text(upper)}. "
                f"They must rise, and {name} must be {own}."
            )
        return lower, upper

    def uncertainty_of(self, quantity: Quantity) -> Uncertainty | None:
        """The uncertainty that is stated for a measurement, if any."""
        for name in (quantity.name, OTHERS):
            if name in self.uncertainty:
                return _read_uncertainty(self.uncertainty[name], name, quantity)
        return None

    def read_from(self, folder: Path) -> Self:
        """This table with its data's file found from ``folder``, wherever it is used later."""
        if not self.data or bundled_table(self.data):
            return self
        path = os.path.expanduser(self.data)  # noqa: PTH111 (Path raises on an unknown user)
        return replace(self, data=os.path.normpath(folder.absolute() / path))

    def tables(self, folder: Path | None = None) -> dict[str, dict[str, Any]]:
        """What to write under each heading, in a case file in ``folder``."""
        data = self.data
        if folder is not None and data and not bundled_table(data):
            with contextlib.suppress(ValueError):  # On Windows, it may be on another drive.
                data = Path(os.path.relpath(os.path.realpath(data), folder)).as_posix()
        tables: dict[str, dict[str, Any]] = {
            FIT: {"data": data} if data else {},
            ESTIMATE: {
                name: [] if ends == _NO_BOUNDS else list(map(_plain, ends))
                for name, ends in self.estimate.items()
            },
            UNCERTAINTY: {name: _plain(raw) for name, raw in self.uncertainty.items()},
        }
        return {heading: table for heading, table in tables.items() if table}


def _plain(raw: Any) -> str | float:
    return raw if isinstance(raw, str) else float(raw)


def _not_understood(name: str) -> InputError:
    return InputError(
        f'{printable(name)} is not understood. The [{FIT}] table takes data = "FILE.csv", '
        'estimate = { "NAME" = [LOW, HIGH] } and uncertainty = { "NAME" = "2 %" }.'
    )


def _listed(raw: Any, earlier: Mapping[str, tuple[Any, Any]]) -> dict[str, tuple[Any, Any]]:
    """The estimates in a list of ``NAME`` or ``NAME=LOW:HIGH``. A bare name keeps its bounds."""
    items = [raw] if isinstance(raw, str) else raw
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f"{ESTIMATE} is {quote(raw)}. Expected a list of names.")
    found: dict[str, tuple[Any, Any]] = {}
    for item in items:
        written, equals, ends = item.partition("=")
        name = canonical(written[:MAX_NAME])
        if name in found:
            raise InputError(f"{ESTIMATE} has {printable(name)} twice. Keep one.")
        found[name] = _ends(name, ends) if equals else earlier.get(name, _NO_BOUNDS)
    return found


def _bounded(
    name: str, raw: Any, earlier: Mapping[str, tuple[Any, Any]]
) -> dict[str, tuple[Any, Any]]:
    """One estimate, from its two bounds or from its ``min`` or ``max``."""
    if one := _ONE_END.fullmatch(name):
        lower, upper = earlier.get(one[1], _NO_BOUNDS)
        return {one[1]: _ends(one[1], (raw, upper) if one[2] == "min" else (lower, raw))}
    return {name: _ends(name, raw)}


def _ends(name: str, raw: Any) -> tuple[Any, Any]:
    ends = raw.strip().strip("\"'").split(":") if isinstance(raw, str) else raw
    if not isinstance(ends, list | tuple) or len(ends) not in (0, 2):
        raise InputError(
            f"{ESTIMATE}: the bounds of {printable(name)} are {quote(raw)}. Expected LOW:HIGH, "
            "or in a case file [LOW, HIGH], or [] for none."
        )
    lower, upper = map(_end, ends or _NO_BOUNDS)
    return lower, upper


def _end(raw: Any) -> Any:
    if raw is None or (isinstance(raw, float) and math.isinf(raw)):
        return ""
    return raw.strip() if isinstance(raw, str) else raw


def _read_uncertainty(raw: Any, name: str, quantity: Quantity | None) -> Uncertainty:
    """A percentage is always of the reading, even of one that is itself a fraction."""
    try:
        number, unit = split_quantity(raw.lstrip(" ±")) if isinstance(raw, str) else (raw, "")
        if unit.lower() in _PER_CENT:
            found = Uncertainty(number / 100, True)
        elif quantity is None:
            raise InputError('Expected a percentage, such as "2 %", or one for each name.')
        else:
            per_si = express(1, quantity, unit or quantity.unit, difference=True)
            found = Uncertainty(read_number(number, quantity) / per_si, False)
        if not 1e-30 < found.size < 1e30:
            raise InputError("Expected a number above 0.")
    except InputError as error:
        raise InputError(f"that of {name} is {quote(raw)}. {error}") from None
    return found
