"""The dimensions of a perforated-plate recuperator. Defaults are from Fraser (2006), appendix E."""

from collections.abc import Iterator, Mapping

from cryocycle.core.names import EFFICIENCY, Quantity, Range
from cryocycle.unitmodels.dimensioning import given, inches, millimetres

# The counts are real numbers, so that a stack can be sized; round them before building one.
DIMENSIONS = (
    given("stack.plates", "", "copper plates in each module", 1000.0, Range(1, 1e6)),
    given("stack.modules", "", "stacks in parallel", 1.0, Range(1, 1e5)),
    given("stack.rows", "", "rows of slots in a plate", 30.0, Range(1, 1e4)),
    given("stack.slots", "", "slots in each row, for each stream", 32.0, Range(1, 1e4)),
    given("stack.slot_effectiveness", "", "of the gas in one slot", 0.65, EFFICIENCY),
    inches("stack.slot_width", "width of a slot", 0.0072),
    inches("stack.slot_length", "length of a slot", 0.11),
    inches("stack.fin_width", "width of the copper between slots", 0.0088),
    inches("stack.rib_width", "width of the copper between rows", 0.11),
    inches("stack.plate_thickness", "thickness of a plate", 0.008),
    inches("stack.border_width", "width of plate around the spacers", 0.04),
    inches("stack.spacer_thickness", "thickness of a steel spacer", 0.014),
    inches("stack.spacer_width", "width of a spacer's walls", 0.04),
    inches("stack.fillet", "size of the braze fillets on a spacer", 0.005),
)
RESULTS = (
    Quantity("stack.plate_effectiveness", "", "stream-to-stream effectiveness of one plate"),
    Quantity("stack.ntu", "", "number of transfer units"),
    Quantity("stack.height", "m", "height of a module", shown="mm"),
    Quantity("stack.mass", "kg", "mass of all plates and spacers"),
)


def geometry_problems(values: Mapping[str, float]) -> Iterator[str]:
    """What makes a stack impossible to build. A name missing from ``values`` is not checked."""
    fillet, spacer = values.get("stack.fillet"), values.get("stack.spacer_thickness")
    if fillet and spacer and 2 * fillet > spacer:
        yield (
            f"Two fillets of stack.fillet = {millimetres(fillet)} do not fit on "
            f"stack.spacer_thickness = {millimetres(spacer)}."
        )
