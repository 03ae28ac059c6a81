"""A vessel of boiling liquid: a flash drum, a dewar, or a bath with a load."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from cryocycle import unitmodels
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Quantity
from cryocycle.flowsheet.network.formulas import (
    Formula,
    Ratio,
    energy,
    flow,
    pressure,
)
from cryocycle.flowsheet.network.unit import (
    MOST_PORTS,
    Connection,
    Context,
    End,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    loss,
)


class Separator(Unit):
    type = kind = "separator"
    summary = "Parts its inlets into saturated vapour and liquid; with a duty, a bath"
    connections = (
        Connection("inlet", "inlets", "the stream or streams that enter", 1, MOST_PORTS),
        Connection("vapour", "outlets", "the saturated vapour that leaves"),
        Connection("liquid", "outlets", "the saturated liquid, if any is drawn off", 0),
    )
    needs_flow = False
    is_load = True
    limited = ("duty",)

    def layout(self) -> dict[str, Any]:
        return super().layout() | {"vapour": next(iter(self.links["vapour"]), None)}

    def quantities(self) -> Iterator[Quantity]:
        yield loss("duty", "W", "heat load on the bath")

    def formulas(self) -> Mapping[str, Formula]:
        return {"duty": energy(*self.outlets) - energy(*self.inlets)}

    def balances(self) -> Iterator[Formula]:
        vapour, *liquid = self.outlets
        yield flow(*self.inlets) - flow(*self.outlets)
        for stream in (*self.inlets, *liquid):
            yield pressure(stream) - pressure(vapour)

    def saturated(self) -> dict[str, float]:
        return dict(zip(self.outlets, (1.0, 0.0), strict=False))

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        for liquid in self.links["liquid"]:
            yield Guess(Ratio(flow(liquid), flow(*self.inlets)), scatter(0.3, 2.0), 0.05)

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str:
        return (
            f"{self.name} can carry no load: what reaches it is {-value:.4g} W too warm to leave "
            "the liquid asked of it. Draw off less, or cool its inlet further."
        )

    def build(self, context: Context) -> UnitModel:
        block = unitmodels.Bath(
            inlets=len(self.inlets), has_liquid=len(self.outlets) > 1, **context.options(self)
        )
        return SeparatorModel(self, context.add(self.name, block))


class SeparatorModel(UnitModel):
    def __init__(self, unit: Unit, block: Any) -> None:
        super().__init__(unit, block)
        for number, (inlet, state) in enumerate(zip(unit.inlets, block.inlets(), strict=True), 1):
            self.inlets[inlet] = End(block.component(f"inlet_{number}"), state)
        for outlet, phase in zip(unit.outlets, block.phases, strict=True):
            state = block.component(f"properties_{phase}")[0]
            self.outlets[outlet] = End(block.component(phase), state)
        self.take_variables("duty")
        self.duty, self.temperature = block.duty[0], block.properties_vapour[0].temperature

    def verify(self) -> Iterable[DesignWarning]:
        self.block.check()
        return ()
