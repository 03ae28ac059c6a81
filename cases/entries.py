"""The entries of a case: names as people write them, matched to a model and read into SI.

The ``[optimize]`` table is held as entries like any other, such as ``optimize.minimize`` and
``optimize.limits.recuperator.pinch.min``, so that its parts can be set, removed and swept.
"""

import contextlib
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from cryocycle.cases.gas_flows import is_gas_flow
from cryocycle.cases.quantities import read_together, read_value, written_unit
from cryocycle.cases.text import nearest, plain_name, printable, quote
from cryocycle.core.errors import InputError
from cryocycle.core.names import FREE, Quantity, Role, given_names
from cryocycle.flowsheet.schema import Schema

MAX_DEPTH = 6
MAX_ENTRIES = 2000
MAX_NAME = 120
MAX_PROBLEMS = 30

GOAL = "optimize"
SENSES = (f"{GOAL}.minimize", f"{GOAL}.maximize")
#: The text that removes an entry where ``None`` cannot be written, as in ``--set``.
DEFAULT = "default"
BOUND = re.compile(rf"{GOAL}\.(?P<part>vary|limits)\.(?P<name>.+)\.(?P<side>min|max)")

_HEADING = ("format", "model", "fluid", "title")
_BRITISH = re.compile(r"\b(optimi|minimi|maximi)se\b")
_PAIR = re.compile(rf"{GOAL}\.(vary|limits)\.(?!.+\.(?:min|max)$)(.+)")


def canonical(name: Any) -> str:
    """The one spelling of an entry's name."""
    return _BRITISH.sub(r"\1ze", plain_name(name))


def flatten(tables: Mapping[Any, Any]) -> dict[str, Any]:
    """Nested tables as one value for each canonical ``table.key`` name."""
    entries: dict[str, Any] = {}
    for name, raw in _leaves(tables, "", 1):
        if len(name) > MAX_NAME:
            raise InputError(f"The name {quote(name)} is longer than {MAX_NAME} characters.")
        if name in entries:
            raise InputError(f"{printable(name)} is given twice. Keep one.")
        if len(entries) >= MAX_ENTRIES:
            raise InputError(f"A case may have at most {MAX_ENTRIES} values.")
        entries[name] = raw
    return entries


def _leaves(tables: Mapping[Any, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > MAX_DEPTH:
        raise InputError(f"{quote(prefix[:-1])} nests tables more than {MAX_DEPTH} deep.")
    for key, raw in tables.items():
        name = prefix + canonical(key)
        if isinstance(raw, Mapping):
            yield from _leaves(raw, f"{name}.", depth + 1)
        else:
            yield name, raw


def is_removal(raw: Any) -> bool:
    return raw is None or (isinstance(raw, str) and raw.strip().lower() == DEFAULT)


def within(name: str, table: str) -> bool:
    return name == table or name.startswith(f"{table}.")


@lru_cache(maxsize=32)
def _names(kind: type[Schema], given: frozenset[str]) -> tuple[Mapping[str, Quantity], ...]:
    schema, names = kind(), {name for name in given if not within(name, GOAL)}
    names.update(schema.implied(names))
    applicable = {quantity.name: quantity for quantity in schema.applicable(names)}
    return applicable, {q.name: q for q in schema.catalogue(names)} | applicable


class Vocabulary:
    """The names that a model knows when those in ``given`` are written."""

    def __init__(self, schema: Schema, given: Collection[str]) -> None:
        self.model = schema.model
        given = given_names(given) if isinstance(given, Mapping) else given
        self.applicable, self.known = _names(type(schema), frozenset(given))

    def __getitem__(self, name: str) -> Quantity:
        """The quantity called ``name``, or ``InputError`` with the nearest name."""
        if name in self.known:
            return self.known[name]
        if bound := BOUND.fullmatch(name):
            return replace(self[bound["name"]], name=name, role=Role.SETTING, kind=float, words=())
        if within(name, GOAL):
            raise InputError(
                f"{printable(name)} is not understood. The [{GOAL}] table takes minimize or "
                'maximize = "NAME", vary = { "NAME" = [FROM, TO] } and '
                'limits = { "NAME" = { min = VALUE, max = VALUE } }.'
            )
        if name in _HEADING:
            raise InputError(
                f"{name} belongs to the whole case, so a study cannot vary it. "
                "Run one study for each."
            )
        hint = nearest(name, [*self.known, *_HEADING])
        raise InputError(
            f"{printable(name)} is not a name of the {self.model} model."
            + (hint or " `cryocycle describe` lists the names.")
        )


@dataclass
class Entries:
    """Values in SI by name, and the text in which they were written where that had a unit.

    ``assumed`` holds the names whose comment in the case file says that they are assumed.
    """

    values: dict[str, Any] = field(default_factory=dict)
    written: dict[str, Any] = field(default_factory=dict)
    assumed: frozenset[str] = frozenset()

    def updated(
        self, schema: Schema, changes: Mapping[str, Any], fluid: str
    ) -> tuple["Entries", list[str]]:
        """These entries with flat ``changes`` applied, and what is wrong with the changes.

        A value that cannot be read is kept as NaN, so that it is not also reported as missing.
        """
        removed = [name for name, raw in changes.items() if is_removal(raw)]
        added = {name: raw for name, raw in changes.items() if not is_removal(raw)}
        texts = schema.texts(added)
        words = Vocabulary(schema, {**self.values, **dict.fromkeys(added), **texts})
        problems: list[str] = []
        for name in removed:
            if not within(name, GOAL) and not any(within(known, name) for known in words.known):
                problems += _problems_of(words, name)
        if added.keys() & SENSES:
            removed += SENSES
        kept = [name for name in self.values if not any(within(name, gone) for gone in removed)]
        entries = Entries(
            {name: self.values[name] for name in kept},
            {name: self.written[name] for name in kept if name in self.written},
            self.assumed.intersection(kept).difference(added),
        )
        shaping = {**entries.values, **dict.fromkeys(added), **texts}
        words = Vocabulary(schema, shaping) if removed else words
        unreadable = schema.unreadable(given_names(shaping))
        problems += unreadable.values()
        for name, raw in added.items():
            try:
                if name.partition(".")[0] in unreadable:
                    entries.values |= {name: texts[name]} if name in texts else {}
                elif name in texts:
                    entries._set_text(words[name].name, texts[name], raw)
                else:
                    entries._set(name, raw, words, fluid)
            except InputError as error:
                problems += error.problems
                if name in words.known:
                    entries.values[name] = [math.nan] if words[name].kind is list else math.nan
            if len(problems) > MAX_PROBLEMS:
                break
        entries._convert_gas_flows(schema, words, fluid)
        if all(sense in entries.values for sense in SENSES):
            problems.append(f"[{GOAL}] has both minimize and maximize. Keep one.")
        return entries, problems

    def _convert_gas_flows(self, schema: Schema, words: Vocabulary, fluid: str) -> None:
        """Read each flow in moles or standard volumes again, with the fluid that it has now."""
        for name, raw in self.written.items():
            if not isinstance(self.values[name], str) and is_gas_flow(written_unit(raw)):
                # A name that another change has made unknown is reported with the model's checks.
                with contextlib.suppress(InputError):
                    quantity = schema.with_fluid(words[name], self.values, fluid)
                    self.values[name] = read_value(raw, quantity)

    def _set_text(self, name: str, text: str, raw: Any) -> None:
        self.values[name] = text
        self.written.pop(name, None)
        if isinstance(raw, list | tuple) and all(isinstance(item, str) for item in raw):
            self.written[name] = text.split(", ") if text else []

    def _set(self, name: str, raw: Any, words: Vocabulary, fluid: str) -> None:
        if name in SENSES:
            if not isinstance(raw, str) or within(canonical(raw), GOAL):
                raise InputError(f"{name} is {quote(raw)}. Expected the name of one quantity.")
            self.values[name] = words[canonical(raw[:MAX_NAME])].name
        elif pair := _PAIR.fullmatch(name):
            quantity = _of_fluid(words[f"{name}.min"], fluid)
            for side, end in zip(("min", "max"), _ends(name, raw, pair[1], quantity), strict=True):
                self._set(f"{name}.{side}", end, words, fluid)
        else:
            value = read_value(raw, _of_fluid(words[name], fluid))
            if value == FREE and within(name, GOAL):
                raise InputError(f'{name} is "free". Expected a number.')
            self.values[name] = value
            self.written.pop(name, None)
            texts = raw if isinstance(raw, list | tuple) else [raw]
            if value != FREE and all(isinstance(text, str) for text in texts):
                self.written[name] = list(raw) if texts is raw else raw


def _of_fluid(quantity: Quantity, fluid: str) -> Quantity:
    """Until every value has been read, a mass flow is taken to be of the case's fluid."""
    return replace(quantity, fluid=fluid) if quantity.unit == "kg/s" else quantity


def _problems_of(words: Vocabulary, name: str) -> tuple[str, ...]:
    try:
        words[name]
    except InputError as error:
        return error.problems
    return ()


def _ends(name: str, raw: Any, part: str, quantity: Quantity) -> Sequence[Any]:
    """The two ends of ``[FROM, TO]`` or ``FROM:TO``."""
    ends = raw.split(":") if isinstance(raw, str) else raw
    if not isinstance(ends, list | tuple) or len(ends) != 2 or any(map(is_removal, ends)):
        form = "[FROM, TO]" if part == "vary" else "{ min = VALUE }, { max = VALUE } or both"
        raise InputError(f"{name} is {quote(raw)}. Expected {form}.")
    try:
        read_together(ends, quantity)
    except InputError as error:
        raise InputError(f"{name} is {quote(raw)}. {error}") from None
    return ends
