"""The names of a sized radial turbine. A suffix tells turbines apart: see ``numbered``."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from cryocycle.core.names import (
    EFFICIENCY,
    FRACTION,
    OPEN_FRACTION,
    POSITIVE,
    Quantity,
    Range,
    Role,
)
from cryocycle.unitmodels.radial_turbine.defaults import (
    ASSUMED,
    ASSUMED_FOR_LOSSES,
    DEFAULTS,
)
from cryocycle.unitmodels.radial_turbine.mean_line import LOSSES, PROPORTIONS, RATED
from cryocycle.unitmodels.radial_turbine.naming import numbered as numbered

WHEEL_TABLES = ("wheel", "nozzle", "diffuser", "rotor")
#: The results that say whether the turbine can run.
WHEEL_MARGINS = (
    "nozzle.clearance",
    "wheel.max_mach",
    "wheel.tip_speed",
    "wheel.inlet_width",
    "wheel.wetness",
    "wheel.parasitic_loss",
)
#: The word that, in place of an efficiency, has it found from the geometry.
PREDICTED = "predicted"
#: The flow angles. A predicted turbine is rated if both are given.
ANGLES = ("nozzle.throat_angle", "wheel.exit_angle")

#: The attribute of the unit's ``stage`` that holds each name, where one does.
ATTRIBUTES: dict[str, str] = {}


def _choice(name: str, attribute: str, meaning: str, span: Range, **more: Any) -> Quantity:
    ATTRIBUTES[name] = attribute
    more = {"unit": "", "role": Role.INPUT, **more}
    return Quantity(
        name,
        meaning=meaning,
        default=(ASSUMED_FOR_LOSSES | DEFAULTS)[attribute],
        range=span,
        assumed=attribute in ASSUMED or attribute not in DEFAULTS,
        **more,
    )


def _count(name: str, attribute: str, meaning: str) -> Quantity:
    return _choice(name, attribute, meaning, Range(3, 500), role=Role.SETTING, kind=int)


def _dimension(name: str, attribute: str, meaning: str) -> Quantity:
    ATTRIBUTES[name] = attribute
    meaning += f"; if omitted, it follows from {name}_ratio"
    span = Range(0, 10, open_lower=True)
    return Quantity(name, "m", meaning, Role.INPUT, range=span, optional=True, shown="mm")


def _result(name: str, attribute: str, unit: str, meaning: str, **more: Any) -> Quantity:
    ATTRIBUTES[name] = attribute
    shown = {"m": "mm", "rev/s": "rpm"}.get(unit)
    return Quantity(name, unit, meaning, **{"shown": shown, "range": POSITIVE, **more})


def _state(prefix: str, place: str) -> list[Quantity]:
    return [
        Quantity(f"{prefix}_pressure", "Pa", f"static pressure at {place}", shown="bar"),
        Quantity(f"{prefix}_temperature", "K", f"static temperature at {place}"),
        Quantity(f"{prefix}_density", "kg/m**3", f"density at {place}"),
    ]


def _above_zero(upper: float) -> Range:
    return Range(0, upper, open_lower=True)


_SIGNED = Range()
_ACUTE = Range(0, 90, open_lower=True)
# fmt: off
_NAMES = [
    _result("rotor.speed", "speed", "rev/s", "shaft speed"),

    _choice("wheel.specific_speed", "specific_speed",
            "omega sqrt(Q) / head^(3/4), with omega in rad/s and Q at the wheel's exit",
            Range(0.01, 3)),
    _choice("wheel.specific_diameter", "specific_diameter", "D head^(1/4) / sqrt(Q)",
            Range(0.5, 100)),
    _choice("wheel.head_factor", "head_factor", "head over the turbine's isentropic drop (k2)",
            Range(0.5, 2)),
    _choice("wheel.tip_ratio", "tip_ratio", "exit tip diameter over wheel diameter", OPEN_FRACTION),
    _choice("wheel.hub_ratio", "hub_ratio", "exit hub diameter over exit tip diameter",
            OPEN_FRACTION),
    _choice("wheel.meridional_ratio", "meridional_ratio",
            "meridional velocity at the inlet over that at the exit", Range(0.1, 5)),
    _count("wheel.blades", "blades", "number of blades"),
    _dimension("wheel.blade_thickness", "blade_thickness", "thickness of the blades"),
    _choice("wheel.blade_thickness_ratio", "blade_thickness_ratio",
            "blade thickness over wheel diameter", _above_zero(0.5)),
    _dimension("wheel.shroud_clearance", "shroud_clearance", "radial gap around the exit tips"),
    _choice("wheel.shroud_clearance_ratio", "shroud_clearance_ratio",
            "shroud clearance over exit tip radius", _above_zero(0.5)),
    _result("wheel.diameter", "diameter", "m", "diameter at the inlet"),
    _result("wheel.tip_diameter", "tip_diameter", "m", "tip diameter at the exit"),
    _result("wheel.hub_diameter", "hub_diameter", "m", "hub diameter at the exit"),
    _result("wheel.inlet_width", "inlet_width", "m", "blade height at the inlet"),
    _result("wheel.tip_speed", "tip_speed", "m/s", "blade speed at the inlet"),
    _result("wheel.velocity_ratio", "velocity_ratio", "", "tip speed over spouting velocity"),
    _result("wheel.inlet_velocity", "inlet_velocity", "m/s", "absolute velocity at the inlet"),
    _result("wheel.inlet_angle", "inlet_angle", "deg", "its angle from the tangent"),
    _result("wheel.inlet_mach", "inlet_mach", "", "absolute Mach number at the inlet"),
    *_state("wheel.inlet", "the wheel's inlet"),
    _result("wheel.exit_velocity", "exit_velocity", "m/s", "axial velocity at the exit"),
    _result("wheel.exit_angle", "exit_angle", "deg",
            "relative flow angle from the tangent, at the mean exit diameter"),
    _result("wheel.exit_mach", "exit_mach", "", "relative Mach number at the exit tips"),
    *_state("wheel.exit", "the wheel's exit"),
    Quantity("wheel.volume_ratio", "", "volume flow at the wheel's exit over the diffuser's (k1)"),
    Quantity("wheel.max_mach", "", "greatest Mach number of throat, wheel inlet and exit tips"),
    Quantity("wheel.wetness", "", "greatest fraction of liquid by mass at any station"),
    Quantity("wheel.dew_margin", "J/kg",
             "enthalpy at the wheel's exit above the dew point's (or the critical point's)",
             shown="kJ/kg"),
    _result("wheel.euler_power", "euler_power", "W", "power of the velocity triangles"),
    _result("wheel.euler_efficiency", "euler_efficiency", "", "Euler power over isentropic power"),
    _result("wheel.parasitic_loss", "parasitic_loss", "W", "Euler power less the turbine's power",
            range=_SIGNED),

    _choice("nozzle.efficiency", "nozzle_efficiency",
            "isentropic efficiency of the vanes and the vaneless space", EFFICIENCY),
    _choice("nozzle.throat_diameter_ratio", "throat_diameter_ratio",
            "diameter of the circle of throats over wheel diameter", Range(1, 3)),
    _count("nozzle.vanes", "vanes", "number of vanes"),
    _dimension("nozzle.height", "nozzle_height", "height of the vanes"),
    _choice("nozzle.height_ratio", "nozzle_height_ratio",
            "vane height over the wheel's inlet width", _above_zero(100)),
    _choice("nozzle.inlet_angle", "vane_inlet_angle",
            "flow angle from the tangent before the vanes", _ACUTE, unit="deg"),
    _choice("nozzle.stagger_offset", "stagger_offset", "stagger less the mean flow angle",
            Range(-45, 45), unit="deg"),
    _choice("nozzle.zweifel_number", "zweifel_number", "aerodynamic load coefficient of the vanes",
            _above_zero(2)),
    _result("nozzle.throat_diameter", "throat_circle", "m", "diameter of the circle of throats"),
    _result("nozzle.throat_width", "throat_width", "m", "width of each throat"),
    _result("nozzle.throat_velocity", "throat_velocity", "m/s", "velocity at the throat"),
    _result("nozzle.throat_angle", "throat_angle", "deg", "its angle from the tangent"),
    _result("nozzle.throat_mach", "throat_mach", "", "Mach number at the throat"),
    *_state("nozzle.throat", "the throat"),
    _result("nozzle.bore", "bore", "m", "inner diameter of the vane ring"),
    _result("nozzle.clearance", "vane_clearance", "m", "radial gap from the vanes to the wheel",
            range=_SIGNED),
    _result("nozzle.spacing", "vane_spacing", "m", "spacing of the vanes at the bore"),
    _result("nozzle.loading", "vane_loading", "", "gain in swirl over meridional velocity"),
    _result("nozzle.mean_angle", "mean_vane_angle", "deg", "mean flow angle from the tangent"),
    _result("nozzle.stagger", "stagger", "deg", "angle of the chord from the tangent"),
    _result("nozzle.chord", "chord", "m", "chord of the vanes"),

    _dimension("diffuser.exit_diameter", "exit_diameter", "diameter at the end of the cone"),
    _choice("diffuser.exit_diameter_ratio", "exit_diameter_ratio",
            "exit diameter over the wheel's exit tip diameter", _above_zero(100)),
    _choice("diffuser.cone_angle", "cone_angle", "half angle of the cone", _above_zero(45),
            unit="deg"),
    _result("diffuser.throat_diameter", "diffuser_throat", "m", "diameter at the cone's start"),
    _result("diffuser.length", "diffuser_length", "m", "length of the cone", range=_SIGNED),
    _result("diffuser.exit_velocity", "exhaust_velocity", "m/s", "velocity at the end of the cone"),
    Quantity("diffuser.exit_temperature", "K", "static temperature at the end of the cone"),
]
_LOST = (
    "the vanes", "the vaneless space", "incidence on the blades", "the wheel's passages",
    "leakage over the blades", "the blades' trailing edges", "the friction of the wheel's back",
    "the velocity that leaves the wheel",
)
#: What only a predicted turbine has.
_PREDICTED_NAMES = [
    _result("turbine.total_efficiency", "total_efficiency", "",
            "total-to-total efficiency, as far as the wheel's exit", range=EFFICIENCY),
    _result("turbine.velocity_ratio", "velocity_ratio", "", "tip speed over spouting velocity"),
    _result("wheel.length", "length", "m", "axial length of the blades"),
    _choice("wheel.length_ratio", "length_ratio", "length over the blades' height at the exit",
            _above_zero(100)),
    _result("wheel.back_clearance", "back_clearance", "m", "axial gap behind the wheel"),
    _choice("wheel.back_clearance_ratio", "back_clearance_ratio",
            "back clearance over wheel diameter", _above_zero(0.5)),
    _choice("wheel.swirl_ratio", "swirl_ratio",
            "swirl at the exit, with the rotation, over tip speed", Range(-100, 1)),
    _result("wheel.incidence", "incidence", "deg",
            "relative flow angle at the inlet, from that of least loss", range=_SIGNED),
    _result("wheel.axial_mach", "axial_mach", "", "Mach number of the axial flow at the exit"),
    _result("wheel.reynolds", "reynolds", "", "flow over supply viscosity and wheel radius"),
    _result("nozzle.trailing_edge", "trailing_edge", "m", "thickness of the vanes' trailing edges"),
    _choice("nozzle.trailing_edge_ratio", "trailing_edge_ratio",
            "trailing edge over wheel diameter", _above_zero(0.5)),
    _result("nozzle.exit_mach", "jet_mach", "", "Mach number of the jet that leaves the vanes"),
    _choice("diffuser.recovery", "recovery",
            "pressure recovered over that of the axial velocity; 0 for no diffuser", FRACTION),
    *(Quantity(f"loss.{name}", "", f"efficiency lost to {cause}")
      for name, cause in zip(LOSSES, _LOST, strict=True)),
]
# fmt: on
#: What only a turbine of given efficiency has.
_UNPREDICTED = (
    *("nozzle.efficiency", "wheel.volume_ratio"),
    *("diffuser.exit_velocity", "diffuser.exit_temperature"),
)

#: The dimensions that follow from a ratio unless they are written.
DIMENSIONS = tuple(quantity.name for quantity in _NAMES if quantity.optional)
_NAME_OF = {attribute: name for name, attribute in ATTRIBUTES.items()}
#: All the dimensions of a predicted turbine, each with the ratio that may stand in for it.
RATIOS = {_NAME_OF[name]: _NAME_OF[ratio] for name, (_, ratio) in PROPORTIONS.items()}


def is_predicted(given: Collection[str], suffix: str = "") -> bool:
    """Whether the turbine's efficiency is written as ``PREDICTED``."""
    return f"{numbered('turbine.efficiency', suffix)}={PREDICTED}" in given


def is_rated(given: Collection[str], suffix: str = "") -> bool:
    """Whether the turbine's geometry is complete, so that it sets the flow."""
    return is_predicted(given, suffix) and all(numbered(name, suffix) in given for name in ANGLES)


def has_wheel(given: Collection[str], suffix: str = "") -> bool:
    """Whether any key of the wheel, nozzle or diffuser is written, which switches sizing on.

    A predicted turbine is always sized. One whose efficiency follows a design point never is.
    """
    if is_predicted(given, suffix) or numbered("turbine.design.efficiency", suffix) in given:
        return is_predicted(given, suffix)
    # Only a numbered expander has no turboalternator, to which a rotor's keys could belong.
    tables = tuple(
        numbered(f"{t}.", suffix) for t in WHEEL_TABLES if suffix.isdigit() or t != "rotor"
    )
    return any(name.startswith(tables) for name in given)


def wheel_catalogue(suffix: str = "") -> list[Quantity]:
    """Every name of a sized turbine."""
    needs = "with a [{}], [{}] or [{}] table".format(*(numbered(t, suffix) for t in WHEEL_TABLES))
    predicted = f'with {numbered("turbine.efficiency", suffix)} = "{PREDICTED}"'
    return [
        *(renamed(quantity, suffix, needs) for quantity in _NAMES),
        *(renamed(quantity, suffix, predicted) for quantity in _PREDICTED_NAMES),
    ]


def renamed(quantity: Quantity, suffix: str, needs: str) -> Quantity:
    """A quantity of the ``turbine`` model, as it is for one turbine of several."""
    name = numbered(quantity.name, suffix)
    meaning = quantity.meaning.replace(quantity.name, name)
    return replace(quantity, name=name, meaning=meaning, needs=needs)


def as_result(quantity: Quantity) -> Quantity:
    return replace(quantity, role=Role.RESULT, default=None, optional=False, assumed=False)


def wheel_names(given: Collection[str], suffix: str = "") -> list[Quantity]:
    """The names in their roles: of a dimension and its ratio, one is the input."""
    catalogue = wheel_catalogue(suffix)
    if is_predicted(given, suffix):
        return _predicted_names({quantity.name: quantity for quantity in catalogue}, given, suffix)
    dimensions = (numbered(name, suffix) for name in DIMENSIONS)
    results = {f"{name}_ratio" if name in given else name for name in dimensions}
    return [as_result(q) if q.name in results else q for q in catalogue[: len(_NAMES)]]


def _predicted_names(
    names: dict[str, Quantity], given: Collection[str], suffix: str
) -> list[Quantity]:
    def change(name: str, **fields: Any) -> None:
        names[numbered(name, suffix)] = replace(names[numbered(name, suffix)], **fields)

    def make_result(name: str) -> None:
        names[numbered(name, suffix)] = as_result(names[numbered(name, suffix)])

    for name in _UNPREDICTED:
        del names[numbered(name, suffix)]
    change("wheel.blade_thickness_ratio", default=ASSUMED_FOR_LOSSES["blade_thickness_ratio"])
    rated = is_rated(given, suffix)
    for dimension, ratio in RATIOS.items():
        # A dimension that is written beside its ratio is a result to meet, by freeing the ratio.
        alone = dimension in DIMENSIONS or numbered(ratio, suffix) not in given
        is_given = numbered(dimension, suffix) in given and alone
        if is_given or (rated and ATTRIBUTES[dimension] in RATED):
            change(dimension, role=Role.INPUT)
            make_result(ratio)
        else:
            make_result(dimension)
    if rated:
        make_result("wheel.swirl_ratio")
        for name in ANGLES:
            change(name, role=Role.INPUT, range=Range(0, 90, open_lower=True, open_upper=True))
    return list(names.values())
