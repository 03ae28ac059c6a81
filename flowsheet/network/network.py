"""A topology with the names of all its parts, and their shortcut formulas."""

import functools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity, Role
from cryocycle.flowsheet.network import streams
from cryocycle.flowsheet.network.formulas import Formula, Ratio, Sum, quality
from cryocycle.flowsheet.network.para import ParaCircuits
from cryocycle.flowsheet.network.topology import RESERVED, SAME_AS, Topology, suggestion
from cryocycle.flowsheet.network.unit import Unit
from cryocycle.flowsheet.network.units.core import CORE_TOTALS
from cryocycle.properties import Fluid, get_fluid


class Network(Topology):
    """All that follows from the names and words of a case, whatever its numbers are.

    Attributes:
        links: For each quantity that is "same as" another, that other's name.
    """

    def __init__(self, given: Collection[str]) -> None:
        super().__init__(given)
        self.given = given
        self.para = ParaCircuits(self)
        self.links = {
            name: word.removeprefix(SAME_AS)
            for name, word in self.words.items()
            if word.startswith(SAME_AS)
        }

    def needs_flow(self, stream: str) -> bool:
        ends = self.source.get(stream), self.destination.get(stream)
        return any(unit.needs_flow for unit in ends if unit)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Every name that applies. What is written is an input, and the rest keep their roles."""
        found: list[Quantity] = []
        for unit in self.units.values():
            found += unit.named([*self._settings(unit), *unit.quantities()])
        # A table that no unit names yet is read as a stream, so that a plant can be drawn early.
        unnamed = sorted(self.tables.keys() - {*self.units, *self.streams, *RESERVED})
        for stream in (*self.streams, *unnamed):
            found.append(self._text(f"{stream}.fluid", "the fluid of the stream's circuit"))
            found += streams.stream_quantities(stream, self.needs_flow(stream))
            found += self.para.quantities(stream)
        lossy = [unit.name for unit in self.units.values() if unit.type != "splitter"]
        has_core = any(quantity.name.endswith(".core.volume") for quantity in found)
        found += [*streams.CYCLE_QUANTITIES, *(CORE_TOTALS if has_core else ())]
        found += streams.exergy_quantities(lossy)
        return {
            q.name: replace(q, role=Role.INPUT)
            if q.role is Role.RESULT and q.name in self.given
            else q
            for q in found
        }

    def _settings(self, unit: Unit) -> Iterator[Quantity]:
        for key, meaning in [
            ("type", unit.summary),
            *((c.key, c.meaning) for c in unit.connections),
        ]:
            yield replace(
                self._text(f"{unit.name}.{key}", meaning[0].lower() + meaning[1:]), name=key
            )

    def _text(self, name: str, meaning: str) -> Quantity:
        choices = (self.words[name],) if name in self.words else ()
        return Quantity(name, "", meaning, Role.SETTING, optional=True, kind=str, choices=choices)

    @cached_property
    def unused_quantities(self) -> dict[str, Quantity]:
        named = (q for u in self.units.values() for q in u.named(u.unused_quantities()))
        return {q.name: q for q in (*named, *self.para.unused_quantities())}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """The shortcut model of each name that has one. The others belong to hardware or exergy."""
        parts = {stream: streams.stream_formulas(stream) for stream in self.streams}
        parts |= {name: dict(unit.formulas()) for name, unit in self.units.items()}
        found = {f"{table}.{key}": f for table, part in parts.items() for key, f in part.items()}
        return found | self.para.formulas() | streams.cycle_formulas(self, found)

    @cached_property
    def design_inputs(self) -> dict[str, Quantity]:
        """The inputs of hardware, such as dimensions, of which the shortcut model knows nothing."""
        named = (q for unit in self.units.values() for q in unit.named(unit.quantities()))
        return {q.name: q for q in named if q.role is Role.INPUT and q.name not in self.formulas}

    @cached_property
    def balances(self) -> list[tuple[Unit, Formula, float]]:
        """What always holds: each formula with its unit and its value."""
        found = []
        for unit in self.units.values():
            found += [(unit, formula, 0.0) for formula in unit.balances()]
            found += [(unit, quality(stream), x) for stream, x in unit.saturated().items()]
        return found + [(unit, formula, 0.0) for unit, formula in self.para.balances()]

    @cached_property
    def rated(self) -> dict[str, float | None]:
        """``Unit.rated`` by full name."""
        return {f"{u.name}.{key}": x for u in self.units.values() for key, x in u.rated().items()}

    def fluids(self, default: str) -> tuple[dict[str, Fluid], list[str]]:
        """The fluid of each stream, and what is wrong with those that are named."""
        fluids: dict[str, Fluid] = {}
        problems = []
        for circuit in self.circuits:
            named: dict[Fluid, str] = {}
            for stream in circuit.streams:
                if (word := self.words.get(f"{stream}.fluid")) is not None:
                    try:
                        named.setdefault(get_fluid(word[:60]), stream)
                    except InputError as error:
                        problems.append(f"{stream}.fluid: {error}")
            if len(named) > 1:
                (one, first), (other, second), *_ = named.items()
                problems.append(
                    f"{first}.fluid is {one} and {second}.fluid is {other}, but both are in "
                    f"{circuit}, and a circuit has one fluid. Only an exchanger keeps fluids apart."
                )
            fluids |= dict.fromkeys(circuit.streams, next(iter(named), None) or get_fluid(default))
        return fluids, problems or list(self.para.problems(fluids))

    def stream_of(self, name: str) -> str | None:
        """The stream that a name is of, or the first that enters its unit or leaves the plant."""
        table = name.partition(".")[0]
        if table in self.units:
            return next(iter(self.units[table].inlets), None)
        if table in self.circuit_of:
            return table
        # A product that does not start as a cryogen is the one that the plant makes.
        open_circuits = [circuit for circuit in self.circuits if circuit.products]
        made = [c for c in open_circuits if not any(f"{s}.quality" in self.given for s in c.feeds)]
        return next((circuit.products[0] for circuit in (*made, *open_circuits)), None)

    def link_problems(self) -> Iterator[str]:
        for name, other in self.links.items():
            own, followed = self.quantities.get(name), self.quantities.get(other)
            said = f'{name} is "{SAME_AS}{other[:80]}"'
            if own is None:
                continue
            if followed is None:
                yield f"{said}, but there is no such name.{suggestion(other, self.quantities)}"
            elif Role.SETTING in (own.role, followed.role):
                yield f"{said}, but only a real number can follow another. Give it a value."
            elif (own.unit, own.difference) != (followed.unit, followed.difference):
                yield f"{said}, which is another kind of quantity: {followed.meaning}."
            elif followed.optional and other not in self.given:
                yield f"{said}, which has no value. Give it one."
            else:
                chain = [name]
                while chain[-1] in self.links and chain.count(chain[-1]) == 1:
                    chain.append(self.links[chain[-1]])
                if chain[-1] == name:
                    yield f"{said}, which comes back to itself. Give one of them a value."

    def known_pressures(self, values: Mapping[str, Any]) -> dict[str, float]:
        """The pressures that follow from given ones by given drops and ratios."""
        relations: list[tuple[Sum, float]] = []
        given = [
            (f, x) for n, f in self.formulas.items() if isinstance(x := values.get(n), int | float)
        ]
        for formula, number in [*((f, x) for _, f, x in self.balances), *given]:
            if {atom.key for atom in formula.atoms} != {"pressure"}:
                continue
            if isinstance(formula, Sum):
                relations.append((formula, number))
            elif isinstance(formula, Ratio) and number > 0:
                top, bottom = formula.numerator, formula.denominator
                assert isinstance(top, Sum)
                assert isinstance(bottom, Sum)
                relations.append((top - number * bottom, 0.0))
        known: dict[str, float] = {}
        count = -1
        while len(known) > count:
            count = len(known)
            for formula, number in relations:
                terms = {atom.name: factor for atom, factor in formula.terms.items()}
                if len(unknown := terms.keys() - known.keys()) == 1:
                    (name,) = unknown
                    rest = sum(factor * known[s] for s, factor in terms.items() if s != name)
                    known[name] = (number - rest) / terms[name]
        return known


@functools.lru_cache(maxsize=32)
def _network(given: frozenset[str]) -> Network:
    return Network(given)


def network_of(given: Collection[str]) -> Network:
    """The network of some ``given_names``."""
    return _network(frozenset(given))
