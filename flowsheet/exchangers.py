"""The checks of a solved plant's recuperators: no cross, and enough cells."""

from collections.abc import Mapping

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.flowsheet.plant import Plant, Rebuild

#: A count that is far too small overstates the error, so it grows by at most this factor at once.
_GROWTH = 8


def check_exchangers(plant: Plant, tolerances: Mapping[str, float]) -> list[DesignWarning]:
    """Check each named recuperator, whose duty must be right to its tolerance, in W.

    One with too few cells is rebuilt with more, or warned of if the case gives their number.
    """
    warnings, finer = [], {}
    for name, tolerance in tolerances.items():
        unit, setting = plant.model.fs.component(name), f"{name}.cells"
        cells, most = unit.config.cells, int(plant.spec.quantities[setting].range.upper)
        needed = unit.cells_needed(tolerance)
        if needed <= cells:
            unit.check()
        elif setting not in plant.spec.given and cells < most:
            finer[setting] = min(needed, _GROWTH * cells, most)
        else:
            message = (
                f"{cells} cells are too few for the temperature profile of {name}. "
                f"Set {setting} to {min(needed, most)} or more, or leave it out."
            )
            try:
                unit.check()
            except NoSolutionError as error:
                raise NoSolutionError(f"{message} {error}") from error
            warnings.append(DesignWarning("recuperator-coarse", message))
    if finer:
        raise Rebuild(f"{', '.join(finer)} could not be made large enough.", finer)
    return warnings
