"""The turboalternator's dimensions and results. Defaults are the nominal rotor of Fraser (2006)."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cryocycle.core.names import EFFICIENCY, Quantity, Range
from cryocycle.unitmodels.dimensioning import count, given, inches, millimetres

OR_NONE = Range(0, 10)

RADIUS = inches("rotor.radius", "radius of the shaft, and of the wheel cut into its end", 0.1)
SPEED = Quantity("rotor.speed", "rev/s", "running speed", range=Range(1, 1e6))
SPEED_FRACTION = given(
    "rotor.speed_fraction", "", "running speed over whirl speed", 0.8, Range(1e-3, 100)
)
HOLES = count("bearing.holes", "supply holes, in one central ring", 6, 3, 1000)
DIMENSIONS = (
    RADIUS,
    inches("rotor.wheel_length", "length of shaft on the cold side of the seal", 0.25),
    inches("rotor.gap_length", "length of shaft between seal and first journal", 0.16, OR_NONE),
    inches("rotor.clearance", "radial clearance of the shaft outside the journals", 0.01),
    inches("rotor.bore_diameter", "diameter of the bore ahead of the magnet", 0.1, OR_NONE),
    inches("rotor.bore_length", "length of the bore ahead of the magnet", 0.5, OR_NONE),
    given(
        "rotor.unbalance",
        "m",
        "distance of the centre of mass from the axis",
        1e-7,
        Range(0, 0.01),
        shown="um",
        assumed=True,
    ),
    inches("bearing.length", "length of each journal", 0.3),
    inches("bearing.clearance", "radial clearance of the journals", 0.0005),
    inches("bearing.hole_radius", "radius of each supply hole", 0.004),
    given("bearing.discharge_coefficient", "", "of the supply holes", 1.0, Range(0.01, 1)),
    given(
        "bearing.throttle",
        "",
        "fraction of the cycle's pressure difference lost ahead of the journals",
        0.0,
        Range(0, 0.999),
    ),
    given(
        "bearing.stiffness_factor",
        "",
        "allowance for flow around the journal, which 1 neglects",
        1.0,
        EFFICIENCY,
    ),
    inches("disk.radius", "radius of the thrust disk", 0.3),
    inches("disk.thickness", "thickness of the thrust disk", 0.1),
    inches("disk.axial_clearance", "clearance over each face of the disk", 0.001),
    inches("disk.radial_clearance", "clearance over the rim of the disk", 0.001),
    inches("magnet.diameter", "diameter of the magnet, and of the bore behind it", 0.12),
    inches("magnet.length", "length of the magnet", 0.3),
    given("magnet.remanence", "T", "flux density with no opposing field", 1.345, Range(1e-3, 3)),
    given("magnet.coercivity", "A/m", "field that cancels the flux", 1.118e6, Range(1e3, 1e7)),
    inches("alternator.length", "length of shaft between the journals", 0.4),
    inches("alternator.gap", "distance from the magnet to each pole", 0.1333),
    inches("alternator.pole_diameter", "diameter of each pole, and length of the shell", 0.125),
    inches("alternator.pole_length", "radial length of each pole", 0.26),
    inches("alternator.lip_diameter", "diameter of the lip on which a pole seats", 0.2563),
    inches("alternator.lip_thickness", "thickness of that lip", 0.03),
    inches("alternator.shell_thickness", "radial thickness of the ferrite shell", 0.125),
    given("alternator.permeability", "", "relative, of the ferrite", 400.0, Range(1, 1e6)),
    given("alternator.turns", "", "turns in each phase, on its two poles", 280.0, Range(1, 1e6)),
    given("alternator.layers", "", "layers of wire on each pole", 4.0, Range(1, 1000)),
    inches("alternator.wire_diameter", "diameter of the windings and leads", 0.005),
    given("alternator.lead_length", "m", "of each lead to the room", 1.0, Range(1e-3, 1000)),
)
#: These exist only while the alternator can absorb the surplus power.
LOAD_RESULTS = (
    Quantity("alternator.load_resistance", "ohm", "resistance per phase that holds the speed"),
    Quantity("alternator.current", "A", "rms current in each phase"),
    Quantity("alternator.load_power", "W", "power that reaches the load resistors"),
    Quantity("alternator.copper_loss", "W", "heating of the windings and leads"),
)
RESULTS = (
    Quantity("rotor.mass", "kg", "mass of shaft, disk and magnet", shown="g"),
    Quantity("rotor.overhang", "m", "length behind the journals that balances them", shown="mm"),
    Quantity("rotor.length", "m", "overall length", shown="mm"),
    Quantity("rotor.whirl_speed", "rev/s", "speed at which whirl sets in"),
    Quantity("rotor.rigid_frequency", "rev/s", "of the rigid rotor, translating on its journals"),
    Quantity("rotor.conical_frequency", "rev/s", "of the rigid rotor, tilting on its journals"),
    Quantity("rotor.bending_frequency", "rev/s", "of the first free-free bending mode"),
    Quantity("rotor.torsional_frequency", "rev/s", "of the first torsional mode"),
    Quantity("rotor.axial_frequency", "rev/s", "of the first axial mode"),
    Quantity("rotor.orbit", "m", "orbit radius due to unbalance, at running speed", shown="um"),
    Quantity("rotor.peak_orbit", "m", "largest orbit radius on the way up to speed", shown="um"),
    Quantity("rotor.friction", "W", "all friction: journals, disk, seal and shaft"),
    Quantity("rotor.windage", "W", "friction of the shaft outside the journals"),
    Quantity("bearing.stiffness", "N/m", "radial stiffness of one journal"),
    Quantity("bearing.flow", "kg/s", "gas for one journal, beyond supply.flow", shown="g/s"),
    Quantity("bearing.friction", "W", "friction of both journals"),
    Quantity("disk.face_friction", "W", "friction of both faces of the disk"),
    Quantity("disk.rim_friction", "W", "friction of the rim of the disk"),
    Quantity("disk.reynolds_number", "", "rotational Reynolds number of the disk"),
    Quantity("alternator.power", "W", "turbine power less friction; negative if that falls short"),
    Quantity("alternator.peak_power", "W", "most shaft power that it can absorb at this speed"),
    Quantity("alternator.utilization", "", "power over peak power"),
    Quantity("alternator.voltage", "V", "rms voltage of each phase, open circuit"),
    Quantity("alternator.reactance", "ohm", "inductive reactance of each phase"),
    Quantity("alternator.internal_resistance", "ohm", "of each phase's windings and leads"),
    Quantity("alternator.core_loss", "W", "loss in the ferrite"),
    Quantity("alternator.lead_heat_leak", "W", "heat that six leads conduct from the room"),
    *LOAD_RESULTS,
)


class Fit(NamedTuple):
    """One sum of dimensions, each with its factor, that must be smaller than another."""

    rule: str
    smaller: Mapping[str, float]
    larger: Mapping[str, float]

    def spare(self, values: Mapping[str, Any]) -> Any:
        """The fraction of the larger sum that is left over."""
        inner, outer = (
            sum(factor * values[name] for name, factor in side.items())
            for side in (self.smaller, self.larger)
        )
        return 1 - inner / outer


_HALF_CARTRIDGE = {"bearing.length": 1, "alternator.length": 0.5}
FITS = (
    Fit("the magnet must fit inside the shaft", {"magnet.diameter": 0.5}, {"rotor.radius": 1}),
    Fit("the bore must fit inside the shaft", {"rotor.bore_diameter": 0.5}, {"rotor.radius": 1}),
    Fit("the disk must stand out from the shaft", {"rotor.radius": 1}, {"disk.radius": 1}),
    Fit(
        "the alternator's poles must clear the shaft",
        {"rotor.radius": 1},
        {"magnet.diameter": 0.5, "alternator.gap": 1},
    ),
    Fit("the magnet must lie within the journals", {"magnet.length": 0.5}, _HALF_CARTRIDGE),
    Fit(
        "the bore must end inside the shaft",
        {"rotor.bore_length": 1, "magnet.length": 0.5},
        {"rotor.wheel_length": 1, "seal.length": 1, "rotor.gap_length": 1, **_HALF_CARTRIDGE},
    ),
)


def geometry_problems(values: Mapping[str, float]) -> Iterator[str]:
    """What makes a rotor impossible to build. A name missing from ``values`` is not checked."""
    for fit in FITS:
        names = [*fit.smaller, *fit.larger]
        if all(name in values for name in names) and fit.spare(values) <= 1e-9:
            sizes = ", ".join(f"{name} = {millimetres(values[name])}" for name in names)
            yield f"{fit.rule.capitalize()}, but {sizes}."
