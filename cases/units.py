"""Units as engineers type them.

pint is not used here. It evaluates its input as an expression, takes most of a second to load,
makes 1 Hz into 1 rad/s and a mil into an angle, and has no gauge pressures. The tests check every
factor in this table against it.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from cryocycle.core.errors import InputError

ATMOSPHERE = 101325.0


@dataclass(frozen=True)
class Unit:
    """``number * factor + offset`` is in SI. Angles count in revolutions, so 1 Hz is 1 rev/s."""

    factor: float
    #: The powers of mass, length, time, temperature, current and angle.
    dimension: tuple[float, ...]
    offset: float = 0.0

    def times(self, other: "Unit", power: float = 1) -> "Unit":
        powers = zip(self.dimension, other.dimension, strict=True)
        return Unit(self.factor * other.factor**power, tuple(a + b * power for a, b in powers))


def _base(index: int) -> Unit:
    return Unit(1.0, tuple(float(i == index) for i in range(6)))


_ONE = _base(-1)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 1e2, "k": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9}
_PREFIX_NAMES = {"nano": "n", "micro": "u", "milli": "m", "centi": "c", "kilo": "k", "mega": "M"}

# Spellings, size, the unit of that size, and the prefixes that the first spelling takes.
_DEFINITIONS = (
    ("g gram gramme gm", 1e-3, "kg", "umkM"),
    ("m meter metre", 1, "m", "numcdk"),
    ("s second sec", 1, "s", "num"),
    ("K kelvin degK °K", 1, "K", "um"),
    ("A ampere amp", 1, "A", "umkM"),
    ("rev revolution turn r", 1, "rev", ""),
    ("% percent", 0.01, "1", ""),
    ("ppm", 1e-6, "1", ""),
    ("dimensionless", 1, "1", ""),
    ("deg degree °", 1 / 360, "rev", ""),
    ("rad radian", 1 / math.tau, "rev", "m"),
    ("min minute", 60, "s", ""),
    ("h hour hr", 3600, "s", ""),
    ("day d", 86400, "s", ""),
    ("Hz hertz rps", 1, "rev/s", "k"),
    ("rpm", 1, "rev/min", "k"),
    ("micron", 1e-6, "m", ""),
    ("in inch inches", 0.0254, "m", "u"),
    ("mil thou", 1e-3, "in", ""),
    ("ft foot feet", 12, "in", ""),
    ("L liter litre l", 1e-3, "m^3", "umcd"),
    ("cc", 1e-6, "m^3", ""),
    ("lb pound lbm", 0.45359237, "kg", ""),
    ("oz ounce", 1 / 16, "lb", ""),
    ("tonne t", 1000, "kg", ""),
    ("N newton", 1, "kg*m/s^2", "umkM"),
    ("kgf", 9.80665, "N", ""),
    ("lbf", 0.45359237, "kgf", ""),
    ("Pa pascal", 1, "N/m^2", "umhkMG"),
    ("bar", 1e5, "Pa", "m"),
    ("atm atmosphere", ATMOSPHERE, "Pa", ""),
    ("psi psid", 1, "lbf/in^2", "kM"),
    ("ksi", 1000, "psi", ""),
    ("Torr", 1 / 760, "atm", "m"),
    ("mmHg", 133.322387415, "Pa", ""),
    ("inHg", 25.4, "mmHg", ""),
    ("mmH2O", 9.80665, "Pa", ""),
    ("cmH2O", 10, "mmH2O", ""),
    ("inH2O inWC", 25.4, "mmH2O", ""),
    ("J joule", 1, "N*m", "umkM"),
    ("W watt", 1, "J/s", "numkM"),
    ("Wh", 3600, "J", "kM"),
    ("cal calorie", 4.184, "J", "k"),
    ("Btu", 1055.056, "J", ""),
    ("hp horsepower", 550, "ft*lbf/s", ""),
    ("cP centipoise", 1e-3, "Pa*s", ""),
    ("V volt", 1, "W/A", "umk"),
    ("ohm Ω", 1, "V/A", "umkM"),
    ("Wb weber", 1, "V*s", "um"),
    ("T tesla", 1, "Wb/m^2", "um"),
    ("H henry", 1, "Wb/A", "num"),
    ("gauss G", 1e-4, "T", "k"),
    ("Oe oersted", 250 / math.pi, "A/m", "k"),
    ("°C degC celsius C oC", 1, "K", ""),
    ("°F degF fahrenheit F oF", 5 / 9, "K", ""),
    ("°R degR rankine R", 5 / 9, "K", ""),
)
_OFFSETS = {"°C": 273.15, "°F": 459.67 * 5 / 9}

_SYMBOL = r"(?:[^\W\d_]|[°%])+(?:2[Oo](?![^\W\d]))?"
_POWER = r"(?:\^|\*\*)\s*\(\s*(?P<a>-?\d(?:\.\d+)?)\s*\)|(?:\^|\*\*)\s*(?P<b>-?\d(?:\.\d+)?)"
_TOKEN = re.compile(
    rf"\s*(?:(?P<atom>{_SYMBOL}|\)|1(?=\s*(?:/|$)))(?:\s*(?:{_POWER})|(?P<c>-?[1-4]))?"
    r"|(?P<mark>[(/*·.-]))"
)
_REFERENCE = re.compile(
    r"(?i)(.*?(?:bar|psi|pa))[\s_-]*\(?\s*(a|abs|absolute|g|gauge|gage)\.?\s*\)?"
)
_DEGREES = re.compile(r"(?i)(?:°|\bdeg(?:rees?)?)[\s._]*(celsius|fahrenheit|kelvin|[CFKR])\b")
#: A column of liquid written in two words, as in "in H2O" and "mm Hg".
_COLUMN = re.compile(r"(?i)\b(in|[cm]m)[\s._]+(H2O|WC|Hg)\b")

_SYMBOLS: dict[str, Unit] = {"1": _ONE} | {
    symbol: _base(index) for index, symbol in enumerate(("kg", "m", "s", "K", "A", "rev"))
}
_ANY_CASE: dict[str, dict[Unit, str]] = {}


class _Unreadable(Exception):
    pass


def _spellings(symbol: str, any_case: bool) -> list[Unit]:
    """What ``symbol`` may mean: itself if it is a unit, or else any unit in another letter case."""
    if symbol in _SYMBOLS and not any_case:
        return [_SYMBOLS[symbol]]
    if symbol.lower() not in _ANY_CASE:
        raise _Unreadable
    return list(_ANY_CASE[symbol.lower()])


def _readings(text: str, any_case: bool = False, *, greedy: bool = False) -> list[Unit]:
    """Every unit that ``text`` may be. If ``greedy``, all that follows a slash divides."""
    outer: list[tuple[list[Unit], int]] = []
    products, sign, position, count, pending = [_ONE], 1, 0, 0, True
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None or len(products) > 64:
            raise _Unreadable
        position = token.end()
        if token["mark"] == "(":
            outer.append((products, sign))
            products, sign, pending = [_ONE], 1, True
        elif token["mark"]:
            if pending and (count or token["mark"] != "/"):
                raise _Unreadable
            sign, pending, count = -1 if token["mark"] == "/" else sign, True, count + 1
        else:
            if token["atom"] != ")":
                factors = _spellings(token["atom"], any_case)
            elif outer and not pending:
                factors = products
                products, sign = outer.pop()
            else:
                raise _Unreadable
            power = sign * float(token["a"] or token["b"] or token["c"] or 1)
            if count == 0 and not outer and position == len(text) and power == 1:
                return factors  # Only a unit that stands alone keeps its offset.
            products = [product.times(factor, power) for product in products for factor in factors]
            sign, pending, count = sign if greedy else 1, False, count + 1
    if outer or pending:
        raise _Unreadable
    return products


def _define() -> None:
    for spellings, size, base, prefixes in _DEFINITIONS:
        first, *others = spellings.split()
        [parent] = _readings(base)
        unit = Unit(size * parent.factor, parent.dimension, _OFFSETS.get(first, 0.0))
        words = [word for word in (first, *others) if len(word) > 2 and word.isalpha()]
        words += [f"{word}s" for word in words]
        _SYMBOLS.update(dict.fromkeys([first, *others, *words], unit))
        for prefix in prefixes:
            names = [name for name, short in _PREFIX_NAMES.items() if short == prefix]
            symbols = [prefix + first, *(name + word for name in names for word in words)]
            scaled = replace(unit, factor=unit.factor * _PREFIXES[prefix])
            _SYMBOLS.update(dict.fromkeys(symbols, scaled))
    for symbol, unit in _SYMBOLS.items():
        _ANY_CASE.setdefault(symbol.lower(), {}).setdefault(unit, symbol)


_define()


def tidy(text: str) -> str:
    """``text`` with one spelling of each sign, such as the degree and the power."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).strip()
    text = text.translate({0x3BC: "u", 0x39C: "u", 0x2212: "-", 0x22C5: "·", 0x2219: "·"})
    text = re.sub(r"(?<=[A-Za-z])\.$", "", _COLUMN.sub(r"\1\2", text))
    return _DEGREES.sub(lambda match: "°" + match[1][0].upper(), text)


@lru_cache(maxsize=1024)
def _candidates(text: str, any_case: bool = False) -> tuple[Unit, ...]:
    text = tidy(text)
    if text in ("", "-"):
        return (_ONE,)
    if text in ('"', "''"):
        return (_SYMBOLS["in"],)
    if len(text) > 40:
        return ()
    reference = _REFERENCE.fullmatch(text)
    try:
        if reference:
            offset = ATMOSPHERE if reference[2].lower().startswith("g") else 0.0
            return tuple(replace(unit, offset=offset) for unit in _readings(reference[1]))
        # "W/m K" is commonly written for W/(m K). The dimension tells which was meant.
        return tuple(_readings(text, any_case) + _readings(text, any_case, greedy=True))
    except (_Unreadable, ArithmeticError):
        return ()


def is_unit(text: str) -> bool:
    return bool(_candidates(text))


def _matches(unit: Unit, target: Unit) -> bool:
    rates = (_SYMBOLS["Hz"].dimension, _ONE.times(_SYMBOLS["s"], -1).dimension)
    return unit.dimension == target.dimension or (
        unit.dimension in rates and target.dimension in rates
    )


def _count_as(target: Unit, symbol: str) -> bool:
    return target.dimension == _SYMBOLS[symbol].dimension


@lru_cache(maxsize=1024)
def conversion(unit: str, target: str, difference: bool = False) -> tuple[float, float]:
    """The factor and offset that turn a number in ``unit`` into one in ``target``.

    A ``difference`` of temperatures has no offset, and one of pressures cannot be gauge.
    """
    if unit == target:
        return 1.0, 0.0
    wanted = f"a unit such as {target}" if target else "a plain number or a percentage"
    found = _candidates(unit)
    if not found:
        raise InputError(f"{unit!r} is not a known unit. Expected {wanted}.")
    base = next(iter(_candidates(target)), None)
    fitting = {each for each in found if base and _matches(each, base)}
    if not fitting:  # In G/S the G is no gauss.
        fitting = {each for each in _candidates(unit, True) if base and _matches(each, base)}
    if base is None or not fitting:
        raise InputError(f"{unit!r} is a unit of something else. Expected {wanted}.")
    if len(fitting) > 1:
        raise InputError(f"{unit!r} is ambiguous. {_spell_out(unit)}")
    [source] = fitting
    if not 1e-100 < source.factor < 1e100:
        raise InputError(f"{unit!r} is not a known unit. Expected {wanted}.")
    if difference and source.offset and _count_as(base, "Pa"):
        raise InputError(f"{unit!r} is a gauge pressure, but this is a pressure difference.")
    offset = 0.0 if difference else source.offset - base.offset
    return source.factor / base.factor, offset / base.factor


def _spell_out(unit: str) -> str:
    for symbol in re.findall(_SYMBOL, tidy(unit)):
        options = list(_ANY_CASE.get(symbol.lower(), {}).values())
        if symbol not in _SYMBOLS and len(options) > 1:
            return f"Letter case matters here: write {' or '.join(reversed(options))}."
    return "Put brackets around what divides."
