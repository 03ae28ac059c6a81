"""The network that a template writes, and what each of the template's names is called in it."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from cryocycle.core.names import FREE, Role, Specification, given_names
from cryocycle.flowsheet.network.network import Network, network_of
from cryocycle.flowsheet.network.topology import type_word
from cryocycle.flowsheet.network.unit import Unit

#: The unit that holds the quantities which only the template has.
OWN = "template"
_NAME = re.compile(r"[A-Za-z_]\w*(?:\.\w+)*")
_PER_PASS = re.compile(r"(\w+)\.(?:(hot|cold)_(pressure_drop)|([\w.]+)\.(hot|cold))")


def stream_name(name: str) -> str:
    """What a network calls a template's stream, whose name may have spaces."""
    return name.replace(" ", "_")


class Part(NamedTuple):
    """A unit: its class, its connections as a case file has them, and a comment for that file."""

    kind: type[Unit]
    connections: Mapping[str, str | list[str]]
    comment: str


class Blueprint:
    """Units joined by streams, under the names of one template.

    A template's name stands for the same name in the network, unless it is in ``renames`` or is a
    quantity of the unit ``OWN``. An exchanger's ``hot_pressure_drop``, and its names that end in
    ``.hot`` or ``.cold``, stand for those of its two passes.

    Attributes:
        parts: The units by name, from the warm end down.
        streams: The template's names of the streams, in the order of its stream table.
        renames: The network's name for each of some of the template's.
        constants: Values of the network that the template always gives.
        always_written: The template's inputs that the network is given even at their defaults.
        restated: For an expanded case, the network's name that holds each of the own values.
        notes: Paragraphs with which that case's file starts. Indented ones are kept as they are.
    """

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.streams: list[str] = []
        self.renames: dict[str, str] = {}
        self.constants: dict[str, Any] = {}
        self.always_written: set[str] = set()
        self.restated: dict[str, str] = {}
        self.notes: list[str] = []

    def add(
        self, name: str, kind: type[Unit], comment: str = "", **connections: str | Sequence[str]
    ) -> None:
        """Add a unit. A connection is one stream, a list of them, or a pass as (inlet, outlet)."""
        passes = [c.key for c in kind.connections if c.holds == "passes"]
        written: dict[str, str | list[str]] = {}
        for key, ends in connections.items():
            streams = [ends] if isinstance(ends, str) else list(ends)
            self.streams += [stream for stream in streams if stream not in self.streams]
            names = list(map(stream_name, streams))
            written[key] = " -> ".join(names) if key in passes or len(names) == 1 else names
        self.parts[name] = Part(kind, written, comment)

    def name_stream(self, stream: str, **keys: str) -> None:
        """Give a stream's quantities, by their keys, the template's names."""
        self.renames |= {name: f"{stream_name(stream)}.{key}" for key, name in keys.items()}

    @cached_property
    def _structure(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, part in self.parts.items():
            values[f"{name}.type"] = type_word(part.kind)
            for key, ends in part.connections.items():
                values[f"{name}.{key}"] = ends if isinstance(ends, str) else ", ".join(ends)
        return values | self.constants

    @cached_property
    def network(self) -> Network:
        """Its units and streams, with none of a case's values."""
        return network_of(given_names(self._structure))

    def network_name(self, name: str) -> str:
        """What the network calls one of the template's names."""
        if name in self.renames:
            return self.renames[name]
        if f"{OWN}.{name}" in self.network.quantities:
            return f"{OWN}.{name}"
        match = _PER_PASS.fullmatch(name)
        if match and (unit := self.network.units.get(match[1])) and unit.type == "exchanger":
            inlet = unit.inlets[(match[2] or match[5]) == "cold"]
            return f"{match[1]}.{match[3] or match[4]}.{inlet}"
        return name

    def written(self, spec: Specification, skipped: Collection[str] = ()) -> dict[str, Any]:
        """The values of the network's case. Freed inputs and given results are no longer special.

        Args:
            skipped: The template's tables of which the network knows nothing.
        """
        words = dict(entry.split("=", 1) for entry in spec.given if "=" in entry)
        numbers = {**spec.inputs, **spec.targets}
        names = [name for name in spec.quantities if name.partition(".")[0] not in skipped]
        values = dict(self._structure)
        for name in names:
            if name in spec.given or name in spec.free or name in self.always_written:
                values[self.network_name(name)] = words.get(name, numbers.get(name, FREE))
        for name in spec.unused:
            values.pop(self.network_name(name), None)
        known = network_of(given_names(values)).quantities
        for name in names:
            if name in spec.inputs and spec.quantities[name].role is Role.INPUT:
                quantity = known.get(own := self.network_name(name))
                if own not in values and (quantity is None or quantity.default != spec[name]):
                    values[own] = spec[name]
        return values

    @cached_property
    def stream_names(self) -> dict[str, str]:
        """The template's name for each of the network's streams."""
        return {stream_name(stream): stream for stream in self.streams}

    def processes(self, network: Network) -> list[dict[str, Any]]:
        """The units as plain data for the schematic, with the template's names of streams."""
        units = [network.units[name] for name in self.parts if name != OWN]
        layouts = (each.layout() for unit in units for each in (unit, *unit.companions))
        return [
            {key: self._named(item) if key != "unit" else item for key, item in layout.items()}
            for layout in layouts
        ]

    def _named(self, item: Any) -> Any:
        if isinstance(item, list):
            return list(map(self._named, item))
        return self.stream_names.get(item, item)

    def reworded(self, message: str, names: Iterable[str]) -> str:
        """A message about the network, in terms of the template's ``names`` and streams."""
        back = {self.network_name(name): name for name in names}

        def reword(match: re.Match[str]) -> str:
            table, dot, key = match[0].partition(".")
            return back.get(match[0]) or self.stream_names.get(table, table) + dot + key

        return _NAME.sub(reword, message)
