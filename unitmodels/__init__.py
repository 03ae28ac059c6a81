"""IDAES unit models for cryogenic cycles. Each is imported when it is first used."""

from typing import TYPE_CHECKING

from cryocycle.core.lazy import lazy_exports

if TYPE_CHECKING:
    from cryocycle.unitmodels.load import LoadExchanger as LoadExchanger
    from cryocycle.unitmodels.recuperator.unit import Recuperator as Recuperator
    from cryocycle.unitmodels.turboexpander import Turboexpander as Turboexpander

_MODULES = {
    "LoadExchanger": "load",
    "Recuperator": "recuperator.unit",
    "Turboexpander": "turboexpander",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
