"""The ``[screen]`` table, and the names that screening reports for each expander."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from cryocycle.core.names import OPEN_FRACTION, Quantity, Range, Role
from cryocycle.properties import FLUIDS
from cryocycle.unitmodels.radial_turbine.similarity import CONVENTIONAL_TIP_SPEED, MACHINES

STUDIES = {"screen": "cryocycle.flowsheet.machines.screening.study:screen"}


def _option(key: str, unit: str, meaning: str, default: Any, span: Range, **more: Any) -> Quantity:
    return Quantity(
        f"screen.{key}",
        unit,
        meaning,
        Role.SETTING,
        default,
        span,
        optional=True,
        needs="when screening",
        **more,
    )


def _up_to(upper: float) -> Range:
    return Range(0, upper, open_lower=True)


# fmt: off
_OF_EXPANSION = (
    _option("speed", "rev/s", "shaft speed; if omitted, the case's own where it has one", 2000.0,
            Range(1e-2, 1e7), shown="rpm"),
    _option("tip_speed", "m/s", "greatest tip speed that the wheel's material allows",
            CONVENTIONAL_TIP_SPEED, Range(10, 5000)),
    _option("mach_limit", "", "greatest acceptable Mach number at the nozzle's exit", 1.5,
            Range(0.1, 5), assumed=True),
    _option("nozzle_angle", "deg", "angle of the jet from the tangent", 7.0, _up_to(35)),
    _option("nozzle_loss", "", "fraction of the head lost in the nozzle, for the jet's density",
            0.03, Range(0, 0.2)),
    _option("blade_height", "m", "least blade height that can be made", 2e-3, _up_to(1),
            shown="mm"),
    _option("nozzle_length_ratio", "", "length of a nozzle passage over its hydraulic diameter",
            5.0, _up_to(1000), assumed=True),
    _option("rotor_length_ratio", "", "length of a rotor passage over its hydraulic diameter", 8.0,
            _up_to(1000), assumed=True),
    _option("relative_velocity_ratio", "", "mean relative velocity in the rotor over tip speed",
            0.6, _up_to(5), assumed=True),
    _option("disk_gap_ratio", "", "gap behind the wheel over its diameter", 0.01, _up_to(1),
            assumed=True),
    _option("seal_clearance", "m", "radial gap of the leak", 25e-6, _up_to(0.01), shown="mm",
            assumed=True),
    _option("seal_diameter_ratio", "", "diameter of that gap over the wheel's", 0.3, _up_to(1),
            assumed=True),
)
_OF_STUDY = (
    _option("yield", "", "liquid flow over compressor flow; if omitted, a liquefier's own", None,
            OPEN_FRACTION),
    _option("fraction", "",
            "expander flow over compressor flow; if omitted, a liquefier's own, or else 1", None,
            _up_to(1)),
    _option("twin_fluid", "", "fluid to compare with; if omitted, nitrogen, or hydrogen for that",
            None, Range(), kind=str,
            choices=tuple(f for f in FLUIDS if f not in ("ideal-helium", "air"))),
)

#: For each expander. ``expander`` stands for its own table, and its number follows the others.
RESULTS = (
    Quantity("expander.flow", "kg/s", "flow through it", shown="g/s"),
    Quantity("expander.speed", "rev/s", "shaft speed at which it is screened", shown="rpm"),
    Quantity("expander.head", "J/kg", "isentropic enthalpy drop", shown="kJ/kg"),
    Quantity("expander.spouting_velocity", "m/s", "velocity that the whole head would give"),
    Quantity("expander.specific_speed", "", "n sqrt(efficiency V) / head^(3/4), with n in rev/s"),
    Quantity("expander.machine", "", "type that suits it", kind=str, choices=MACHINES),
    Quantity("expander.stages", "", "fewest stages within the tip speed and Mach limit", kind=int),
    Quantity("expander.inlet_density", "kg/m**3", "density at the inlet"),
    Quantity("expander.inlet_sound_speed", "m/s", "speed of sound at the inlet"),
    Quantity("expander.outlet_temperature", "K", "temperature of the exhaust"),
    Quantity("expander.outlet_density", "kg/m**3", "density of the exhaust"),
    Quantity("expander.outlet_quality", "", "fraction of vapour in the exhaust, if it is wet"),
    Quantity("expander.ideal_temperature", "K", "temperature at the isentropic end point"),
    Quantity("expander.ideal_quality", "", "fraction of vapour there, if it is wet"),
    Quantity("expander.dry_efficiency", "", "greatest efficiency at which the exhaust stays dry"),

    Quantity("critical.pressure_ratio", "", "pressure ratio at which a nozzle chokes"),
    Quantity("critical.velocity", "m/s", "velocity in the choked throat"),
    Quantity("critical.temperature", "K", "temperature in the choked throat"),
    Quantity("critical.mass_flux", "kg/m**2/s", "flow over the area of the choked throat"),

    Quantity("stage.tip_speed", "m/s", "tip speed of one radial-bladed wheel that takes the head"),
    Quantity("stage.diameter", "m", "diameter of that wheel", shown="mm"),
    Quantity("stage.jet_velocity", "m/s", "velocity of its jet"),
    Quantity("stage.jet_mach", "", "Mach number of its jet, from an ideal nozzle"),
    Quantity("stage.ideal_jet_density", "kg/m**3", "density of its jet, from an ideal nozzle"),
    Quantity("stage.jet_density", "kg/m**3", "density of its jet, with screen.nozzle_loss"),
    Quantity("stage.limited_velocity", "m/s", "jet that one wheel needs at screen.tip_speed"),
    Quantity("stage.limited_mach", "", "Mach number of that jet"),

    Quantity("capacity.radial_least_flow", "kg/s", "least flow that suits a radial turbine",
             shown="g/s"),
    Quantity("capacity.radial_greatest_flow", "kg/s", "greatest flow that suits one", shown="g/s"),
    Quantity("capacity.least_flow", "kg/s", "flow of one wheel at screen.blade_height",
             shown="g/s"),
    Quantity("capacity.least_total_flow", "kg/s", "compressor flow that goes with it", shown="g/s"),
    Quantity("capacity.present", "m**3/s", "liquid made at the case's flow", shown="L/h"),
    Quantity("capacity.radial_least", "m**3/s", "liquid made at the least radial flow",
             shown="L/h"),
    Quantity("capacity.radial_greatest", "m**3/s", "liquid made at the greatest radial flow",
             shown="L/h"),
    Quantity("capacity.least", "m**3/s", "liquid made at screen.blade_height", shown="L/h"),

    Quantity("twin.reduced_temperature", "", "of the inlet: 0 at normal boiling, 1 at critical"),
    Quantity("twin.reduced_pressure", "", "of the inlet, on the same scale"),
    Quantity("twin.temperature", "K", "temperature of the twin fluid at that reduced state"),
    Quantity("twin.pressure", "Pa", "pressure of the twin fluid there", shown="bar"),
    Quantity("twin.sound_speed", "m/s", "speed of sound of the twin fluid there"),
    Quantity("twin.output_ratio", "", "work per kg over the twin's, at equal Mach numbers"),

    Quantity("loss.nozzle", "", "friction in the nozzle, over the isentropic power"),
    Quantity("loss.rotor", "", "friction in the rotor, over the isentropic power"),
    Quantity("loss.disk", "", "disk friction, over the isentropic power"),
    Quantity("loss.leakage", "", "leakage, over the flow"),
    Quantity("loss.total", "", "the four together; exit and shock losses are not among them"),
)
# fmt: on

#: The ``[screen]`` table, which only screening reads.
SCREEN_INPUTS = (*_OF_EXPANSION, *_OF_STUDY)
_OPTIONS = {quantity.name.removeprefix("screen."): quantity for quantity in _OF_EXPANSION}
DEFAULTS = {key: quantity.default for key, quantity in _OPTIONS.items()}


def written_screen_inputs(given: Collection[str]) -> list[Quantity]:
    """Those of ``SCREEN_INPUTS`` that a case writes. The rest stay out of its other studies."""
    return [quantity for quantity in SCREEN_INPUTS if quantity.name in given]


def check_options(options: Mapping[str, float]) -> Iterator[str]:
    """What is wrong with the keyword options of an ``Expansion``."""
    for key, number in options.items():
        if key not in _OPTIONS:
            yield f"There is no option {key!r}. The options are {', '.join(_OPTIONS)}."
        elif number not in (quantity := _OPTIONS[key]).range:
            allowed = quantity.range.describe(quantity.unit)
            yield f"{key} is {quantity.text(number)}, but must be {allowed}."
