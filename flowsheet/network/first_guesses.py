"""What is usual of streams and circuits, from which the search for a starting point sets out."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.determinacy import EXTENSIVE
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import Equation
from cryocycle.flowsheet.network.topology import Circuit
from cryocycle.flowsheet.network.unit import Scatter
from cryocycle.flowsheet.network.units.load import ROOM_TEMPERATURE
from cryocycle.properties.ortho_para import NORMAL

_USUAL_PRESSURE, _USUAL_BOILING_PRESSURE = 3e5, 1.2e5
#: A density, in kg/m3, at which any fluid is an ideal gas.
_THIN = 1e-6
#: A circuit that makes cold has this many times the heat capacity of one that it cools.
_RECYCLE = 10.0


def first_vector(problem: Problem) -> np.ndarray:
    """Each circuit warm and at one flow and pressure, with what is given put in."""
    unknowns, network, fluids = problem.unknowns, problem.network, problem.fluids
    typical = {f"{u.name}.{k}": x for u in network.units.values() for k, x in u.typical().items()}
    typical |= {f"{stream}.para_fraction": NORMAL for stream in unknowns.para}
    x = np.array([typical.get(name, ROOM_TEMPERATURE) for name in problem.names])

    def given(key: str, streams: Iterable[str]) -> list[float]:
        return [number for s in streams if (number := problem.values.get(f"{s}.{key}", 0)) > 0]

    capacities = (m * fluids[s].gas_constant for s in network.streams for m in given("flow", [s]))
    capacity = max(capacities, default=100.0)
    warm = max(given("temperature", network.streams), default=ROOM_TEMPERATURE)
    for circuit, members in zip(network.circuits, unknowns.by_circuit, strict=True):
        fluid, pressures = fluids[circuit.streams[0]], given("pressure", circuit.streams)
        kinds = {unit.kind for stream in circuit.streams if (unit := network.source.get(stream))}
        ratio = _RECYCLE if kinds & {"expander", "compressor"} else 1 / _RECYCLE
        flows = given("flow", circuit.streams) or [ratio * capacity / fluid.gas_constant]
        level = math.exp(np.log(pressures).mean()) if pressures else _USUAL_PRESSURE
        x[unknowns.flows][members] = max(flows)
        x[unknowns.pressures][members] = level
        x[unknowns.enthalpies][members] = fluid.enthalpy(float(warm), _THIN)
    x[list(problem.pinned)] = list(problem.pinned.values())
    return x


def near(name: str, formula: f.Sum, value: float, weight: float) -> Equation:
    """That a positive formula is of the order of ``value``."""
    logarithm = f.Function([formula], lambda point: np.log(formula.value(point) / value), 1.0)
    return Equation(name, logarithm, 0.0, weight)


def flows_near(problem: Problem, x: np.ndarray, factor: float, weight: float) -> list[Equation]:
    """That each flow is of the order of ``factor`` times that in ``x``."""
    return [
        near(stream, f.flow(stream), factor * flow, weight)
        for stream, flow in zip(problem.network.streams, x, strict=False)
        if problem.network.needs_flow(stream)
    ]


def usual_values(problem: Problem, scatter: Scatter, x: np.ndarray) -> Iterator[Equation]:
    """The units' guesses, and the usual pressures and feed temperatures."""
    network, values, saturated = problem.network, problem.values, problem.saturated()
    for unit in network.units.values():
        for guess in unit.guesses(scatter):
            if not any(f"{unit.name}.{key}" in values for key in guess.unless):
                yield Equation(unit.name, guess.formula, guess.value, guess.weight)
    for stream, level in zip(network.streams, x[problem.unknowns.pressures], strict=True):
        fluid, weight = problem.fluids[stream], 0.003
        if stream in saturated and (boiling := values.get(f"{stream}.temperature")):
            level, weight = fluid.dome.pressure(boiling), 3.0
        elif stream in saturated:
            level, weight = min(_USUAL_BOILING_PRESSURE, fluid.critical_pressure / 2), 0.1
        elif stream not in network.source:
            yield Equation(stream, f.temperature(stream), ROOM_TEMPERATURE, 0.01)
        yield near(stream, f.pressure(stream), level, weight)


def with_known_states(problem: Problem, x: np.ndarray) -> np.ndarray:
    """``x`` with the enthalpy of each stream whose temperature or quality is known."""
    point, x, saturated = problem.point(x), x.copy(), problem.saturated()
    for stream in problem.network.streams:
        isobar, index = point.isobars(stream), problem.unknowns.row[f.Atom("enthalpy", stream)]
        if index in problem.pinned:
            continue
        if stream in saturated:
            bubble, dew = isobar.bubble_enthalpy[0], isobar.dew_enthalpy[0]
            x[index] = bubble + saturated[stream] * (dew - bubble)
        elif given := problem.values.get(f"{stream}.temperature"):
            x[index] = isobar.enthalpy(given)[0]
    return x


def is_extensive(problem: Problem, equation: Equation) -> bool:
    """Whether a given value tells how large the plant is."""
    grows = problem.network.quantities[equation.name].unit in EXTENSIVE
    return grows and not isinstance(equation.target, f.Formula) and equation.target != 0


def scaled_to_size(problem: Problem, x: np.ndarray, scatter: Scatter) -> np.ndarray:
    """``x`` with the flows of each circuit scaled to suit the duties and conductances in it."""
    point, x, network = problem.point(x), x.copy(), problem.network

    def capacity(stream: str) -> float:
        return float(f.flow(stream).value(point)[0] * problem.fluids[stream].gas_constant)

    logs: dict[Circuit, list[float]] = {circuit: [] for circuit in network.circuits}
    for equation in problem.given:
        if is_extensive(problem, equation) and not equation.name.endswith("heat_leak"):
            streams = [atom.name for atom in equation.formula.atoms if atom.name in problem.fluids]
            ratio = problem.value(point, equation.name) / problem.values.get(
                equation.name, math.inf
            )
            if streams and ratio > 0:
                logs[network.circuit_of[max(streams, key=capacity)]].append(math.log(ratio))
    circuits = problem.unknowns.by_circuit
    has_flow = [any(problem.pinned.get(index) for index in members) for members in circuits]
    others = [] if any(has_flow) else [log for found in logs.values() for log in found]
    for members, own, is_set in zip(circuits, logs.values(), has_flow, strict=True):
        if not is_set and (own or others):
            x[members] *= scatter(1.0, 2.0) * math.exp(-np.median(own or others))
    return x
