"""What no solution may do, such as reverse a flow or cross two temperatures, and why not."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from cryocycle.flowsheet.network.formulas import Formula, pressure, temperature
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.no_liquid import why_no_liquid
from cryocycle.properties import Fluid

#: The dome closes at the critical point, where liquid and vapour can no longer be told apart.
_HIGHEST_REDUCED_PRESSURE = 0.995
#: A fault of an earlier kind tends to cause those of the later ones, so it is named first.
_KINDS = ("pressure_ratio", "pressure", "flow", "efficiency", "pinch", "pass_duty", "duty")


class Limit(NamedTuple):
    """That the quantity ``name`` is at least (``side`` 1) or at most (-1) ``bound``."""

    name: str
    formula: Formula
    bound: float
    side: int

    @property
    def kind(self) -> str:
        return self.name.split(".")[1]


def limits(network: Network, fluids: Mapping[str, Fluid], given: Collection[str]) -> list[Limit]:
    """The limits on the quantities that are not ``given``."""
    found = [limit for limit in _limits(network, fluids) if limit.name not in given]
    order = {kind: rank for rank, kind in enumerate(_KINDS)} | {"pressure_drop": 0}

    def rank(limit: Limit) -> tuple[int, bool]:
        source = network.source.get(limit.name.partition(".")[0])
        return order.get(limit.kind, len(order)), not (source and source.saturated())

    return sorted(found, key=rank)


def _limits(network: Network, fluids: Mapping[str, Fluid]) -> Iterator[Limit]:
    saturated = {stream for unit in network.units.values() for stream in unit.saturated()}
    for stream, fluid in fluids.items():
        yield Limit(f"{stream}.flow", network.formulas[f"{stream}.flow"], 0.0, 1)
        yield Limit(f"{stream}.temperature", temperature(stream), fluid.min_temperature, 1)
        yield Limit(f"{stream}.temperature", temperature(stream), fluid.max_temperature, -1)
        if stream in saturated or f"{stream}.quality" in network.given:
            highest = _HIGHEST_REDUCED_PRESSURE * fluid.critical_pressure
            yield Limit(f"{stream}.pressure", pressure(stream), highest, -1)
    for name, formula in network.formulas.items():
        table, key, *_ = name.split(".")
        if table in network.units and key in network.units[table].limited:
            allowed = network.quantities[name].range
            for bound, side in ((allowed.lower, 1), (allowed.upper, -1)):
                if math.isfinite(bound):
                    yield Limit(name, formula, bound, side)


def too_cold(expander: str, fluid: Fluid) -> str:
    return (
        f"{expander} would expand {fluid} to below {fluid.min_temperature:.4g} K, where it freezes "
        "or its equations end. Add load, lower the pressure ratio, or use a fluid that goes colder."
    )


def refusal(
    network: Network, fluids: Mapping[str, Fluid], limit: Limit, value_of: Callable[[str], float]
) -> str:
    """The physical reason why a plant cannot work, where its values break ``limit``."""

    def shown(name: str) -> str:
        return f"{value_of(name):.5g} {network.quantities[name].unit}".strip()

    table, _, key = limit.name.partition(".")
    if table in network.units:
        quantity = network.quantities[limit.name]
        return network.units[table].refusal(key, value_of(limit.name), shown) or (
            f"{limit.name} would have to be {shown(limit.name)}, but must be "
            f"{quantity.range.describe(quantity.unit)}."
        )
    fluid, source, destination = (
        fluids[table],
        network.source.get(table),
        network.destination.get(table),
    )
    ends = [f"{word} {unit.name}" for word, unit in (("from", source), ("to", destination)) if unit]
    stream = f"The stream {table}, {' '.join(ends)},"
    if key == "pressure":
        return (
            f"{stream} must be saturated, but would be at {shown(limit.name)}. {fluid} boils only "
            f"below {fluid.critical_pressure:.6g} Pa."
        )
    if key == "temperature":
        if source and source.kind == "expander" and limit.side > 0:
            return too_cold(source.name, fluid)
        end = f"colder than {fluid.limits.describe_coldest()}"
        end = end if limit.side > 0 else f"hotter than {fluid.max_temperature:g} K"
        return f"{stream} would be {end}, where the equation of state of {fluid} ends."
    quality = source.saturated().get(table) if source else None
    if source and quality is not None:
        lacking, cause = ("vapour", "cold") if quality else ("liquid", "warm")
        reason = (
            f"{source.name} would give no {lacking}: what reaches it is too {cause} for its duty, "
            f"and the flow of {table} would be {shown(limit.name)}."
        )
        balance = "" if quality else why_no_liquid(network, fluid, table, value_of)
        return f"The cycle makes no liquid. {balance}" if balance else reason
    return f"{stream} would have to stop or run backwards: its flow would be {shown(limit.name)}."
