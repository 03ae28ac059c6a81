"""IDAES unit models for cryogenic cycles. Each is imported when it is first used."""

from typing import TYPE_CHECKING

from cryocycle.core.lazy import lazy_exports

if TYPE_CHECKING:
    from cryocycle.unitmodels.bath import Bath as Bath
    from cryocycle.unitmodels.compressor import GasCompressor as GasCompressor
    from cryocycle.unitmodels.converter import Converter as Converter
    from cryocycle.unitmodels.exchanger.unit import MultiStreamExchanger as MultiStreamExchanger
    from cryocycle.unitmodels.load import GasCooler as GasCooler
    from cryocycle.unitmodels.load import LoadExchanger as LoadExchanger
    from cryocycle.unitmodels.piston.unit import PistonExpander as PistonExpander
    from cryocycle.unitmodels.plate_stack import PlateStack as PlateStack
    from cryocycle.unitmodels.recuperator.unit import Recuperator as Recuperator
    from cryocycle.unitmodels.seal.unit import LabyrinthSeal as LabyrinthSeal
    from cryocycle.unitmodels.separator import PhaseSeparator as PhaseSeparator
    from cryocycle.unitmodels.shaft import Shaft as Shaft
    from cryocycle.unitmodels.turboalternator.unit import Turboalternator as Turboalternator
    from cryocycle.unitmodels.turboexpander import Turboexpander as Turboexpander

_MODULES = {
    "Converter": "converter",
    "Bath": "bath",
    "GasCompressor": "compressor",
    "GasCooler": "load",
    "LabyrinthSeal": "seal.unit",
    "LoadExchanger": "load",
    "MultiStreamExchanger": "exchanger.unit",
    "PistonExpander": "piston.unit",
    "PhaseSeparator": "separator",
    "PlateStack": "plate_stack",
    "Recuperator": "recuperator.unit",
    "Shaft": "shaft",
    "Turboalternator": "turboalternator.unit",
    "Turboexpander": "turboexpander",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
