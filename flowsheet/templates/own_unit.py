"""The unit, joined to no stream, in which a template keeps the quantities that only it has."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.names import Quantity, Role
from cryocycle.flowsheet.network.unit import Context, Unit
from cryocycle.flowsheet.wheel_names import as_result


class OwnUnit(Unit):
    """Its keys are the template's full names, such as ``liquefier.yield``.

    Each needs an expression in its model, and each that users often give needs a formula too. An
    input that is no function of the streams has ``self.parameter(name)`` as its formula.

    Attributes:
        units: The other units of the network, by name.
    """

    type = kind = "template"
    summary = "The quantities that only a template has"
    connections = ()

    def connect(self, units: Mapping[str, Unit]) -> Iterable[str]:
        self.units = {name: unit for name, unit in units.items() if unit is not self}
        return ()

    @abstractmethod
    def names(self) -> Iterable[Quantity]:
        """The template's quantities that the network lacks, or has with another meaning."""

    def quantities(self) -> Iterable[Quantity]:
        return [
            replace(q, optional=True) if q.role is Role.SETTING else as_result(q)
            for q in self.names()
        ]


def stream_states(context: Context) -> dict[str, Any]:
    """The state block of each stream, for the model of a unit that is built last."""
    models = context.models.values()
    ends = [*(model.inlets for model in models), *(model.outlets for model in models)]
    return {stream: end.state for ports in ends for stream, end in ports.items()}
