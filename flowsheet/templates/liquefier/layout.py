"""How a liquefier's exchangers and expanders are arranged, and what its streams are called."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from cryocycle.flowsheet.wheel_names import WHEEL_TABLES

MOST_EXPANDERS = 10
MOST_EXCHANGERS = 2 * MOST_EXPANDERS + 1


@dataclass(frozen=True)
class Layout:
    """A train of exchangers, numbered from the warm end, with an expander across every other one.

    With ``n`` expanders there are ``2n + 1`` exchangers, or ``2n`` when the first expander draws
    at the supply temperature. The last exchanger always leads to the valve.
    """

    expander_count: int
    exchanger_count: int

    @classmethod
    def of(cls, names: Collection[str]) -> "Layout":
        """The smallest layout that has every numbered table in ``names``."""
        expanders = _highest(names, ("expander", *WHEEL_TABLES), MOST_EXPANDERS)
        exchangers = _highest(names, ("hx",), MOST_EXCHANGERS)
        return cls(max(expanders, exchangers // 2), max(exchangers, 2 * expanders, 1))

    @property
    def expanders(self) -> range:
        return range(1, self.expander_count + 1)

    @property
    def exchangers(self) -> range:
        return range(1, self.exchanger_count + 1)

    def exchanger_across(self, expander: int) -> int:
        """The exchanger that ``expander`` bypasses: it draws just above and exhausts just below."""
        return self.exchanger_count - 1 - 2 * (self.expander_count - expander)

    def expander_across(self, exchanger: int) -> int | None:
        """The expander that bypasses ``exchanger``, if one does."""
        return next((k for k in self.expanders if self.exchanger_across(k) == exchanger), None)

    def place(self, exchanger: int) -> str:
        """Where an exchanger is, in words."""
        if expander := self.expander_across(exchanger):
            return f"across expander{expander}"
        following = self.expander_across(exchanger + 1)
        return f"before expander{following}" if following else "before the valve"


def _highest(names: Collection[str], tables: tuple[str, ...], most: int) -> int:
    pattern = re.compile(rf"(?:{'|'.join(tables)})([1-9]\d?)\.")
    numbers = (int(match[1]) for match in map(pattern.match, names) if match)
    return max((number for number in numbers if number <= most), default=0)
