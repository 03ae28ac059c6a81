"""The types of unit that a flowsheet may have."""

from cryocycle.flowsheet.network.unit import Unit
from cryocycle.flowsheet.network.units.compressor import Compressor
from cryocycle.flowsheet.network.units.converter import Converter
from cryocycle.flowsheet.network.units.exchanger import Exchanger
from cryocycle.flowsheet.network.units.junctions import Mixer, Splitter
from cryocycle.flowsheet.network.units.load import Cooler, Load
from cryocycle.flowsheet.network.units.piston import Piston
from cryocycle.flowsheet.network.units.separator import Separator
from cryocycle.flowsheet.network.units.shaft import Shaft
from cryocycle.flowsheet.network.units.turboalternator import TurbineWithHardware
from cryocycle.flowsheet.network.units.valve import Valve

_REGISTERED: tuple[type[Unit], ...] = (
    Exchanger,
    TurbineWithHardware,
    Piston,
    Compressor,
    Valve,
    Load,
    Cooler,
    Splitter,
    Mixer,
    Separator,
    Shaft,
    Converter,
)
UNIT_TYPES = {kind.type: kind for kind in _REGISTERED}
