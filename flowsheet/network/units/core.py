"""The names of an exchanger that is a plate-fin core."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from cryocycle.core.names import ANY, Quantity, Specification
from cryocycle.flowsheet.network.unit import variable
from cryocycle.unitmodels.exchanger import core_names as names

#: The key of the fraction of UA that axial conduction leaves in effect.
FACTOR = f"core.{names.CONDUCTION_FACTOR.name}"
#: The totals of a flowsheet that has a core.
CORE_TOTALS = (
    variable("cycle.core_volume", "m**3", "volume of all the plate-fin cores", shown="L"),
    variable("cycle.core_mass", "kg", "mass of all the plate-fin cores"),
)
_CONDUCTION = (
    variable("axial_resistance", "K/W", "thermal resistance of the core's metal, from end to end"),
    variable("axial_heat", "W", "heat that the core's metal conducts from end to end", ANY),
)
_REYNOLDS = (
    variable("min_reynolds", "", "least Reynolds number along the pass"),
    variable("max_reynolds", "", "greatest Reynolds number along the pass"),
)


def _in_table(table: str, quantities: Iterable[Quantity]) -> Iterator[Quantity]:
    return (replace(quantity, name=f"{table}.{quantity.name}") for quantity in quantities)


class Core:
    """The ``core`` and ``fins`` tables of the exchanger ``name``, which may have none written."""

    def __init__(self, name: str, inlets: Sequence[str], written: Collection[str]) -> None:
        self._name, self._inlets = name, inlets
        self._exists = any(key.startswith(("core.", "fins.")) for key in written)
        self._drops = [f"pressure_drop.{inlet}" for inlet in inlets]
        self.given_films = [i for i in inlets if f"fins.{i}.film_coefficient" in written]

    def __bool__(self) -> bool:
        return self._exists

    def _tables(self) -> Iterator[Quantity]:
        yield from _in_table("core", (*names.CORE_DIMENSIONS, *names.CORE_RESULTS))
        for inlet in self._inlets:
            own = (*names.FIN_DIMENSIONS, names.FILM_COEFFICIENT, *names.FIN_RESULTS, *_REYNOLDS)
            yield from _in_table(f"fins.{inlet}", own)

    def quantities(self) -> Iterable[Quantity]:
        return (*self._tables(), *_CONDUCTION) if self else ()

    def unused_quantities(self) -> Iterator[Quantity]:
        needs = "to an exchanger with a [core] table"
        return (replace(quantity, needs=needs) for quantity in (() if self else self._tables()))

    def rated(self) -> dict[str, float | None]:
        # The first drops are not zero, so that it is clear from the start which pressure is lowest.
        return {"ua": None, FACTOR: 1.0, **dict.fromkeys(self._drops, 1.0)} if self else {}

    def rated_by(self, key: str) -> list[str]:
        """The length has the longest list, so it is sized last and is left the UA."""
        table, inlet, *_ = key.split(".")
        if key.endswith(("film_coefficient", "plate_thickness", "bar_width")):
            return ["ua"]
        drops = [f"pressure_drop.{inlet}"] if table == "fins" else self._drops
        return ["ua", *drops, *[FACTOR] * (key == "core.length")]

    def problems(self, spec: Specification) -> Iterator[str]:
        for inlet in self._inlets if self else ():
            table = f"{self._name}.fins.{inlet}"
            yield from names.fin_problems(spec.table(table), table)
