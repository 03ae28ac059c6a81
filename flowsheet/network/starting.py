"""A solution of the shortcut model, for any layout and with no guess from the user.

Each attempt goes through the same stages, all of them least-squares problems:

1. Flows and pressures, from the balances and the values given for them.
2. Enthalpies, as if each unit were a usual one. From warm, this is a cool-down.
3. Everything together, after which the flows are scaled to the duties and conductances given.
4. All the given values, while the usual ones count for less and less, and at last for nothing.

Limits, such as that temperatures do not cross, are penalties, which are zero at a true solution. If
an attempt fails, the next starts from other usual values, drawn from a seeded sequence.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.determinacy import EXTENSIVE
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.limits import Limit, limits, refusal
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.shortcut import LEAST_GLIDE, Equation, Point, System, Unknowns
from cryocycle.flowsheet.network.unit import Scatter
from cryocycle.flowsheet.network.units.load import ROOM_TEMPERATURE
from cryocycle.properties import Fluid
from cryocycle.properties.ortho_para import NORMAL
from cryocycle.properties.tables import property_table

_MOST_ATTEMPTS = 16
#: The largest residual of a solution, and by how much of its size it may break a limit: the error
#: of the tables, except in a flow or a pressure, where they have none.
_SOLVED, _TABLE_ERROR = 2e-6, 3e-4
#: The weight of the balances of mass and pressure, which cost nothing to meet.
_FIRM = 10.0
#: The weight of the usual values in each step of the last stage, with the glide of boiling there.
_EASING = ((0.3, 0.05), (0.03, 0.01))


@dataclass
class Attempt:
    """Where one search ended.

    Attributes:
        error: Its largest residual, which is that of the equation ``worst``.
        broken: The limits that do not hold there.
    """

    x: np.ndarray
    error: float
    worst: list[str]
    broken: list[Limit]

    @property
    def is_root(self) -> bool:
        return self.error < _SOLVED

    @property
    def is_solution(self) -> bool:
        return self.is_root and not self.broken


class Shortcut:
    """The shortcut model of a network whose named quantities have ``values``."""

    def __init__(
        self, network: Network, fluids: Mapping[str, Fluid], values: Mapping[str, float]
    ) -> None:
        self.network, self.fluids = network, fluids
        self.unknowns = unknowns = Unknowns(network, fluids)
        formulas = network.formulas
        self.values = values = {n: x for n, x in values.items() if n in formulas}
        self.pinned: dict[int, float] = {}
        self.given: list[Equation] = []
        for name, number in values.items():
            formula = formulas[name]
            index = unknowns.row[formula.atoms[0]] if len(formula.atoms) == 1 else None
            if isinstance(formula, f.Sum) and index is not None and index < len(unknowns.atoms):
                self.pinned[index] = number / formula.terms[formula.atoms[0]]
            else:
                self.given.append(Equation(name, formula, number, _weight(formula)))
        self.given += [
            Equation(name, formulas[name], values.get(other, formulas.get(other, 0.0)))
            for name, other in network.links.items()
            if name in formulas and other in formulas
        ]
        self.balances = [
            Equation(unit.name, formula, x, _weight(formula))
            for unit, formula, x in network.balances
        ]
        self.limits = limits(network, fluids, values)
        self.free = [i for i in range(len(unknowns.atoms)) if i not in self.pinned]
        self.penalties = [Equation(m.name, m.formula, m.bound, 1.0, m.side) for m in self.limits]
        self.exact = System(unknowns, [*self.balances, *self.given, *self.penalties], self.free)
        self.warnings: list[DesignWarning] = []

    def point(self, x: np.ndarray) -> Point:
        return Point(self.unknowns, x[:, None])

    def value(self, point: Point, name: str) -> float:
        return float(np.ravel(self.network.formulas[name].value(point))[0])

    def vector(self, values: Mapping[str, float]) -> np.ndarray | None:
        """The unknowns from quantities by name, or None if any stream's are missing."""
        x = self._first_vector()
        for index, atom in enumerate(self.unknowns.atoms):
            name = atom.name if atom.key == f.PARAMETER else f"{atom.name}.{atom.key}"
            if name not in values and atom.key != f.PARAMETER:
                return None
            x[index] = self.pinned.get(index, values.get(name, x[index]))
        return x if np.all(x > self.unknowns.floor) else None

    def solve(self, start: np.ndarray | None = None) -> Point:
        """A solution, near ``start`` if there is one, or ``NoSolutionError`` with the reason."""
        self._refuse_pressures()
        if start is not None and (near := self._finish(start)).is_solution:
            return self.point(near.x)
        failures: list[Attempt] = []
        for number in range(_MOST_ATTEMPTS):
            for attempt in self._attempt(number):
                if attempt.is_solution:
                    return self.point(self._preferred(attempt).x)
                failures.append(attempt)
            if _is_settled(failures):
                break
        raise self._refusal(failures)

    def _refuse_pressures(self) -> None:
        """Refuse pressures that are wrong whatever the flows and temperatures are."""
        known = self.network.known_pressures(self.values)
        for stream, number in known.items():
            if number <= 0:
                raise NoSolutionError(
                    f"The pressure drops leave {stream} at {number:.6g} Pa. Lower them, or raise "
                    "the pressure that is given."
                )
        x = self._first_vector()
        x[self.unknowns.pressures] = [known.get(stream, 1e5) for stream in self.unknowns.streams]
        point = self.point(x)
        for limit in self.limits:
            if all(atom.key == "pressure" and atom.name in known for atom in limit.formula.atoms):
                is_level = limit.kind == "pressure_ratio" and self.value(point, limit.name) <= 1
                if is_level or self._breaks(point, limit):
                    raise NoSolutionError(self._reason(point, limit))

    def _first_vector(self) -> np.ndarray:
        """Each circuit at one flow, pressure and temperature, with what is given put in."""
        unknowns, network = self.unknowns, self.network
        x = np.ones(len(unknowns.atoms))
        typical = {
            f"{u.name}.{k}": v for u in network.units.values() for k, v in u.typical().items()
        }
        typical |= {f"{stream}.para_fraction": NORMAL for stream in unknowns.para}
        x[len(x) - len(unknowns.parameters) :] = [
            typical.get(n, 300.0) for n in unknowns.parameters
        ]

        def given(key: str, streams: Any) -> list[float]:
            return [v for s in streams if (v := self.values.get(f"{s}.{key}", 0)) > 0]

        # A circuit with no given flow starts at a fraction of the heat capacity of the others.
        capacity = max(
            (m * self.fluids[s].gas_constant for s in network.streams for m in given("flow", [s])),
            default=100.0,
        )
        warm = max(given("temperature", network.streams), default=ROOM_TEMPERATURE)
        for circuit, members in zip(network.circuits, unknowns.by_circuit, strict=True):
            fluid, pressures = self.fluids[circuit.streams[0]], given("pressure", circuit.streams)
            share = 1.0 if circuit is network.circuits[0] else 0.1
            flows = given("flow", circuit.streams) or [share * capacity / fluid.gas_constant]
            x[unknowns.flows][members] = max(flows)
            level = math.exp(np.log(pressures).mean()) if pressures else 3e5
            x[unknowns.pressures][members] = level
            x[unknowns.enthalpies][members] = (
                property_table(fluid).at(np.array(level)).enthalpy(warm)
            )
        x[list(self.pinned)] = list(self.pinned.values())
        return x

    def _guesses(self, scatter: Scatter, x: np.ndarray) -> list[Equation]:
        network, values, row = self.network, self.values, self.unknowns.row
        guesses = [
            Equation(unit.name, guess.formula, guess.value, guess.weight)
            for unit in network.units.values()
            for guess in unit.guesses(scatter)
            if not any(f"{unit.name}.{key}" in values for key in guess.unless)
        ]
        saturated = self._saturated()
        for circuit in network.circuits:
            size = scatter(1.0, 3.0)
            for stream in circuit.streams:
                fluid = self.fluids[stream]
                flow, level = (x[row[f.Atom(key, stream)]] for key in ("flow", "pressure"))
                if network.needs_flow(stream):
                    guesses.append(_near(stream, f.flow(stream), size * flow, 0.003))
                weight = 0.003
                if stream in saturated:
                    level, weight = min(1.2e5, fluid.critical_pressure / 2), 0.1
                    if boiling := values.get(f"{stream}.temperature"):
                        level, weight = fluid.dome.pressure(boiling), 3.0
                guesses.append(_near(stream, f.pressure(stream), level, weight))
                if stream in circuit.feeds and stream not in saturated:
                    guesses.append(Equation(stream, f.temperature(stream), ROOM_TEMPERATURE, 0.01))
        return guesses

    def _saturated(self) -> dict[str, float]:
        """The streams whose quality is known, each with it."""
        found = {s: x for unit in self.network.units.values() for s, x in unit.saturated().items()}
        return found | {
            n.partition(".")[0]: x for n, x in self.values.items() if n.endswith(".quality")
        }

    def _is_extensive(self, equation: Equation) -> bool:
        is_size = self.network.quantities[equation.name].unit in EXTENSIVE
        return is_size and bool(equation.target) and not isinstance(equation.target, f.Formula)

    def _attempt(self, number: int, size: float = 1.0) -> Iterator[Attempt]:
        unknowns, random = self.unknowns, np.random.default_rng(number)

        def scatter(usual: float, spread: float) -> float:
            return float(usual * spread ** (random.uniform(-1, 1) if number else 0))

        x = self._first_vector()
        guesses = self._guesses(scatter, x)
        hydraulic = [
            equation
            for equation in (*self.balances, *self.given, *guesses, *self.penalties)
            if all(map(self._is_hydraulic, equation.formula.atoms))
        ]
        thermal = {*range(len(x))[unknowns.enthalpies], *unknowns.para.values()}.intersection(
            self.free
        )
        x, _ = minimise(System(unknowns, hydraulic, set(self.free) - thermal), x, 25, 1e-2)
        x = self._with_known_states(x)

        intensive = [equation for equation in self.given if not self._is_extensive(equation)]
        usual = [*self.balances, *intensive, *guesses]
        for equations, free, steps in ((usual, thermal, 10), (usual, self.free, 6)):
            system = System(unknowns, equations, free)
            system.glide = _EASING[0][1]
            x, _ = minimise(system, x, steps, 0.03)
        x = self._scaled(x, size * scatter(1.0, 2.0))

        guesses = [g for g in guesses if g.name not in self.fluids]
        system = System(
            unknowns, [*self.balances, *self.given, *self.penalties, *guesses], self.free
        )
        is_guess = np.array([any(e is g for g in guesses) for e in system.equations])
        full = system.weights
        for weight, system.glide in _EASING:
            system.weights = np.where(is_guess, weight * full, full)
            x, _ = minimise(system, x, 12, 0.02)
        attempt = self._finish(x)
        yield attempt
        if not attempt.is_solution:
            # Without the limits there may be a root, which shows what the plant would have to do.
            root = self._finish(attempt.x, limited=False)
            yield root

    def _is_hydraulic(self, atom: f.Atom) -> bool:
        is_known = atom.key == f.PARAMETER and self.unknowns.row[atom] in self.pinned
        return is_known or atom.key in ("flow", "pressure")

    def _with_known_states(self, x: np.ndarray) -> np.ndarray:
        point, x, saturated = self.point(x), x.copy(), self._saturated()
        for stream in self.network.streams:
            isobar, index = point.isobars(stream), self.unknowns.row[f.Atom("enthalpy", stream)]
            if index in self.pinned:
                continue
            if stream in saturated:
                bubble, dew = isobar.bubble_enthalpy[0], isobar.dew_enthalpy[0]
                x[index] = bubble + saturated[stream] * (dew - bubble)
            elif given := self.values.get(f"{stream}.temperature"):
                x[index] = isobar.enthalpy(given)[0]
        return x

    def _has_given_flow(self) -> bool:
        return any(self.pinned.get(index) for index in range(len(self.unknowns.streams)))

    def _scaled(self, x: np.ndarray, size: float) -> np.ndarray:
        """``x`` with the flows that suit the duties and conductances given, if no flow is given."""
        point, x = self.point(x), x.copy()
        sizes = [e for e in self.given if self._is_extensive(e) and "leak" not in e.name]
        ratios = [self.value(point, e.name) / e.target for e in sizes]  # type: ignore[operator]
        logs = [math.log(ratio) for ratio in ratios if ratio > 0]
        if logs and not self._has_given_flow():
            x[self.unknowns.flows] *= size * math.exp(-np.median(logs))
        return x

    def _finish(self, x: np.ndarray, limited: bool = True) -> Attempt:
        system = self.exact
        is_limit = np.array([bool(equation.side) for equation in system.equations], bool)
        system.weights = np.array([e.weight * (limited or not e.side) for e in system.equations])
        system.glide = LEAST_GLIDE
        x, residuals = minimise(system, x, 40)
        errors = np.abs(np.where(is_limit, 0, np.nan_to_num(residuals, nan=np.inf)))
        worst = [
            system.equations[i].name
            for i in np.argsort(-errors)[:6]
            if errors[i] > errors.max() / 4
        ]
        point = self.point(x)
        broken = [limit for limit in self.limits if self._breaks(point, limit)]
        return Attempt(x, float(errors.max(initial=0)), list(dict.fromkeys(worst)), broken)

    def _breaks(self, point: Point, limit: Limit) -> bool:
        formula = limit.formula
        is_exact = all(atom.key in ("flow", "pressure") for atom in formula.atoms)
        excess = -limit.side * formula.residual(point, limit.bound)[0] / formula.size(point)
        if limit.kind == "flow" and self.network.needs_flow(stream := formula.atoms[0].name):
            others = self.network.circuit_of[stream].streams
            return bool(
                formula.value(point)[0] < 1e-7 * max(f.flow(s).value(point)[0] for s in others)
            )
        return bool(excess > (1e-6 if is_exact else _TABLE_ERROR))

    def _preferred(self, attempt: Attempt) -> Attempt:
        return attempt

    def _reason(self, point: Point, limit: Limit) -> str:
        return refusal(self.network, self.fluids, limit, lambda name: self.value(point, name))

    def _refusal(self, failures: list[Attempt]) -> NoSolutionError:
        roots = [attempt for attempt in failures if attempt.is_root]
        best = (
            min(roots, key=lambda a: len(a.broken))
            if roots
            else min(failures, key=lambda a: a.error)
        )
        point = self.point(best.x)
        reasons = list(dict.fromkeys(self._reason(point, limit) for limit in best.broken[:3]))
        if roots:
            return NoSolutionError("\n".join(["The plant cannot work as specified.", *reasons]))
        lines = ["No steady state was found that has all the given values."]
        for name in best.worst[:3]:
            if name in self.values:
                quantity = self.network.quantities[name]
                nearest = quantity.text(self.value(point, name))
                lines.append(
                    f"{name} is {quantity.text(self.values[name])}, but came only to {nearest}."
                )
            else:
                lines.append(f"The balances of {name} could not be met.")
        lines += [
            f"There, {reason[0].lower()}{reason[1:]}"
            if reason.startswith("The ")
            else f"There, {reason}"
            for reason in reasons[:2]
        ]
        return NoSolutionError(
            "\n".join([*lines, "Ask less of these units, or give them more flow or UA."])
        )


def _is_settled(failures: list[Attempt]) -> bool:
    """Whether so many attempts have found one impossible root that no other is to be expected."""
    roots = [attempt.x for attempt in failures if attempt.is_root]
    return bool(roots) and sum(np.allclose(x, roots[-1], rtol=1e-3) for x in roots) >= 4


def _weight(formula: f.Formula) -> float:
    return _FIRM if all(atom.key in ("flow", "pressure") for atom in formula.atoms) else 1.0


def _near(name: str, formula: f.Sum, value: float, weight: float) -> Equation:
    """That a positive formula is of the order of ``value``."""
    logarithm = f.Function([formula], lambda point: np.log(formula.value(point) / value), 1.0)
    return Equation(name, logarithm, 0.0, weight)
