"""The block of an exchanger whose UA and axial resistance are those of its plate stack."""

from collections.abc import Iterator, Mapping
from typing import Any

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.flowsheet.hardware_names import prefixed
from cryocycle.flowsheet.network.unit import Context
from cryocycle.flowsheet.network.units.recuperator_model import RecuperatorModel

#: The fraction of a spacer that an optimum must leave clear of the fillets.
_SPARE = 0.01
#: The fraction by which the two flows may differ without a warning. Assumed.
_BALANCED = 0.1


class StackModel(RecuperatorModel):
    def __init__(self, unit: Any, context: Context) -> None:
        super().__init__(unit, context, stack_rates=unit.stack.rates)
        self.stack = self.block.stack
        self.quantities |= self.stack.quantities()

    def rate(self) -> Mapping[str, float]:
        self.stack.estimate()
        return {key: self.stack.named(key).value for key in self.unit.rated()}

    def verify(self) -> Iterator[DesignWarning]:
        name = self.unit.name
        try:
            self.stack.dimensions()
        except InputError as error:
            message = f"The solution cannot be built. {prefixed(str(error), name)}"
            raise NoSolutionError(message) from error
        yield from super().verify()
        for warning in self.stack.warnings():
            yield DesignWarning(warning.code, f"{name}: {warning.message}")
        hot, cold = (self.inlets[inlet].state.flow_mass.value for inlet in self.unit.inlets)
        if abs(cold / hot - 1) > _BALANCED:
            yield DesignWarning(
                "stack-unbalanced",
                f"The plates of {name} are rated for equal flows, but its cold side has "
                f"{cold / hot:.3g} times the flow of its hot side.",
            )

    def margins(self) -> Mapping[str, Any]:
        fillets = 2 * self.stack.fillet[0] / self.stack.spacer_thickness[0]
        rule = f"the fillets fit on the spacers of {self.unit.name}"
        return {**super().margins(), rule: 1 - fillets - _SPARE}
