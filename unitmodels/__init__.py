"""IDAES unit models for cryogenic cycles. Each is imported when it is first used."""

from typing import TYPE_CHECKING

from cryocycle.core.lazy import lazy_exports

if TYPE_CHECKING:
    from cryocycle.unitmodels.load import LoadExchanger as LoadExchanger

_MODULES = {
    "LoadExchanger": "load",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
