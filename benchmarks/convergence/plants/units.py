"""What each unit conserves, and its named quantities, from the states of its streams."""

from collections.abc import Mapping
from contextlib import suppress

from benchmarks.convergence.plants.composite import Curves, Pass, composite_curves
from benchmarks.convergence.plants.off_design import factors
from benchmarks.convergence.plants.streams import Stream, boiling, enthalpy_at
from benchmarks.convergence.plants.tables import Table, listed, passes, paths, streams_at

Streams = Mapping[str, Stream]
TYPES = {"exchanger", "turbine", "compressor", "valve", "load", "cooler", "splitter", "mixer"}
TYPES |= {"separator", "shaft"}


def heat_scale(unit: Table, streams: Streams) -> float:
    """The size of the enthalpy flows at a unit, in W."""
    return max(abs(streams[n].flow) * streams[n].enthalpy_scale for n in streams_at(unit))


def heat_gain(unit: Table, streams: Streams) -> float:
    """The enthalpy that leaves a unit, less that which enters."""
    gain = 0.0
    for inlets, outlets in paths(unit):
        datum = streams[inlets[0]].enthalpy
        for sign, names in ((-1, inlets), (1, outlets)):
            gain += sign * sum(streams[n].flow * (streams[n].enthalpy - datum) for n in names)
    return gain


def balances(unit: Table, streams: Streams) -> dict[str, float]:
    """The relative errors of the equations that hold whichever values are given."""
    kind, errors = unit["type"], {}
    for inlets, outlets in paths(unit):
        entering, leaving = (sum(streams[n].flow for n in names) for names in (inlets, outlets))
        errors[f"mass balance from {inlets[0]}"] = leaving / entering - 1
    if kind in ("exchanger", "valve", "mixer"):
        gain = heat_gain(unit, streams) - unit.get("heat_leak", 0.0)
        errors["energy balance"] = gain / heat_scale(unit, streams)
    if kind in ("splitter", "mixer", "separator"):
        first, *others = streams_at(unit)
        for name in others:
            errors[f"pressure of {name}"] = streams[name].pressure / streams[first].pressure - 1
            if kind == "splitter":
                change = streams[name].enthalpy - streams[first].enthalpy
                errors[f"enthalpy of {name}"] = change / streams[first].enthalpy_scale
    for port, quality in (("vapour", 1), ("liquid", 0)):
        if port in unit:
            outlet = streams[unit[port]]
            line = boiling(outlet.fluid, outlet.pressure)
            errors[f"quality of {unit[port]}"] = line.quality(outlet.enthalpy) - quality
    for side in ("hot", "cold") if kind == "exchanger" else ():
        tied = [b for _, b in passes(unit, side) if b not in listed(unit.get("independent", []))]
        for name in tied[1:]:
            ratio = streams[name].temperature / streams[tied[0]].temperature
            errors[f"shared temperature of {name}"] = ratio - 1
    return errors


def sides(unit: Table, streams: Streams) -> tuple[list[Pass], list[Pass]]:
    hot, cold = ([(streams[a], streams[b]) for a, b in passes(unit, s)] for s in ("hot", "cold"))
    return hot, cold


def curves(unit: Table, streams: Streams, nodes: int) -> Curves:
    return composite_curves(*sides(unit, streams), nodes)


def _exchanger(unit: Table, streams: Streams, nodes: int) -> dict[str, float]:
    hot, cold = sides(unit, streams)
    found = composite_curves(hot, cold, nodes)
    values = {
        "duty": float(found.heat[-1]),
        "ua": found.ua,
        "pinch": found.pinch,
        # A pass that boils may leave colder than it enters, so the ports are not the curve's ends.
        "warm_difference": max(a.temperature for a, _ in hot) - max(b.temperature for _, b in cold),
        "cold_difference": min(b.temperature for _, b in hot) - min(a.temperature for a, _ in cold),
    }
    for a, b in passes(unit, "hot") + passes(unit, "cold"):
        values[f"pressure_drop.{a}"] = streams[a].pressure - streams[b].pressure
    if len(hot) == len(cold) == 1:
        # There is no effectiveness if the hot stream would freeze at the cold inlet.
        with suppress(ValueError):
            limits = [
                a.flow * abs(enthalpy_at(a.fluid, b.pressure, other.temperature) - a.enthalpy)
                for (a, b), (other, _) in ((hot[0], cold[0]), (cold[0], hot[0]))
            ]
            values["effectiveness"] = values["duty"] / min(limits)
    return values


def _machine(unit: Table, streams: Streams) -> dict[str, float]:
    inlet, outlet = streams[unit["inlet"]], streams[unit["outlet"]]
    rise, ratio = outlet.enthalpy - inlet.enthalpy, outlet.pressure / inlet.pressure
    if "isothermal_efficiency" in unit:
        start = Stream.at(inlet.fluid, inlet.flow, inlet.pressure, outlet.temperature)
        entropy_change = outlet.entropy - start.entropy
        work = outlet.enthalpy - start.enthalpy - outlet.temperature * entropy_change
        return {"power": inlet.flow * work / unit["isothermal_efficiency"], "pressure_ratio": ratio}
    ideal = inlet.isentropic_change(outlet.pressure)
    if unit["type"] == "compressor":
        return {"power": inlet.flow * rise, "pressure_ratio": ratio, "efficiency": ideal / rise}
    power = unit.get("heat_leak", 0.0) - inlet.flow * rise
    return {"power": power, "pressure_ratio": 1 / ratio, "efficiency": -power / inlet.flow / ideal}


def quantities(
    name: str, units: Mapping[str, Table], streams: Streams, nodes: int
) -> dict[str, float]:
    """A unit's quantities. The values in its table must be numbers in SI."""
    unit = units[name]
    kind, values = unit["type"], {}
    if kind == "exchanger":
        values = _exchanger(unit, streams, nodes)
    elif kind in ("turbine", "compressor"):
        values = _machine(unit, streams)
    elif kind == "splitter":
        whole = streams[unit["inlet"]].flow
        values = {f"fraction.{outlet}": streams[outlet].flow / whole for outlet in unit["outlet"]}
    elif kind == "shaft":
        taken, made = (
            sum(_machine(units[machine], streams)["power"] for machine in listed(unit[key]))
            for key in ("compressors", "turbines")
        )
        values = {"efficiency": taken / made}
    if kind in ("load", "cooler", "separator"):
        values["duty"] = heat_gain(unit, streams) * (-1 if kind == "cooler" else 1)
    if kind in ("load", "cooler", "valve"):
        values["pressure_drop"] = streams[unit["inlet"]].pressure - streams[unit["outlet"]].pressure
    values |= factors(unit, streams, values)
    return {f"{name}.{key}": value for key, value in values.items()}


def stream_quantities(name: str, stream: Stream) -> dict[str, float]:
    values = {
        "flow": stream.flow,
        "pressure": stream.pressure,
        "temperature": stream.temperature,
        "quality": stream.quality,
        "density": stream.density,
        "volume_flow": stream.flow / stream.density,
    }
    return {f"{name}.{key}": value for key, value in values.items() if value is not None}


def reversals(name: str, unit: Table, streams: Streams, values: Mapping[str, float]) -> list[str]:
    """What runs backwards or breaks the second law at a unit, given its quantities."""
    found = [f"{n}.flow is negative" for n in streams_at(unit) if streams[n].flow < 0]
    for side, sign in (("hot", -1), ("cold", 1)) if unit["type"] == "exchanger" else ():
        for a, b in passes(unit, side):
            if sign * (streams[b].enthalpy - streams[a].enthalpy) < 0:
                found.append(f"the {side} pass from {a} runs backwards")
    for path, value in values.items():
        owner, key = path.split(".")[:2]
        if owner != name:
            continue
        lowest = {"pressure_ratio": 1.0, "pinch": 0.0, "power": 0.0, "efficiency": 0.0}.get(key)
        if key == "duty":
            lowest = -1e-6 * heat_scale(unit, streams)
        elif key == "pressure_drop":
            lowest = -1e-7 * max(streams[n].pressure for n in streams_at(unit))
        if (lowest is not None and not value > lowest) or (key == "efficiency" and value > 1.00001):
            found.append(f"{path} is {value:.6g}")
    return found
