"""The names of the ``piston`` model: one floating-piston expander and its controller."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, ClassVar, Final

from cryocycle.core.errors import StateError
from cryocycle.core.names import Quantity, Range, Role, Specification
from cryocycle.flowsheet.machines.piston.stage_names import (
    PRESSURES,
    VOLUMES,
    level_of,
    rejection_of,
    stage_catalogue,
    stage_design,
    stage_names,
    stage_problems,
)
from cryocycle.flowsheet.schema import Schema
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.piston.design import FLUIDS, GIVEN, INERTIAL, RESERVOIRS, Design

MOST_CYCLES: Final = 1_000_000


def _setting(
    name: str, unit: str, meaning: str, default: Any, span: Range, **more: Any
) -> Quantity:
    return Quantity(name, unit, meaning, Role.SETTING, default, span, default is None, **more)


def _timing(name: str, meaning: str, default: float) -> Quantity:
    return _setting(f"controller.{name}", "m**3", meaning, default, VOLUMES, shown="cm**3")


_ENDS = (
    Quantity("supply.pressure", "Pa", "Supply pressure", Role.INPUT, range=PRESSURES, shown="bar"),
    Quantity("supply.temperature", "K", "Supply temperature", Role.INPUT, range=Range(1, 1000)),
    Quantity(
        "exhaust.pressure", "Pa", "Exhaust pressure", Role.INPUT, range=PRESSURES, shown="bar"
    ),
    Quantity("exhaust.temperature", "K", "Temperature of the mixed exhaust"),
)
_RUN = (
    _setting(
        "reservoirs.initial_pressures",
        "Pa",
        "Pressures of A to D at which `simulate` starts; if omitted, those of the periodic cycle",
        None,
        PRESSURES,
        kind=list,
        shown="bar",
    ),
    _setting(
        "simulate.time_step",
        "s",
        "Time step; if omitted, it follows from how fast the piston rings",
        None,
        Range(1e-8, 1e-2),
        shown="us",
    ),
)
_SHUTDOWN = _setting(
    "simulate.shutdown_cycle",
    "",
    "Cycle in which the piston is set down, after which the reservoirs are vented",
    None,
    Range(1, MOST_CYCLES),
    kind=int,
)
_WALL = _setting(
    "rejection.wall_heat_capacity",
    "J/m**2/K",
    "Heat capacity of the reservoirs' walls in `simulate`; the default is 1 mm of steel",
    3800.0,
    Range(10, 1e7),
    assumed=True,
)
_CONTROLLER = (
    _setting(
        "controller.target_pressure", "Pa", "Mean pressure to hold", 5e5, PRESSURES, shown="bar"
    ),
    _setting(
        "controller.band",
        "Pa",
        "Error in the mean pressure that needs no correction",
        5e3,
        Range(0, 1e8, open_lower=True),
        shown="bar",
        difference=True,
    ),
    _setting(
        "controller.idle_cycles", "", "Cycles before it first acts", 100, Range(0, 1e9), kind=int
    ),
    _setting("controller.dwell", "s", "Time on a stop in a correcting cycle", 0.1, Range(0, 100)),
    _timing("add_cutoff_volume", "Cut-off while adding gas", 50e-6),
    _timing("remove_cutoff_volume", "Cut-off while removing gas", 37.5e-6),
    _timing("remove_recompression_volume", "Recompression volume while removing gas", 10e-6),
)
_OUTCOMES = (
    Quantity(
        "controller.settled_cycle",
        "",
        "First cycle, after the idle ones, that needs no correction",
        kind=int,
    ),
    Quantity(
        "reservoirs.mass_gain", "", "Fraction by which the gas at the warm end grew in the run"
    ),
    Quantity("piston.cold_impact_speed", "m/s", "Fastest impact on the cold stop in the run"),
    Quantity("piston.warm_impact_speed", "m/s", "Fastest impact on the warm stop in the run"),
)
#: The names that only ``simulate`` reads or reports.
SIMULATED: Final = frozenset(q.name for q in (*_RUN, _SHUTDOWN, _WALL, *_CONTROLLER, *_OUTCOMES))


def is_regulated(given: Collection[str]) -> bool:
    return any(name.startswith("controller.") for name in given)


def design_of(spec: Specification) -> Design:
    """The expander that ``spec`` describes. A freed input is NaN."""
    ends = {
        name.replace(".", "_"): spec[name]
        for name in ("supply.pressure", "supply.temperature", "exhaust.pressure")
        if name in spec.inputs
    }
    gas_constant = get_fluid(spec.fluid).gas_constant
    return stage_design(spec.inputs, spec.given, gas_constant=gas_constant, **ends)


class PistonSchema(Schema):
    model = "piston"
    summary = "A floating-piston expander with its four reservoirs and its controller"
    default_fluid = "helium"
    plant = "cryocycle.flowsheet.machines.piston.plant:PistonPlant"
    studies: ClassVar = {"simulate": "cryocycle.flowsheet.machines.piston.simulation:simulate"}
    headline = (
        "piston.cooling",
        "piston.flow",
        "piston.period",
        "piston.work",
        "piston.efficiency",
        *(f"reservoirs.pressure_{name}" for name in RESERVOIRS),
        "controller.settled_cycle",
    )
    margins = (
        "piston.cold_margin",
        "piston.warm_margin",
        "piston.cold_impact_speed",
        "piston.warm_impact_speed",
        "piston.blow_by",
        "reservoirs.mass_gain",
    )
    swappable = ("reservoirs.throttle", "piston.cooling", "piston.cutoff_volume", "piston.flow")

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        return (*_ENDS, *stage_catalogue(), *_RUN, _SHUTDOWN, _WALL, *_CONTROLLER, *_OUTCOMES)

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        yield from (*_ENDS, *stage_names(given), *_RUN, *_OUTCOMES)
        if rejection_of(given) != GIVEN:
            yield _WALL
        if level_of(given) == INERTIAL:
            yield _SHUTDOWN
            if is_regulated(given):
                yield from _CONTROLLER

    def problems(self, spec: Specification) -> Iterator[str]:
        if spec.fluid not in FLUIDS:
            yield f"The piston model runs on {' or '.join(FLUIDS)}, not on {spec.fluid}."
            return
        for name in SIMULATED.intersection(spec.targets):
            yield f"{name} is a result of `simulate`, and cannot be given a value."
        known = {**spec.inputs, **spec.targets}
        for table in ("supply", "exhaust"):
            try:
                get_fluid(spec.fluid).check_range(
                    known.get(f"{table}.temperature"), known.get(f"{table}.pressure")
                )
            except StateError as error:
                yield f"In [{table}]: {error}"
        yield from stage_problems(design_of(spec))
        count = len(spec.inputs.get("reservoirs.initial_pressures", RESERVOIRS))
        if count != len(RESERVOIRS):
            yield f"reservoirs.initial_pressures has {count} values, but needs four, for A to D."
