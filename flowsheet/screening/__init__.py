"""The public names of ``machines.screening``."""

from typing import TYPE_CHECKING

from cryocycle.core.lazy import lazy_exports

if TYPE_CHECKING:
    from cryocycle.flowsheet.machines.screening.expansion import Expansion as Expansion
    from cryocycle.flowsheet.machines.screening.expansion import (
        corresponding_state as corresponding_state,
    )
    from cryocycle.flowsheet.machines.screening.expansion import (
        ideal_sound_speed as ideal_sound_speed,
    )

_MODULES = dict.fromkeys(("Expansion", "corresponding_state", "ideal_sound_speed"), "expansion")
__all__ = list(_MODULES)
__getattr__ = lazy_exports("cryocycle.flowsheet.machines.screening", _MODULES)
