"""The names of the ``flowsheet`` model, and the checks that need no solve."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.errors import ImbalanceError, InputError, StateError
from cryocycle.core.names import Quantity, Role, Specification, given_names
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.network.determinacy import Determinacy, determinacy
from cryocycle.flowsheet.network.network import Network, network_of
from cryocycle.flowsheet.network.topology import plain_text
from cryocycle.flowsheet.schema import Schema, value_problems
from cryocycle.properties import Fluid


def numbers(spec: Specification) -> dict[str, float]:
    """The real numbers that a flowsheet is given."""
    return {n: x for n, x in spec.inputs.items() if spec.quantities[n].role is Role.INPUT}


def determinacy_of(spec: Specification) -> Determinacy:
    return determinacy(network_of(spec.given), frozenset(numbers(spec)))


class FlowsheetSchema(Schema):
    """Any network of units. Whatever is written is an input, and the rest is solved for."""

    model = "flowsheet"
    summary = "Any plant, written as units joined by streams"
    default_fluid = "helium"
    plant = "cryocycle.flowsheet.network.plant:NetworkPlant"
    headline = (
        "cycle.cooling",
        "cycle.liquid_flow",
        "cycle.input_power",
        "cycle.specific_work",
        "cycle.carnot_fraction",
    )
    pairs_free_with_given = False

    def texts(self, raw: Mapping[str, Any]) -> Mapping[str, str]:
        return {n: text for n, entry in raw.items() if (text := plain_text(n, entry)) is not None}

    def unreadable(self, given: Collection[str]) -> Mapping[str, str]:
        return network_of(given).unreadable

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        network = network_of(given)
        return [*network.unused_quantities.values(), *network.quantities.values()]

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        return network_of(given).quantities.values()

    def implied(self, given: Collection[str]) -> Mapping[str, Any]:
        units = network_of(given).units.values()
        return {f"{u.name}.{key}": value for u in units for key, value in u.implied().items()}

    def as_built(self, spec: Specification, solution: Solution) -> AsBuilt:
        # Quick commands do without the shortcut model's solver.
        from cryocycle.flowsheet.network.freezing import FlowsheetAsBuilt

        return FlowsheetAsBuilt(spec, solution, numbers(spec))

    def headline_of(self, spec: Specification) -> list[str]:
        network = network_of(spec.given)
        freed = [n for n, q in spec.quantities.items() if n in spec.given and q.role is Role.RESULT]
        loads = [
            f"{unit.name}.{key}"
            for unit in network.units.values()
            for key in ("duty", "temperature")
            if unit.type == "load" and unit.is_load and f"{unit.name}.{key}" not in spec.inputs
        ]
        para = [
            f"{s}.{key}" for s in network.para.products for key in ("para_fraction", "boil_off")
        ]
        has_products = any(circuit.products for circuit in network.circuits)
        totals = [n for n in self.headline if has_products or n not in self.headline[1::2]]
        units = network.units.values()
        has_bath = any(unit.type == "separator" and "duty" in unit.written for unit in units)
        if not (has_bath or any(unit.type == "load" and unit.is_load for unit in units)):
            totals.remove("cycle.cooling")
        return [*(name for name in freed if name not in network.links), *loads[:3], *totals, *para]

    def fluid_of(self, name: str, values: Mapping[str, Any], case_fluid: str) -> str:
        network = network_of(given_names(values))
        stream = network.stream_of(name)
        return network.fluids(case_fluid)[0][stream].name if stream else case_fluid

    def layout(self, fluid: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """What can be drawn of a case without solving it, however incomplete it is."""
        network = network_of(given_names(values))
        temperatures = {s: values.get(f"{s}.temperature") for s in network.streams}
        defaults = {name: q.default for name, q in network.quantities.items()}
        return {
            "processes": network.layout(),
            "fluids": {s: each.name for s, each in network.fluids(fluid)[0].items()},
            "pressures": {}
            if network.problems
            else network.known_pressures(defaults | dict(values)),
            "temperatures": {s: t for s, t in temperatures.items() if isinstance(t, float)},
        }

    def specify(self, fluid: str, given: Mapping[str, Any]) -> Specification:
        given = {**self.implied(given_names(given)), **given}
        network = network_of(given_names(given))
        fluids, problems = network.fluids(fluid)
        if problems := [*network.problems, *problems]:
            raise InputError(*problems)
        problems = [*network.link_problems(), *_name_problems(network, given)]
        quantities, inputs = {}, {}
        for name, quantity in network.quantities.items():
            value = given.get(name, quantity.default)
            is_rated = name in network.rated and name not in given
            if quantity.role is Role.INPUT and (isinstance(value, str) or is_rated):
                quantity = replace(quantity, role=Role.RESULT)
            elif value is not None:
                inputs[name] = value
            elif quantity.required:
                problems.append(f"{name} is missing ({quantity.meaning}).")
            quantities[name] = quantity
        if problems:
            raise InputError(*problems)
        spec = Specification(self.model, fluid, quantities, inputs, given=frozenset(network.given))
        found = determinacy_of(spec)
        # A unit may know which of its values is the one too many.
        if found.surplus and (problems := list(_unit_problems(spec, network))):
            raise InputError(*problems)
        if problems := [*_state_problems(spec, network, fluids), *found.problems]:
            raise (ImbalanceError if found.surplus and problems == found.problems else InputError)(
                *problems
            )
        if problems := list(self.problems(spec)):
            raise InputError(*problems)
        return spec

    def problems(self, spec: Specification) -> Iterator[str]:
        network = network_of(spec.given)
        for _, signs in determinacy_of(spec).redundant:
            yield from _pressure_conflict(spec, network, signs)
        yield from _unit_problems(spec, network)


def _unit_problems(spec: Specification, network: Network) -> Iterator[str]:
    fluids = network.fluids(spec.fluid)[0]
    for unit in network.units.values():
        yield from unit.problems(spec, fluids)


def _name_problems(network: Network, given: Mapping[str, Any]) -> Iterator[str]:
    for name, value in given.items():
        if name in network.unused_quantities and name not in network.quantities:
            yield f"{name} applies only {network.unused_quantities[name].needs}."
        elif name not in network.quantities:
            yield f"{name} is not a name of this flowsheet."
        elif name not in network.links:
            yield from value_problems(network.quantities[name], value)


def _state_problems(
    spec: Specification, network: Network, fluids: Mapping[str, Fluid]
) -> Iterator[str]:
    pressures = network.known_pressures(spec.inputs)
    saturated = {s: unit.name for unit in network.units.values() for s in unit.saturated()}
    for stream, fluid in fluids.items():
        given = {key: spec.inputs.get(f"{stream}.{key}") for key in ("pressure", "temperature")}
        try:
            fluid.check_range(**given)
        except StateError as error:
            key = "pressure" if given["temperature"] is None else "temperature"
            yield f"{stream}.{key}: {error}"
            continue
        if stream not in saturated and f"{stream}.quality" not in spec.inputs:
            continue
        subject = saturated.get(stream, f"{stream}.quality")
        try:
            fluid.dome  # noqa: B018
            if stream in pressures:
                fluid.saturation(pressure=pressures[stream])
            elif given["temperature"] is not None:
                fluid.saturation(temperature=given["temperature"])
        except StateError as error:
            yield f"{subject} needs {stream} to be saturated, but {error}"


def _pressure_conflict(
    spec: Specification, network: Network, signs: Mapping[str, int]
) -> Iterator[str]:
    values = {name: spec.inputs[name] for name in signs if name not in network.links}
    for name in signs.keys() & network.links.keys():
        # A pressure that follows a given one brings that one into the sum by itself.
        values[name] = 0.0
    miss = abs(sum(signs[name] * number for name, number in values.items()))
    if miss > 1e-9 * max(map(abs, values.values()), default=0.0):
        written = [name for name in signs if name in network.given]
        drops = [name for name in signs if "pressure_drop" in name]
        remedy = "Remove one"
        if drops:
            remedy += f', or set a drop such as {drops[0]} to "free"'
        yield (
            f"{', '.join(written)} set one pressure in two ways, which differ by {miss:.6g} Pa. "
            f"{remedy}. Streams that meet in a mixer at different pressures need a valve."
        )
