"""What every template does with its blueprint. This imports neither Pyomo nor IDAES."""

import functools
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any

from cryocycle.core.names import Role, Specification, given_names
from cryocycle.flowsheet.network.schema import FlowsheetSchema
from cryocycle.flowsheet.schema import Schema
from cryocycle.flowsheet.templates.blueprint import Blueprint


class Template(Schema):
    """A model of fixed names that is solved as a ``flowsheet``.

    Each of its inputs must stand for a variable of the network, and not for an expression.
    """

    plant = "cryocycle.flowsheet.templates.plant:TemplatePlant"

    @abstractmethod
    def write(self, given: Collection[str]) -> Blueprint:
        """The network of a case that has these ``given_names``, however incomplete it is."""

    def restate(self, spec: Specification, blueprint: Blueprint, own: dict[str, float]) -> None:
        """Prepare a new ``blueprint`` for a case file, which cannot hold the ``own`` values.

        Remove from ``own`` each value that has been put in terms of the network, in
        ``blueprint.constants``. Units may be added too.
        """

    def blueprint(self, given: Collection[str]) -> Blueprint:
        """``write``, shared between cases and so not to be changed."""
        return _blueprint(type(self), frozenset(given))

    def refusal(self, message: str, spec: Specification) -> str:
        """The network's refusal of ``spec``, if the template can put it more plainly."""
        return message

    def network_spec(self, spec: Specification) -> Specification:
        """The same problem as a ``flowsheet`` case, or ``InputError`` if it is singular."""
        blueprint = self.blueprint(spec.given)
        network = FlowsheetSchema().specify(spec.fluid, blueprint.written(spec, self.studies))
        # A setting that is not written is only a start, which the plant may raise.
        settings = {
            own: number
            for name, number in spec.inputs.items()
            if spec.quantities[name].role is Role.SETTING
            and (own := blueprint.network_name(name)) in network.quantities
        }
        return network.changed(settings)

    def layout(self, fluid: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """What can be drawn of a case without solving it, as for the ``flowsheet`` model."""
        given = given_names(values)
        blueprint, defaults = (
            self.blueprint(given),
            {q.name: q.default for q in self.applicable(given)},
        )
        network, names = blueprint.network, blueprint.stream_names
        numbers = {blueprint.network_name(n): x for n, x in (defaults | dict(values)).items()}
        losses = {name: quantity.default for name, quantity in network.quantities.items()}
        pressures = network.known_pressures(losses | numbers)
        temperatures = {names[s]: numbers.get(f"{s}.temperature") for s in network.streams}
        return {
            "processes": blueprint.processes(network),
            "fluids": dict.fromkeys(blueprint.streams, fluid),
            "pressures": {names[stream]: number for stream, number in pressures.items()},
            "temperatures": {s: t for s, t in temperatures.items() if isinstance(t, float)},
        }


@functools.lru_cache(maxsize=32)
def _blueprint(template: type[Template], given: frozenset[str]) -> Blueprint:
    return template().write(given)
