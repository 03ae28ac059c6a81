"""The shortcut model: a flowsheet's equations on property tables, as residuals of a vector."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cryocycle.flowsheet.network.formulas import (
    DERIVED_KEYS,
    PARAMETER,
    STATE_KEYS,
    Atom,
    Formula,
    Sum,
    para,
)
from cryocycle.flowsheet.network.network import Network
from cryocycle.properties import Fluid, get_fluid
from cryocycle.properties.para_tables import ParaIsobars
from cryocycle.properties.roots import density_at
from cryocycle.properties.tables import property_table

#: Derivatives are differences over this relative step, taken from a point moved at random by the
#: second. That point is off every corner, such as a least of equal temperatures.
_STEP, _OFFSET = 2e-7, 2e-5
#: The boiling point rises this slightly with enthalpy, so that no equation is singular in the dome.
LEAST_GLIDE = 1e-6


class Unknowns:
    """The vector: all the streams' flows, then their pressures and enthalpies, then the parameters.

    Attributes:
        floor: What each unknown must stay above, or minus infinity. Its distance from that is its
            size. Only the flows that no unit divides by may be negative.
        para: The place of the para fraction of each stream that has one.
        row: The place of each atom in the vector, or after it for a derived one.
        work: A count that grows with the time spent on evaluating points.
    """

    def __init__(self, network: Network, fluids: Mapping[str, Fluid]) -> None:
        self.network, self.fluids, self.streams = network, fluids, network.streams
        atoms = [atom for formula in network.formulas.values() for atom in formula.atoms]
        self.parameters = list(dict.fromkeys(a.name for a in atoms if a.key == PARAMETER))
        self.atoms = [Atom(key, stream) for key in STATE_KEYS for stream in self.streams]
        self.atoms += [Atom(PARAMETER, name) for name in self.parameters]
        derived = [Atom(key, stream) for key in DERIVED_KEYS for stream in self.streams]
        self.row = {atom: index for index, atom in enumerate([*self.atoms, *derived])}
        self.work = 0
        self._read: dict[Formula, set[int]] = {}
        count = len(self.streams)
        self.flows, self.pressures, self.enthalpies = (
            slice(k * count, (k + 1) * count) for k in range(3)
        )
        self.para = {s: self.row[para(s).atoms[0]] for s in network.para.streams}
        # Hydrogen with a para fraction comes under None.
        kinds = [None if stream in self.para else fluids[stream] for stream in self.streams]
        self.by_fluid = {
            fluid: np.array([i for i, kind in enumerate(kinds) if kind is fluid])
            for fluid in dict.fromkeys(kinds)
        }
        self.by_circuit = [
            np.array([self.streams.index(s) for s in circuit.streams])
            for circuit in network.circuits
        ]
        self.floor = np.zeros(len(self.atoms))
        self.floor[self.flows] = [0 if network.needs_flow(s) else -np.inf for s in self.streams]
        for fluid, members in self.by_fluid.items():
            self.floor[self.enthalpies][members] = _enthalpy_floor(
                fluid or get_fluid("parahydrogen")
            )
        for name in self.parameters:
            if 0 in network.quantities[name].range:
                self.floor[self.row[Atom(PARAMETER, name)]] = -np.inf

    def sizes(self, x: np.ndarray) -> np.ndarray:
        bounded = np.isfinite(self.floor)
        sizes = np.where(bounded, x - np.where(bounded, self.floor, 0), np.abs(x) + 0.1)
        flows = np.abs(x[self.flows])
        for members in self.by_circuit:
            sizes[members] = flows[members] + 0.1 * flows[members].max() * ~bounded[members]
        return np.maximum(sizes, 1e-30)

    def read_by(self, formula: Formula) -> set[int]:
        """The unknowns on which a formula depends."""
        if formula not in self._read:
            self._read[formula] = self._find_read(formula)
        return self._read[formula]

    def _find_read(self, formula: Formula) -> set[int]:
        sources = {"energy": ("flow", "enthalpy")} | dict.fromkeys(DERIVED_KEYS[:2], STATE_KEYS[1:])
        # Whatever reads a stream's pressure or enthalpy may look up its tables.
        streams = (atom.name for atom in formula.atoms if atom.key not in ("flow", PARAMETER))
        return {self.para[stream] for stream in streams if stream in self.para} | {
            self.row[Atom(key, atom.name)]
            for atom in formula.atoms
            for key in sources.get(atom.key, (atom.key,))
        }


@cache
def _enthalpy_floor(fluid: Fluid) -> float:
    """An enthalpy somewhat below that of any state, from which enthalpy grows much as T does."""
    pressure = 0.3 * fluid.pressure_scale
    coldest = np.array([fluid.lowest_temperature(pressure)])
    enthalpy = fluid.enthalpy(coldest, density_at(fluid, pressure, coldest, fluid.condenses))
    return float((enthalpy - 1.5 * fluid.gas_constant * coldest)[0])


class Point:
    """The values of all atoms, at the vectors that are the columns of ``x``.

    Args:
        glide: The fraction of its sensible slope with which temperature rises through the dome.
        thermal: False leaves out temperatures and qualities, and so tabulates no isobars for them.
    """

    def __init__(
        self, unknowns: Unknowns, x: np.ndarray, glide: float = 0.0, thermal: bool = True
    ) -> None:
        unknowns.work += len(unknowns.streams) + 10
        self.unknowns, self.x, self.cache = unknowns, x, dict[Any, Any]()
        pressure, enthalpy = x[unknowns.pressures], x[unknowns.enthalpies]
        self._temperature, quality, self._latent = np.ones((3, *pressure.shape))
        for fluid, members in unknowns.by_fluid.items() if thermal else ():
            isobars: Any = (
                property_table(fluid).at(pressure[members])
                if fluid
                else ParaIsobars(pressure[members], x[list(unknowns.para.values())])
            )
            fluid, h = isobars.fluid, enthalpy[members]
            dew = isobars.dew_enthalpy
            latent = dew - isobars.bubble_enthalpy
            condensed = np.minimum(np.maximum(dew - h, 0), latent)
            fall = glide * condensed / (2.5 * fluid.gas_constant)
            self._temperature[members] = isobars.temperature(h) - fall
            self._latent[members] = np.maximum(latent, 0.02 * fluid.enthalpy_scale)
            quality[members] = 1 + (h - dew) / self._latent[members]
        self.values = np.vstack([x, self._temperature, quality, x[unknowns.flows] * enthalpy])

    def __getitem__(self, atom: Atom) -> np.ndarray:
        return self.values[self.unknowns.row[atom]]

    @cached_property
    def sizes(self) -> np.ndarray:
        unknowns = self.unknowns
        own = unknowns.sizes(self.x[:, 0])
        coldest = [unknowns.fluids[stream].min_temperature for stream in unknowns.streams]
        temperature = np.maximum(np.abs(self._temperature[:, 0]), coldest)
        enthalpy = own[unknowns.enthalpies]
        return np.r_[
            own, temperature, enthalpy / self._latent[:, 0], own[unknowns.flows] * enthalpy
        ]

    def size(self, atom: Atom) -> float:
        return float(self.sizes[self.unknowns.row[atom]])

    def properties(self, stream: str) -> Any:
        return property_table(self.unknowns.fluids[stream])

    def isobars(self, stream: str) -> Any:
        if stream not in self.cache:
            pressure = self[Atom("pressure", stream)]
            self.cache[stream] = (
                ParaIsobars(pressure, self.x[self.unknowns.para[stream]])
                if self.has_para_fraction(stream)
                else self.properties(stream).at(pressure)
            )
        return self.cache[stream]

    def has_para_fraction(self, stream: str) -> bool:
        return stream in self.unknowns.para


class Equation(NamedTuple):
    """That a formula has a value, which may be another formula's.

    Attributes:
        name: The quantity or unit that it belongs to.
        side: 1 if the formula need only be at least the target, and -1 if at most.
    """

    name: str
    formula: Formula
    target: "float | Formula"
    weight: float = 1.0
    side: int = 0

    def residual(self, point: Point) -> Any:
        target = self.target.value(point) if isinstance(self.target, Formula) else self.target
        return self.formula.residual(point, target)


class Evaluation(NamedTuple):
    """A system's unscaled residuals, with their scales and the free unknowns' sizes at a point."""

    at_trials: np.ndarray
    nearby: np.ndarray
    scales: np.ndarray
    sizes: np.ndarray


class System:
    """Equations over some of the unknowns, in units of their sizes.

    Attributes:
        weights: Those of ``equations``, which may be changed.
    """

    def __init__(
        self, unknowns: Unknowns, equations: Iterable[Equation], free: Collection[int]
    ) -> None:
        self.unknowns, self.free, self.glide = unknowns, np.array(sorted(free), int), LEAST_GLIDE
        all_reads = {equation: self._reads(equation) for equation in equations}
        reads = {equation: read.intersection(free) for equation, read in all_reads.items()}
        linear = [e for e, read in reads.items() if read and _is_linear(e)]
        self._others = [e for e, read in reads.items() if read and not _is_linear(e)]
        self.equations = [*linear, *self._others]
        self.weights = np.array([equation.weight for equation in self.equations])
        enthalpies = range(len(unknowns.atoms))[unknowns.enthalpies]
        self._thermal = any(index in enthalpies for e in self.equations for index in all_reads[e])
        self._sides = np.array([equation.side for equation in self.equations])[:, None]
        self._matrix = _coefficients([e.formula for e in linear], unknowns.row)
        self._targets = np.array([e.target for e in linear], float)[:, None]

        place = {index: k for k, index in enumerate(self.free.tolist())}
        pattern = [[place[index] for index in reads[equation]] for equation in self.equations]
        self._rows = np.array([row for row, columns in enumerate(pattern) for _ in columns], int)
        self._columns = np.array([column for columns in pattern for column in columns], int)
        self._colours = _colour(pattern, len(self.free))
        self._offsets = _OFFSET * np.random.default_rng(0).uniform(-1, 1, len(self.free))

    def _reads(self, equation: Equation) -> set[int]:
        formulas = [f for f in (equation.formula, equation.target) if isinstance(f, Formula)]
        return set().union(*map(self.unknowns.read_by, formulas))

    def _residuals(self, point: Point) -> np.ndarray:
        others = np.empty((len(self._others), point.x.shape[1]))
        for row, equation, weight in zip(others, self._others, self._other_weights(), strict=True):
            row[:] = equation.residual(point) if weight else 0.0
        return np.vstack([self._matrix @ point.values - self._targets, others])

    def _other_weights(self) -> np.ndarray:
        return self.weights[len(self._targets) :]

    def _scales(self, point: Point) -> np.ndarray:
        terms = np.abs(self._matrix.data) * point.sizes[self._matrix.indices]
        linear = np.maximum.reduceat(terms, self._matrix.indptr[:-1]) if len(terms) else terms
        pairs = zip(self._others, self._other_weights(), strict=True)
        others = [equation.formula.size(point) if weight else 1.0 for equation, weight in pairs]
        return (self.weights / np.r_[linear, others])[:, None]

    def evaluate(self, trials: np.ndarray) -> Evaluation:
        """The residuals at each column of ``trials``, and round the first for its Jacobian.

        More columns cost little, so a step that succeeds needs no second evaluation.
        """
        x = trials[:, 0]
        sizes = self.unknowns.sizes(x)[self.free]
        moved = np.repeat(x[:, None], self._colours.max(initial=0) + 2, axis=1)
        moved[self.free] += (sizes * self._offsets)[:, None]
        moved[self.free, self._colours + 1] += _STEP * sizes
        point = Point(self.unknowns, np.hstack([trials, moved]), self.glide, self._thermal)
        at_trials, nearby = np.hsplit(self._residuals(point), [trials.shape[1]])
        return Evaluation(at_trials, nearby, self._scales(point), sizes)

    def unmet(self, found: Evaluation, scales: np.ndarray) -> np.ndarray:
        """The scaled residuals at each trial, which are zero for a limit that holds."""
        residuals = found.at_trials * scales
        return np.where(self._sides * residuals > 0, 0.0, residuals)

    def jacobian(self, found: Evaluation) -> np.ndarray:
        nearby = found.nearby * found.scales
        changes = nearby[self._rows, self._colours[self._columns] + 1] - nearby[self._rows, 0]
        jacobian = np.zeros((len(nearby), len(self.free)))
        jacobian[self._rows, self._columns] = changes / _STEP
        jacobian[(self._sides[:, 0] != 0) & (self.unmet(found, found.scales)[:, 0] == 0)] = 0
        return jacobian

    def linearise(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scaled residuals at ``x``, and their Jacobian."""
        with np.errstate(all="ignore"):
            found = self.evaluate(x[:, None])
            return self.unmet(found, found.scales)[:, 0], self.jacobian(found)

    def miss(self, equation: Equation, x: np.ndarray) -> float:
        """The residual of any equation at ``x``, unscaled."""
        with np.errstate(all="ignore"):
            return float(equation.residual(Point(self.unknowns, x[:, None], self.glide))[0])


def _is_linear(equation: Equation) -> bool:
    return isinstance(equation.formula, Sum) and not isinstance(equation.target, Formula)


def _coefficients(sums: Sequence[Any], row_of: Mapping[Atom, int]) -> Any:
    factors = [float(factor) for each in sums for factor in each.terms.values()]
    columns = np.array([row_of[atom] for each in sums for atom in each.terms], int)
    starts = np.cumsum([0, *(len(each.terms) for each in sums)])
    return csr_array((factors, columns, starts), shape=(len(sums), len(row_of)))


def _colour(pattern: Sequence[Sequence[int]], count: int) -> np.ndarray:
    """A group for each column, such that no row has two of one group (Curtis et al. 1974)."""
    rows_of: list[list[int]] = [[] for _ in range(count)]
    for row, columns in enumerate(pattern):
        for column in columns:
            rows_of[column].append(row)
    taken, colours = [0] * len(pattern), np.zeros(count, int)
    for column, rows in enumerate(rows_of):
        used = 0
        for row in rows:
            used |= taken[row]
        lowest_unused = ~used & (used + 1)
        colours[column] = lowest_unused.bit_length() - 1
        for row in rows:
            taken[row] |= lowest_unused
    return colours
