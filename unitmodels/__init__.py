"""IDAES unit models for cryogenic cycles. Each is imported when it is first used."""

from typing import TYPE_CHECKING

from cryocycle.core.lazy import lazy_exports

if TYPE_CHECKING:
    from cryocycle.unitmodels.converter import Converter as Converter
    from cryocycle.unitmodels.load import LoadExchanger as LoadExchanger
    from cryocycle.unitmodels.piston.unit import PistonExpander as PistonExpander
    from cryocycle.unitmodels.plate_stack import PlateStack as PlateStack
    from cryocycle.unitmodels.recuperator.unit import Recuperator as Recuperator
    from cryocycle.unitmodels.seal.unit import LabyrinthSeal as LabyrinthSeal
    from cryocycle.unitmodels.separator import PhaseSeparator as PhaseSeparator
    from cryocycle.unitmodels.turboalternator.unit import Turboalternator as Turboalternator
    from cryocycle.unitmodels.turboexpander import Turboexpander as Turboexpander

_MODULES = {
    "Converter": "converter",
    "LabyrinthSeal": "seal.unit",
    "LoadExchanger": "load",
    "PistonExpander": "piston.unit",
    "PhaseSeparator": "separator",
    "PlateStack": "plate_stack",
    "Recuperator": "recuperator.unit",
    "Turboalternator": "turboalternator.unit",
    "Turboexpander": "turboexpander",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
