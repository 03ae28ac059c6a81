"""Which units a case has, and how its streams join them."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from cryocycle.flowsheet.network.unit import Connection, Unit
from cryocycle.flowsheet.network.units import UNIT_TYPES
from cryocycle.flowsheet.network.units.seal import add_seals

#: The tables that are neither units nor streams.
RESERVED = ("optimize", "screen", "fit", "cycle", "exergy", "surroundings")
MOST_UNITS, MOST_STREAMS = 200, 400
SAME_AS = "same as "
CONNECTION_KEYS = frozenset(c.key for kind in UNIT_TYPES.values() for c in kind.connections)

_NOT_NAMES = (*RESERVED, "format", "model", "fluid", "title", "free", "default")
_NAME = re.compile(r"\w{1,40}")
_ARROW = re.compile(r"-+>|=>|\u2192|[\u2013\u2014]>")
_SAME_AS = re.compile(r"\s*same[\s_-]+as\s+(.*)", re.IGNORECASE | re.DOTALL)
_MOST_TEXT = 2000


#: The subclasses of unit types that templates use. A case file cannot name one, since its text is
#: read in lower case.
_VARIANTS: dict[str, type[Unit]] = {}


def type_word(kind: type[Unit]) -> str:
    """The value of ``type`` that stands for a unit type, or for a template's variant of one."""
    if UNIT_TYPES.get(kind.type) is kind:
        return kind.type
    _VARIANTS[word := f"{kind.__module__}:{kind.__qualname__}"] = kind
    return word


def _plain(name: str) -> str:
    """A name as the tables of a case file spell it."""
    return "_".join(name.strip().strip("\"'").replace("-", " ").split()).lower()


def plain_text(name: str, raw: Any) -> str | None:
    """The one spelling of a type, fluid, connection or "same as"; None for any other entry."""
    table, _, key = name.partition(".")
    if table not in ("optimize", "fit") and isinstance(raw, str) and (m := _SAME_AS.fullmatch(raw)):
        return SAME_AS + ".".join(map(_plain, m[1][:_MOST_TEXT].split(".")))
    if table in RESERVED or key not in ("type", "fluid", *CONNECTION_KEYS):
        return None
    items = raw if isinstance(raw, list | tuple) else [raw]
    if not all(isinstance(item, str) for item in items):
        return "?"
    text = ",".join(items)[:_MOST_TEXT].strip().removeprefix("[").removesuffix("]")
    if key == "fluid":
        return text.lower()
    entries = (" -> ".join(map(_plain, _ARROW.split(entry))) for entry in text.split(","))
    return ", ".join(filter(None, entries))


def suggestion(name: str, names: Iterable[str]) -> str:
    close = difflib.get_close_matches(name[:100], sorted(names), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def _shown(text: str) -> str:
    return ascii(text[:60])[1:-1] if not text.isprintable() else text[:60]


class Circuit(NamedTuple):
    """Streams that exchange mass, in the order of flow. It is closed if it has no feeds."""

    streams: tuple[str, ...]
    feeds: tuple[str, ...]
    products: tuple[str, ...]

    def __str__(self) -> str:
        more = ", ..." if len(self.streams) > 4 else ""
        return f"the {'circuit' if self.feeds else 'loop'} of {', '.join(self.streams[:4])}{more}"


class Topology:
    """The units and streams that some ``given_names`` describe, however incomplete they are.

    Attributes:
        tables: The keys written in each table, with ``key=word`` for those that hold text.
        words: The text of each entry that holds any.
        units: By name, in the order of flow, as are ``streams``.
        source: The unit that each stream leaves, if any; ``destination`` has the one it enters.
        unreadable: What is wrong with each table whose type is missing or unknown.
        problems: All that is wrong with the connections.
    """

    def __init__(self, given: Collection[str]) -> None:
        self.tables: dict[str, set[str]] = {}
        self.words: dict[str, str] = {}
        for entry in sorted(given):
            name, has_word, word = entry.partition("=")
            if "." in name:
                table, _, key = entry.partition(".")
                self.tables.setdefault(table, set()).add(key)
                self.words |= {name: word} if has_word else {}
        self.unreadable: dict[str, str] = {}
        self.problems: list[str] = []
        self.units: dict[str, Unit] = {}
        for table in self.tables:
            if table not in RESERVED:
                self._read_table(table)
        add_seals(self.units)
        self.source: dict[str, Unit] = {}
        self.destination: dict[str, Unit] = {}
        self._join()
        self.circuits = self._find_circuits()
        self.streams = tuple(name for circuit in self.circuits for name in circuit.streams)
        self.circuit_of = {name: circuit for circuit in self.circuits for name in circuit.streams}
        in_order = [
            u for s in self.streams for u in (self.source.get(s), self.destination.get(s)) if u
        ]
        self.units = {unit.name: unit for unit in (*in_order, *self.units.values())}
        for unit in self.units.values():
            self.problems += unit.connect(self.units)
        self.problems = [*self.unreadable.values(), *self.problems]
        self.problems = self.problems or list(self._whole_problems())

    def _read_table(self, table: str) -> None:
        keys, word = self.tables[table], self.words.get(f"{table}.type")
        types = f"The types are {', '.join(UNIT_TYPES)}."
        if word is None:
            if keys & CONNECTION_KEYS:
                self.unreadable[table] = f"{table}.type is missing. {types}"
        elif word not in UNIT_TYPES and word not in _VARIANTS:
            hint = suggestion(word, UNIT_TYPES)
            self.unreadable[table] = f'{table}.type is "{_shown(word)}".{hint} {types}'
        elif problem := _name_problem(table):
            self.unreadable[table] = f"{_shown(table)}.type: {problem}"
        elif len(self.units) == MOST_UNITS:
            self.unreadable[table] = (
                f"{table}.type: a flowsheet may have at most {MOST_UNITS} units."
            )
        else:
            kind = UNIT_TYPES.get(word) or _VARIANTS[word]
            links = {c.key: self._read_connection(table, c) for c in kind.connections}
            self.units[table] = kind(table, links, frozenset(keys))

    def _read_connection(self, table: str, connection: Connection) -> tuple[str, ...]:
        """The names that a connection holds, less any that cannot be read."""
        name, width = f"{table}.{connection.key}", 2 if connection.holds == "passes" else 1
        text = self.words.get(name, "")
        entries = [entry.split(" -> ") for entry in text.split(", ") if entry]
        if text == "?":
            problems = [f"is not text. Expected {connection.meaning}, in quotes."]
        elif not entries and connection.least:
            problems = [f"is missing ({connection.meaning})."]
        elif not connection.least <= len(entries) <= connection.most:
            least, most = connection.least, connection.most
            takes = f"from {least} to {most}" if most > 1 else "one"
            problems = [f"names {len(entries)} {connection.holds}, but takes {takes}."]
        else:
            form = '"INLET -> OUTLET"' if width == 2 else "a name"
            problems = [
                f'holds "{_shown(" -> ".join(entry))}". {problem}'
                for entry in entries
                for problem in (
                    [f"Expected {form}."] if len(entry) != width else map(_name_problem, entry)
                )
                if problem
            ]
        self.problems += (f"{name} {problem}" for problem in problems[:3])
        readable = [e for e in entries if len(e) == width and not any(map(_name_problem, e))]
        return tuple(name for entry in readable[: connection.most] for name in entry)

    def _join(self) -> None:
        for unit in self.units.values():
            for ends, streams, verb, remedy in (
                (self.source, unit.outlets, "leaves", "join them in a mixer"),
                (self.destination, unit.inlets, "enters", "divide it in a splitter"),
            ):
                for stream in streams:
                    if stream in ends:
                        first = ends[stream].name
                        where = (
                            f"{first} twice"
                            if first == unit.name
                            else f"both {first} and {unit.name}"
                        )
                        self.problems.append(
                            f"{stream} is used twice: it {verb} {where}. Rename one, or {remedy}."
                        )
                    ends[stream] = unit
            for stream in {inlet for inlet, outlet in unit.paths if inlet == outlet}:
                self.problems.append(
                    f"{stream} is used twice: it both enters and leaves {unit.name}. Give the "
                    "outlet a name of its own."
                )
        for name in sorted((self.source.keys() | self.destination.keys()) & self.units.keys()):
            self.problems.append(f"{name} is the name of both a unit and a stream. Rename one.")

    def _find_circuits(self) -> list[Circuit]:
        onward: dict[str, list[str]] = {s: [] for s in sorted({*self.source, *self.destination})}
        joined = {stream: {stream} for stream in onward}
        for inlet, outlet in (path for unit in self.units.values() for path in unit.paths):
            onward[inlet].append(outlet)
            if joined[inlet] is not joined[outlet]:
                both = joined[inlet] | joined[outlet]
                joined |= dict.fromkeys(both, both)

        def rank(stream: str) -> int:
            """A listing starts at a feed, or else after a compressor."""
            source = self.source.get(stream)
            return 0 if source is None else 1 if source.type == "compressor" else 2

        circuits, seen = [], set[str]()
        for first in sorted(onward, key=rank):
            order: list[str] = []
            starts = sorted(joined[first] - seen, key=lambda s: (rank(s), s), reverse=True)
            while starts:
                if (stream := starts.pop()) not in seen:
                    seen.add(stream)
                    order.append(stream)
                    starts += reversed(onward[stream])
            if order:
                feeds = tuple(s for s in order if s not in self.source)
                products = tuple(s for s in order if s not in self.destination)
                circuits.append(Circuit(tuple(order), feeds, products))
        return sorted(circuits, key=lambda circuit: -len(circuit.streams))

    def _whole_problems(self) -> Iterator[str]:
        if not self.units:
            yield 'The flowsheet has no units. A unit is a table with a type, such as "valve".'
            return
        if len(self.streams) > MOST_STREAMS:
            yield f"A flowsheet may have at most {MOST_STREAMS} streams, not {len(self.streams)}."
        for table in sorted(self.tables.keys() - {*self.units, *self.streams, *RESERVED}):
            yield (
                f"{_shown(table)} has no type, so it is taken for a stream, but no unit names "
                f"such a stream.{suggestion(table, self.streams)}"
            )
        for circuit in self.circuits:
            if bool(circuit.feeds) != bool(circuit.products):
                end, *_ = circuit.feeds or circuit.products
                way = (
                    "enters, but nothing leaves" if circuit.feeds else "leaves, but nothing enters"
                )
                needed = "product" if circuit.feeds else "feed, such as make-up gas into a mixer"
                hint = suggestion(end, set(self.streams) - {end})
                yield f"{end} {way} {circuit}. Give it a {needed}, or check the name.{hint}"

    def likely_typos(self, loose_feeds: Iterable[str]) -> Iterator[str]:
        """For feeds whose state is not settled: the product that each was probably meant to be."""
        products = [name for circuit in self.circuits for name in circuit.products]
        for feed in loose_feeds:
            unit = self.destination[feed]
            others = [p for p in products if (feed, p) not in unit.paths]
            for product in difflib.get_close_matches(feed, others, n=1, cutoff=0.65):
                yield (
                    f"{feed} enters {unit.name} but leaves no unit, and {product} leaves "
                    f"{self.source[product].name} but enters none. If they are one stream, "
                    "one name is mistyped."
                )

    def layout(self) -> list[Mapping[str, Any]]:
        return [unit.layout() for unit in self.units.values()]


def _name_problem(name: str) -> str:
    if name in _NOT_NAMES:
        return f"The name {name} is reserved. Choose another."
    return "" if _NAME.fullmatch(name) else "A name is up to 40 letters, digits and underscores."
