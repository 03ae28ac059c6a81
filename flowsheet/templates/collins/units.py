"""The cooler's own variants of some unit types. Its compressor and aftercooler are IDAES's."""

from collections.abc import Iterable, Iterator, Mapping

from cryocycle.core.names import NON_NEGATIVE, Quantity
from cryocycle.flowsheet.network.formulas import Formula, energy, pressure
from cryocycle.flowsheet.network.unit import Context, Unit, UnitModel, variable
from cryocycle.flowsheet.network.units.compressor import Compressor
from cryocycle.flowsheet.network.units.junctions import Mixer, Splitter


class StageSplitter(Splitter):
    port_names = ("first", "second")


class Bleed(Splitter):
    port_names = ("onward", "precooling")


class StageMixer(Mixer):
    port_names = ("first", "second")


class PrecoolingMixer(Mixer):
    """The valve that sets the precooling flow takes up any excess of its pressure."""

    port_names = ("returning", "precooling")

    def connect(self, units: Mapping[str, Unit]) -> Iterable[str]:
        self._level_paths = self.paths[:1]
        return ()


class AdiabaticCompressor(Compressor):
    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.templates.collins.models import CompressorModel

        return CompressorModel(self, context)


class Aftercooler(Unit):
    """A cooler with no pressure drop, whose heat goes to the surroundings."""

    type = kind = "cooler"
    summary = "Heat that the fluid gives to the surroundings"
    limited = ("duty",)

    def quantities(self) -> Iterator[Quantity]:
        yield variable("duty", "W", "heat that leaves the fluid", NON_NEGATIVE)

    def formulas(self) -> Mapping[str, Formula]:
        return {"duty": energy(*self.inlets) - energy(*self.outlets)}

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        yield pressure(*self.inlets) - pressure(*self.outlets)

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.templates.collins.models import AftercoolerModel

        return AftercoolerModel(self, context)
