"""The names that every cycle reports: where its work goes."""

from collections.abc import Iterable

from cryocycle.core.names import Quantity


def exergy_names(units: Iterable[str], input_meaning: str) -> list[Quantity]:
    """The exergy account of a cycle made of ``units``, whose input is ``input_meaning``."""
    return [
        Quantity("cycle.input_power", "W", input_meaning),
        Quantity("cycle.useful_exergy", "W", "least work that could give the cooling or liquid"),
        Quantity("cycle.carnot_fraction", "", "useful exergy over input power"),
        *(Quantity(f"exergy.{unit}", "W", f"exergy destroyed in {unit}") for unit in units),
        Quantity("exergy.shaft_work", "W", "expander work, counted as not recovered"),
        Quantity("exergy.warm_end", "W", "exergy of the gas that leaves the warm end"),
    ]
