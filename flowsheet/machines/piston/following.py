"""The settings of a piston in a cycle that follow its pressures and its throttle."""

from collections.abc import Collection
from typing import Any, Final

from cryocycle.core.names import OPEN_FRACTION, Quantity, Role
from cryocycle.unitmodels.piston.design import INERTIAL, PARAMETERS, Design

MEAN_PRESSURE: Final = "reservoirs.mean_pressure"
TIME_LIMITS: Final = ("switching.stroke_time", "switching.phase_time")
#: The default is Hogan's first stage: 5.118 bar, between 1 and 10 bar.
CHARGE: Final = Quantity(
    "reservoirs.charge",
    "",
    "the reservoirs' mean pressure, from 0 at the exhaust's to 1 at the supply's",
    Role.INPUT,
    4.118 / 9,
    OPEN_FRACTION,
    needs="when reservoirs.mean_pressure is not given",
)


def following_values(
    names: Collection[str], design: Design, charge: Any, time_per_volume: Any = 1
) -> dict[str, Any]:
    """The values of those of ``MEAN_PRESSURE`` and ``TIME_LIMITS`` in ``names``, by their fields.

    A phase lasts in proportion to the swept volume over the reservoir valves' opening, and so do
    the time limits, which are Hogan's at his opening. ``time_per_volume`` carries their units.
    """
    published = {name: item.defaults[INERTIAL] or 0.0 for name, item in PARAMETERS.items()}
    values = {}
    if MEAN_PRESSURE in names:
        span = design.supply_pressure - design.exhaust_pressure
        values["mean_pressure"] = design.exhaust_pressure + charge * span
    for field in (name.partition(".")[2] for name in TIME_LIMITS if name in names):
        pace = published["throttle"] * published["flow_coefficient"] / published["swept_volume"]
        slowness = pace * design.swept_volume / (design.throttle * design.flow_coefficient)
        values[field] = published[field] * slowness * time_per_volume
    return values
