"""A sized radial turbine inside any flowsheet: its named quantities, checks and drawings."""

from collections.abc import Iterator
from typing import Any

from pyomo.environ import value

from cryocycle.core.errors import DesignWarning
from cryocycle.core.formula import pyomo_unit
from cryocycle.core.maths import smooth_step
from cryocycle.core.names import Role, Specification
from cryocycle.flowsheet.plant import Greatest
from cryocycle.flowsheet.wheel_names import (
    ATTRIBUTES,
    DIMENSIONS,
    RATIOS,
    is_predicted,
    is_rated,
    numbered,
)
from cryocycle.unitmodels.radial_turbine import geometry, similarity
from cryocycle.unitmodels.radial_turbine.mean_line import LOSSES, PLACES
from cryocycle.unitmodels.radial_turbine.section import meridional_section
from cryocycle.unitmodels.radial_turbine.sizing import STATIONS

#: Where each reported state is, by the start of its names.
_STATES = {"nozzle.throat": "throat", "wheel.inlet": "wheel_inlet", "wheel.exit": "wheel_exit"}
_REAL_STATIONS = {name: place for name, place in STATIONS.items() if name != "ideal_inlet"}
#: The least gap between the vanes and the wheel, over its diameter. Assumed.
_LEAST_GAP = 0.005
#: An optimum may sit on a limit, to within this relative tolerance, without a warning.
_SLACK = 1e-5
#: Where the losses are trusted. All are assumed, since their sources state none.
_TRUSTED = {
    "wheel.reynolds": (2e4, 2.5e6, "over ten times from that at which the passage loss is known"),
    "turbine.velocity_ratio": (0.5, 0.9, "far from those at which the losses were compared"),
    "wheel.incidence": (-45.0, 45.0, "so the flow would separate from the blades"),
}
#: The Mach number up to which the lack of a shock loss is taken not to matter.
_SHOCK_FREE = 1.1
#: The shroud clearance, over the inlet width, above which the gap at the inlet would count too.
_WIDEST_CLEARANCE = 0.25


def radial_design(spec: Specification, suffix: str = "") -> dict[str, Any] | None:
    """The ``radial_design`` option of a ``Turboexpander``: None if the case does not size it."""
    if numbered("wheel.blades", suffix) not in spec:
        return None

    def is_input(name: str) -> bool:
        return spec.quantities[numbered(name, suffix)].role is not Role.RESULT

    predicted = is_predicted(spec.given, suffix)
    options = {"predicted": True, "rated": is_rated(spec.given, suffix)} if predicted else {}
    candidates = RATIOS if predicted else DIMENSIONS
    dimensions = [ATTRIBUTES[name] for name in candidates if is_input(name)]
    return options | {
        "suffix": suffix,
        "dimensions": dimensions,
        "blades": spec[numbered("wheel.blades", suffix)],
        "vanes": spec[numbered("nozzle.vanes", suffix)],
    }


def _liquid_fraction(state: Any) -> Any:
    """The fraction of liquid by mass. Above the critical pressure there is none, however dense."""
    critical = state.params.fluid.critical_pressure
    headroom = (critical - state.pressure / pyomo_unit("Pa")) / (critical or 1.0)
    return (1 - state.vapor_frac) * smooth_step(headroom, 1e-4)


class Wheel:
    """The ``stage`` of a turboexpander, under the names of ``wheel_names``."""

    def __init__(self, expander: Any, suffix: str = "") -> None:
        self.expander, self.stage, self.suffix = expander, expander.stage, suffix
        stage, station = self.stage, self.stage.station
        fluid = expander.package().fluid
        self.predicted = expander.is_predicted
        self._places = PLACES if self.predicted else _REAL_STATIONS
        names = {
            name: stage.component(attribute)
            for name, attribute in ATTRIBUTES.items()
            if attribute not in ("blades", "vanes") and stage.component(attribute) is not None
        }
        for prefix, place in _STATES.items():
            names[f"{prefix}_pressure"] = station[place].pressure
            names[f"{prefix}_temperature"] = station[place].temperature
            names[f"{prefix}_density"] = station[place].dens_mass
        leaving = station["wheel_exit"]
        self._wetness = {place: _liquid_fraction(station[n]) for n, place in self._places.items()}
        nozzle = "nozzle.exit_mach" if self.predicted else "nozzle.throat_mach"
        self._machs = (nozzle, "wheel.inlet_mach", "wheel.exit_mach")
        names["wheel.max_mach"] = Greatest([names[name] for name in self._machs])
        names["wheel.wetness"] = Greatest(self._wetness.values())
        if self.predicted:
            names |= {f"loss.{name}": stage.loss[name] for name in LOSSES}
        else:
            del names["turbine.velocity_ratio"]
            names["wheel.volume_ratio"] = station["exhaust"].dens_mass / leaving.dens_mass
            names["diffuser.exit_temperature"] = station["exhaust"].temperature
        if fluid.condenses:
            names["wheel.dew_margin"] = leaving.enth_mass - leaving.enth_mass_dew
        self.quantities = {self._name(name): quantity for name, quantity in names.items()}

    def _name(self, name: str) -> str:
        return numbered(name, self.suffix)

    def _number(self, name: str) -> float:
        return float(value(self.quantities[self._name(name)]))

    def _is(self, name: str, unit: str = "") -> str:
        """A name and its value, for a message."""
        number = self._number(name) * (1e3 if unit == "mm" else 1)
        return f"{self._name(name)} is {number:.3g} {unit}".strip()

    def margins(self) -> dict[str, Any]:
        """What keeps an optimisation among the stages that can exist."""
        stage, wheel = self.stage, self._name("wheel")
        vanes = {
            f"the vanes of {wheel} turn the flow": stage.vane_loading - 0.01,
            f"the vanes of {wheel} have a stagger": (stage.stagger - 0.1) / 45,
        }
        if self.predicted:
            return (vanes if stage.zweifel_number.fixed else {}) | self._predicted_margins(wheel)
        throat = stage.station["throat"]
        return vanes | {
            f"the nozzle ring of {wheel} does not choke": 0.95
            - stage.throat_meridional_velocity / throat.speed_sound,
            f"the diffuser of {wheel} does not choke": 0.95 - stage.exhaust_mach,
        }

    def _predicted_margins(self, wheel: str) -> dict[str, Any]:
        stage = self.stage
        margins = {
            f"{wheel} gives power": stage.efficiency - 0.01,
            f"the nozzle ring of {wheel} does not choke": 0.95 - stage.radial_mach,
            f"the diameters of {wheel} nest": [
                0.99 - stage.hub_ratio,
                0.99 - stage.tip_ratio,
                stage.throat_diameter_ratio - 1,
            ],
            f"{wheel} has a passage": [
                stage.passage_length / stage.diameter - 0.01,
                0.9 - stage.edge_coefficient,
            ],
        }
        if not stage.config.rated:
            margins[f"the exit of {wheel} does not choke"] = 0.95 - stage.axial_mach
        return margins

    def verify(self) -> list[DesignWarning]:
        """Refuse a stage that cannot exist, and warn of one that would not work as assumed."""
        self.stage.check()
        efficiency = self._range_faults() if self.predicted else self._assumption_faults()
        checks = (self._geometry_faults(), self._flow_faults(), self._work_faults(), efficiency)
        return [DesignWarning(code, message) for faults in checks for code, message in faults]

    def _geometry_faults(self) -> Iterator[tuple[str, str]]:
        stage, name = self.stage, self._name
        gap = value(stage.vane_clearance / stage.diameter)
        widen = (
            f"Use more {name('nozzle.vanes')} or a larger {name('nozzle.throat_diameter_ratio')}."
        )
        if gap <= 0:
            yield (
                "vanes-overlap-wheel",
                f"The vanes reach inside the wheel, so it cannot be built: "
                f"{self._is('nozzle.bore', 'mm')} and {self._is('nozzle.clearance', 'mm')}. "
                + widen,
            )
        elif gap < _LEAST_GAP * (1 - _SLACK):
            yield (
                "vane-gap-small",
                f"{self._is('nozzle.clearance', 'mm')}, under {_LEAST_GAP:.1%} of the wheel's "
                f"diameter, which leaves little room to run. {widen}",
            )
        if value(stage.nozzle_height_ratio) > 1 + _SLACK:
            yield (
                "nozzle-taller-than-wheel",
                f"{self._is('nozzle.height', 'mm')} but {self._is('wheel.inlet_width', 'mm')}, "
                "so part of the jet would miss the blades.",
            )
        hub = geometry.open_circumference(stage.hub_diameter, stage.blades, stage.blade_thickness)
        if value(hub) <= 0:
            yield (
                "blades-merge-at-hub",
                f"{self._is('wheel.hub_diameter', 'mm')}, too small for {value(stage.blades):g} "
                f"blades when {self._is('wheel.blade_thickness', 'mm')}.",
            )
        if value(stage.diffuser_length) < 0:
            yield (
                "diffuser-narrows",
                f"{self._is('diffuser.exit_diameter', 'mm')} but "
                f"{self._is('diffuser.throat_diameter', 'mm')}, so the cone is no diffuser. "
                "Raise the exit diameter, or leave it out so that it scales with the wheel.",
            )

    def _flow_faults(self) -> Iterator[tuple[str, str]]:
        stage, wheel = self.stage, self._name("wheel")
        limit = (_SHOCK_FREE if self.predicted else 1) + _SLACK
        fast = [self._is(name) for name in self._machs if self._number(name) > limit]
        if fast:
            yield (
                "station-supersonic",
                f"The flow is supersonic: {', '.join(fast)}. Shock losses are not modelled.",
            )
        axial = value(stage.exit_velocity / stage.station["wheel_exit"].speed_sound)
        if self.predicted and axial > 0.999:
            yield (
                "wheel-exit-choked",
                f"The gas leaves {wheel} axially at the speed of sound, so a lower exhaust "
                "pressure gives no more power.",
            )
        elif axial > 1:
            yield (
                "wheel-exit-choked",
                f"The gas would leave {wheel} at an axial Mach number of {axial:.3g}, which a real "
                f"wheel cannot pass. Raise {self._name('wheel.specific_diameter')} or thin the "
                "blades.",
            )
        liquid = {place: value(part) for place, part in self._wetness.items()}
        wet = [f"{part:.2%} at the {place}" for place, part in liquid.items() if part > _SLACK]
        if wet:
            yield (
                "station-wet",
                f"The flow through {wheel} holds liquid: {', '.join(wet)}. Droplets cost "
                "efficiency and erode blades; neither is modelled.",
            )

    def _range_faults(self) -> Iterator[tuple[str, str]]:
        stage, reasons = self.stage, []
        for name, (low, high, why) in _TRUSTED.items():
            if not low - _SLACK * abs(low) <= self._number(name) <= high * (1 + _SLACK):
                reasons.append(f"{self._is(name)}, outside {low:g} to {high:g}, {why}")
        if value(stage.shroud_clearance / stage.inlet_width) > _WIDEST_CLEARANCE * (1 + _SLACK):
            reasons.append(
                f"{self._is('wheel.shroud_clearance', 'mm')} but "
                f"{self._is('wheel.inlet_width', 'mm')}, and leakage at the inlet is not counted"
            )
        ideal = max(1 - value(stage.diffuser_throat / stage.exit_diameter) ** 4, 0)
        if stage.recovery.value > ideal + _SLACK:
            reasons.append(
                f"{self._is('diffuser.recovery')}, but a perfect cone of these diameters would "
                f"recover {ideal:.2g}"
            )
        for reason in reasons:
            yield "loss-range", f"The predicted efficiency is doubtful: {reason}."

    def _assumption_faults(self) -> Iterator[tuple[str, str]]:
        stage, station = self.stage, self.stage.station
        efficiency = value(self.expander.efficiency[0])
        if value(stage.euler_efficiency) < efficiency * (1 - _SLACK):
            yield (
                "efficiency-unreachable",
                f"{self._is('wheel.euler_efficiency')}, so the velocity triangles cannot give the "
                f"assumed efficiency of {efficiency:.3g}. Lower that, or raise the product of "
                "specific speed and specific diameter.",
            )
        elif value(station["wheel_exit"].entr_mass) < value(station["wheel_inlet"].entr_mass):
            yield (
                "efficiency-unreachable",
                f"{self._is('nozzle.efficiency')}, so the nozzle alone loses more than the "
                f"assumed efficiency of {efficiency:.3g} allows the whole turbine.",
            )
        low, high = similarity.radial_range(efficiency)
        if not low * (1 - _SLACK) <= value(stage.specific_speed) <= high * (1 + _SLACK):
            yield (
                "specific-speed-range",
                f"{self._is('wheel.specific_speed')}, outside the {low:.2g} to {high:.2g} that "
                "suits a radial turbine, so the assumed efficiency is doubtful.",
            )

    def _work_faults(self) -> Iterator[tuple[str, str]]:
        stage, station = self.stage, self.stage.station
        if value(station["wheel_inlet"].pressure) < value(station["wheel_exit"].pressure):
            yield (
                "negative-reaction",
                f"The pressure rises through the wheel: {self._is('wheel.inlet_pressure', 'Pa')} "
                f"and {self._is('wheel.exit_pressure', 'Pa')}. Lower the specific speed or "
                "diameter.",
            )
        if value(stage.tip_speed) > similarity.CONVENTIONAL_TIP_SPEED * (1 + _SLACK):
            yield (
                "tip-speed-high",
                f"{self._is('wheel.tip_speed', 'm/s')}, above the "
                f"{similarity.CONVENTIONAL_TIP_SPEED:g} m/s of conventional wheels. Check its "
                "stress, or use more stages.",
            )

    def details(self) -> dict[str, Any]:
        """What the figures need, in SI.

        ``triangles`` gives the ``blade`` speed and the ``meridional`` and ``swirl`` parts of the
        absolute velocity at each place. ``section`` is the ``meridional_section``. ``vane_ring``
        gives the vanes in plan, angles in degrees. ``stations`` gives the static states in the
        order of flow.
        """
        stage = self.stage

        def triangle(blade: Any, meridional: Any, swirl: Any) -> dict[str, float]:
            return {"blade": value(blade), "meridional": value(meridional), "swirl": value(swirl)}

        def leaving(blade: Any) -> dict[str, float]:
            vortex = value(stage.exit_swirl * stage.exit_mean_speed) if self.predicted else 0.0
            # Round-off would otherwise show as a swirl.
            return triangle(blade, stage.exit_velocity, round(vortex / value(blade), 6) + 0.0)

        swirl = stage.inlet_swirl if self.predicted else stage.tip_speed
        states = {place: stage.station[name].state() for name, place in self._places.items()}
        ring = ("bore", "throat_circle", "throat_width", "throat_angle", "chord", "stagger")
        return {
            "triangles": {
                "inlet": triangle(stage.tip_speed, stage.inlet_meridional_velocity, swirl),
                "exit tip": leaving(stage.exit_tip_speed),
                "exit mean": leaving(stage.exit_mean_speed),
                "exit hub": leaving(stage.exit_hub_speed),
            },
            "section": meridional_section(stage),
            "vane_ring": {name: value(stage.component(name)) for name in ("vanes", *ring)},
            "stations": {
                place: {
                    key: getattr(state, key)
                    for key in ("pressure", "temperature", "enthalpy", "entropy", "quality")
                }
                for place, state in states.items()
            },
        }
