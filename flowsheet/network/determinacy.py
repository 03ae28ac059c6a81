"""Whether the given values determine a flowsheet, and if not, which are in excess or missing.

Counting is not enough, and nor is matching equations to unknowns: two flows in one loop, or four
duties round a closed cycle, depend on one another although each has an unknown of its own. So this
takes the rank of the shortcut model's Jacobian. Linear terms keep their true coefficients, and the
others get random ones, at a random point that obeys the balances. The elimination is modulo a large
prime, which makes it exact, with no threshold to choose.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from cryocycle.flowsheet.network.formulas import (
    PARAMETER,
    STATE_KEYS,
    Atom,
    Formula,
    Ratio,
    Sum,
    para,
)
from cryocycle.flowsheet.network.network import Network

_PRIME = 2**61 - 1
#: The units of the quantities that grow with the size of a plant.
EXTENSIVE = ("kg/s", "W", "W/K", "m**3/s", "m**3/h")
#: The keys by which units are most often specified.
_USUAL = ("ua", "efficiency", "isothermal_efficiency", "duty", "fraction", "pinch", "effectiveness")
_MOST_NAMED = 12

Row = dict[Atom, int]


class Equation(NamedTuple):
    """A given value, or a balance of a unit, which has no name."""

    name: str
    unit: str
    formula: Formula | None


@dataclass
class Determinacy:
    """What the check found.

    Attributes:
        surplus: How many more values are given than there are unknowns.
        redundant: Each pressure equation that follows from others. With it come the given values
            that must then add up to zero, each with its sign.
    """

    problems: list[str] = field(default_factory=list)
    surplus: int = 0
    redundant: list[tuple[Equation, dict[str, int]]] = field(default_factory=list)


def _add(row: dict, other: Mapping, factor: int) -> None:
    for key, entry in other.items():
        if total := (row.get(key, 0) + factor * entry) % _PRIME:
            row[key] = total
        else:
            row.pop(key, None)


class _Echelon:
    """Rows in echelon form, each with the combination of the added rows that made it."""

    def __init__(self) -> None:
        self.rows: dict[Atom, tuple[Row, dict[int, int]]] = {}

    def reduce(self, row: Row, origin: dict[int, int] | None = None) -> Row:
        row = dict(row)
        for pivot, (known, known_origin) in self.rows.items():
            if factor := row.get(pivot):
                _add(row, known, -factor)
                if origin is not None:
                    _add(origin, known_origin, -factor)
        return row

    def add(self, row: Row, label: int = 0) -> dict[int, int] | None:
        """Add a row; or if it depends on those before, return the combination that is zero."""
        origin = {label: 1}
        if not (row := self.reduce(row, origin)):
            return origin
        pivot = next(iter(row))
        inverse = pow(row[pivot], -1, _PRIME)
        self.rows[pivot] = (
            {atom: x * inverse % _PRIME for atom, x in row.items()},
            {added: x * inverse % _PRIME for added, x in origin.items()},
        )
        return None


class _Jacobian:
    """The gradient of any formula, at a random point."""

    def __init__(self, network: Network, zero: Collection[Formula]) -> None:
        self._random = random.Random(0)
        self._slopes: dict[tuple[str, int], list[int]] = defaultdict(
            lambda: [self.draw() for _ in range(3)]
        )
        self._para = network.para.streams
        self.point: dict[Atom, int] = {}
        sums = [formula for formula in zero if isinstance(formula, Sum)]
        flows = [f for f in sums if {atom.key for atom in f.atoms} == {"flow"}]
        self._sample("flow", network.streams, map(self._of_sum, flows))
        heats = [f for f in sums if {atom.key for atom in f.atoms} <= {"enthalpy", "energy"}]
        rows = ({a: x for a, x in self._of_sum(f).items() if a.key == "enthalpy"} for f in heats)
        self._sample("enthalpy", network.streams, list(rows))

    def draw(self) -> int:
        return self._random.randrange(1, _PRIME)

    def _at(self, atom: Atom) -> int:
        if atom.key == "energy":
            return self._at(Atom("flow", atom.name)) * self._at(Atom("enthalpy", atom.name))
        return self.point.setdefault(atom, self.draw())

    def _sample(self, key: str, streams: Iterable[str], rows: Iterable[Row]) -> None:
        echelon = _Echelon()
        for row in rows:
            echelon.add(row)
        self.point |= {Atom(key, stream): self.draw() for stream in streams}
        for pivot, (row, _) in reversed(echelon.rows.items()):
            self.point[pivot] = (
                -sum(x * self.point[a] for a, x in row.items() if a != pivot) % _PRIME
            )

    def _of_atom(self, atom: Atom) -> Row:
        flow, pressure, enthalpy = (Atom(key, atom.name) for key in STATE_KEYS)
        if atom.key == "energy":
            return {flow: self._at(enthalpy), enthalpy: self._at(flow)}
        if atom.key in ("temperature", "quality"):
            # Streams of one enthalpy, such as a splitter's, have the same slopes.
            slopes = self._slopes[atom.key, self._at(enthalpy)]
            read = [enthalpy, pressure, *(para(atom.name).atoms if atom.name in self._para else ())]
            return dict(zip(read, slopes, strict=False))
        return {atom: 1}

    def _of_sum(self, formula: Sum) -> Row:
        row: Row = {}
        for atom, factor in formula.terms.items():
            _add(row, self._of_atom(atom), round(factor))
        return row

    def generic(self, atoms: Iterable[Atom], is_intensive: bool = False) -> Row:
        row: Row = {}
        for atom in atoms:
            _add(row, self._of_atom(atom), self.draw())
        flows = [atom for atom in row if atom.key == "flow" and self._at(atom)]
        if is_intensive and flows:
            # It stays the same when every flow grows in proportion.
            growth = sum(row[atom] * self._at(atom) for atom in flows)
            _add(row, {flows[0]: pow(self._at(flows[0]), -1, _PRIME)}, -growth)
        return row

    def gradient(self, formula: Formula, is_intensive: bool = False) -> Row:
        if isinstance(formula, Sum):
            return self._of_sum(formula)
        parts = (formula.numerator, formula.denominator) if isinstance(formula, Ratio) else ()
        sums = [part for part in parts if isinstance(part, Sum)]
        if len(sums) < 2:
            return self.generic(formula.atoms, is_intensive)
        top, bottom = (sum(round(x) * self._at(a) for a, x in s.terms.items()) for s in sums)
        inverse = pow(bottom % _PRIME or 1, -1, _PRIME)
        row: Row = {}
        _add(row, self._of_sum(sums[0]), inverse)
        _add(row, self._of_sum(sums[1]), -top * inverse**2)
        return row


class _Check:
    def __init__(self, network: Network, given: Collection[str], freed: Collection[str]) -> None:
        self.network, self.freed = network, freed
        formulas = network.formulas
        self.given = [n for n in network.quantities if n in given or n in network.links]
        omitted = [formulas[n] for n in self.given if n in formulas and n not in network.given]
        # A leak that is zero unless it is given is a stream all the same.
        omitted = [formula for formula in omitted if len(formula.atoms) > 1]
        self.jacobian = _Jacobian(
            network, [*(f for _, f, x in network.balances if not x), *omitted]
        )
        self._gradients: dict[str, Row] = {}
        self.echelon = _Echelon()
        parameters = [a for f in formulas.values() for a in f.atoms if a.key == PARAMETER]
        self.unknowns = [
            *(Atom(key, stream) for stream in network.streams for key in STATE_KEYS),
            *dict.fromkeys([*parameters, *(Atom(PARAMETER, name) for name in freed)]),
        ]

    def _hardware(self, table: str) -> list[Atom]:
        return [Atom(PARAMETER, n) for n in self.freed if n.startswith(f"{table}.")]

    def gradient(self, name: str) -> Row:
        if name not in self._gradients:
            network, table = self.network, name.partition(".")[0]
            if name in network.formulas:
                is_intensive = network.quantities[name].unit not in EXTENSIVE
                row = self.jacobian.gradient(network.formulas[name], is_intensive)
            elif name in self.freed:
                row = {Atom(PARAMETER, name): 1}
            elif table not in network.units:
                row = self.jacobian.generic(self.unknowns)
            elif name in network.design_inputs:
                row = {}
            elif not network.units[table].paths:
                row = self.jacobian.generic(self.unknowns)
            else:
                unit = network.units[table]
                atoms = [Atom(key, s) for s in (*unit.inlets, *unit.outlets) for key in STATE_KEYS]
                row = self.jacobian.generic([*atoms, *self._hardware(table)])
            self._gradients[name] = row
        return self._gradients[name]

    def equations(self) -> list[tuple[Equation, Row]]:
        """Every equation. Of pressure equations that repeat one another, the last is dropped."""
        network, found = self.network, []
        for name in sorted(
            self.given, key=lambda n: (n in network.links, not n.endswith(".pressure"))
        ):
            row = dict(self.gradient(name))
            if name in network.links:
                _add(row, self.gradient(network.links[name]), -1)
            elif name in network.design_inputs:
                continue
            found.append((Equation(name, name.partition(".")[0], network.formulas.get(name)), row))
        for name in network.rated:
            table = name.partition(".")[0]
            row = self.gradient(name) | self.jacobian.generic(self._hardware(table))
            found.append((Equation(f"the hardware of {table}", table, None), row))
        for unit, formula, _ in sorted(network.balances, key=lambda b: b[0].type != "splitter"):
            found.append((Equation("", unit.name, formula), self.jacobian.gradient(formula)))

        def rank(equation: Equation) -> int:
            """Mass balances go first, so that a loop's redundant one involves no given flow."""
            if not equation.name and _is_linear_in(equation, "flow"):
                return 0
            return 1 if _is_linear_in(equation, "pressure", "flow") else 2

        return sorted(found, key=lambda pair: rank(pair[0]))

    def run(self) -> Determinacy:
        network, result = self.network, Determinacy()
        for stream in network.streams:
            if not self.jacobian.point[Atom("flow", stream)]:
                problem = (
                    f"{stream} can have no flow, since mass would gather or run out on one side "
                    "of it. Check the connections of its mixers and splitters."
                )
                return Determinacy([problem])
        equations, conflicts = self.equations(), []
        for label, (equation, row) in enumerate(equations):
            if (origin := self.echelon.add(row, label)) is None:
                continue
            members = [equations[index][0] for index in origin]
            named = {equations[i][0].name: (x + 8) % _PRIME - 8 for i, x in origin.items()}
            named.pop("", None)
            if all(_is_linear_in(member, "pressure") for member in members):
                result.redundant.append((equation, named))
            elif named or not all(_is_linear_in(member, "flow") for member in members):
                conflicts.append(self._conflict(members))
        missing = len(self.unknowns) - len(self.echelon.rows)
        result.surplus = len(conflicts) - missing
        result.problems = [*(self._shortage(missing) if missing else ()), *dict.fromkeys(conflicts)]
        if conflicts and not result.surplus:
            result.problems.insert(
                0, "The number of values is right, but they are in the wrong places."
            )
        return result

    def _conflict(self, members: list[Equation]) -> str:
        network = self.network
        # A design point describes the hardware, so it is never the value to remove.
        names = [m.name for m in members if m.name and ".design." not in m.name]
        written = [n for n in names if n in network.given or n not in network.quantities]
        crowding = Counter(t for name in written if (t := name.partition(".")[0]) in network.units)
        written.sort(key=lambda name: -crowding[name.partition(".")[0]])
        zero = [name for name in names if name not in written][:4]
        units = _listed(
            [member.unit for member in members if member.unit in network.units] or names
        )
        remedies = [f"remove one of {_listed(written, 40)}"] if written else []
        remedies += [f'set one of the losses {_listed(zero)} to "free"'] if zero else []
        remedy = ", or ".join(remedies) or "check its connections"
        return f"There is one value too many around {units}: {remedy}."

    def _is_open(self, row: Row) -> bool:
        return bool(self.echelon.reduce(row))

    def _shortage(self, missing: int) -> Iterator[str]:
        network = self.network
        loose = [atom for atom in self.unknowns if self._is_open({atom: 1})]
        streams = list(dict.fromkeys(atom.name for atom in loose if atom.key != PARAMETER))
        feeds = [s for s in streams if s not in network.source]
        yield from network.likely_typos(feeds)
        for circuit in network.circuits:
            if all(Atom("pressure", s) in loose for s in circuit.streams):
                yield f"No pressure is set in {circuit}. Give one of its streams a pressure."
        if all(Atom("flow", s) in loose for s in network.streams) and not any(
            network.quantities[name].unit in EXTENSIVE
            for name in self.given
            if name in network.given
        ):
            yield "Nothing sets the size of the plant. Give a flow, a duty, a power or a UA."

        def rank(name: str) -> int:
            table, _, key = name.partition(".")
            if name in self.freed or (name in network.given and name not in self.given):
                return 1
            if table in network.units:
                is_bare = not any(n.partition(".")[0] == table for n in self.given if _is_usual(n))
                return (0 if is_bare else 5) if _is_usual(name) else 6
            is_plain = key in ("flow", "pressure", "temperature")
            return 7 if not is_plain else 2 if table in feeds else 3 if key != "temperature" else 4

        names = [n for n in (*network.formulas, *self.freed) if n not in self.given]
        candidates = [n for n in sorted(names, key=rank) if self._is_open(self.gradient(n))]
        count = "One value is" if missing == 1 else f"{missing} values are"
        ends = (network.destination.get(s) or network.source[s] for s in streams)
        suspects = [n.partition(".")[0] for n in candidates if rank(n) < 2]
        place = _listed([*suspects, *(unit.name for unit in ends)])
        yield f"{count} missing around {place}. Give {missing} of: {_listed(candidates)}."


def _is_usual(name: str) -> bool:
    return name.split(".")[1] in _USUAL


def _is_linear_in(equation: Equation, *keys: str) -> bool:
    formula = equation.formula
    return isinstance(formula, Sum) and all(atom.key in keys for atom in formula.atoms)


def _listed(names: Iterable[str], most: int = _MOST_NAMED) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


@lru_cache(maxsize=32)
def determinacy(network: Network, given: frozenset[str]) -> Determinacy:
    """Check a network in which the ``given`` names have numbers."""
    freed = [name for name in network.design_inputs if name in network.given and name not in given]
    return _Check(network, given, freed).run()
