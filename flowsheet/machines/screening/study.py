"""The ``screen`` study: Brown's (1959) criteria, for each expander of a case."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import DesignWarning, NoSolutionError, StateError
from cryocycle.core.names import Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.machines.screening.duties import Duty, duties, table_number
from cryocycle.flowsheet.machines.screening.expansion import Expansion
from cryocycle.flowsheet.machines.screening.names import DEFAULTS, RESULTS, SCREEN_INPUTS
from cryocycle.flowsheet.wheel_names import numbered
from cryocycle.unitmodels.radial_turbine import similarity
from cryocycle.unitmodels.radial_turbine.isentrope import sound_speed


def screen(spec: Specification) -> Solution:
    """Screen every expander. A result that has no meaning for one is left out."""
    case = duties(spec)
    options = spec.table("screen")
    if "liquefier.yield" in case.values:
        options.setdefault("yield", case.values["liquefier.yield"])
    # The speed of each expander is among its results.
    shared = {key: value for key, value in DEFAULTS.items() if key != "speed"} | options
    shared.setdefault("twin_fluid", _usual_twin(spec.fluid))
    values = {f"screen.{key}": value for key, value in shared.items()}
    quantities = {q.name: q for q in SCREEN_INPUTS if q.name in values}
    warnings = list(case.warnings)
    for duty in case.expanders:
        screening = _Screening(duty, options, case.values.get("liquefier.liquid_density"))
        warnings += screening.warnings
        for quantity in RESULTS:
            if screening.values.get(quantity.name) is not None:
                name = screening.name(quantity.name)
                values[name] = screening.values[quantity.name]
                quantities[name] = replace(quantity, name=name)
    return Solution({name: values[name] for name in quantities}, quantities, tuple(warnings))


def _usual_twin(fluid: str) -> str:
    return "hydrogen" if fluid == "nitrogen" else "nitrogen"


class _Screening:
    """The values of ``RESULTS`` for one expander, and its warnings."""

    def __init__(self, duty: Duty, options: Mapping[str, Any], liquid_density: float | None):
        self._duty, self._options, self._liquid_density = duty, options, liquid_density
        numbers = {key: value for key, value in options.items() if key in DEFAULTS}
        if duty.speed is not None:
            numbers.setdefault("speed", duty.speed)
        try:
            self._expansion = Expansion(
                duty.inlet, duty.pressure, duty.efficiency, duty.flow, **numbers
            )
        except StateError as error:
            raise NoSolutionError(f"{duty.table} would leave the fluid's range. {error}") from error
        self.warnings: list[DesignWarning] = []
        self.values: dict[str, Any] = {}
        parts: dict[str, Callable[[], dict[str, Any]]] = {
            "duty": self._head,
            "number of stages": self._stages,
            "critical flow": self._critical,
            "single stage": self._single_stage,
            "capacity": self._capacity,
            "twin": self._twin,
            "losses": self._losses,
        }
        for part, compute in parts.items():
            check_deadline()
            try:
                self.values |= compute()
            except StateError as error:
                self._warn("not-screened", f"has no result for its {part}. {error}")

    def name(self, name: str) -> str:
        table, _, key = name.partition(".")
        if table == "expander":
            return f"{self._duty.table}.{key}"
        return numbered(name, table_number(self._duty.table))

    def _warn(self, code: str, predicate: str) -> None:
        self.warnings.append(DesignWarning(code, f"{self._duty.table} {predicate}"))

    def _head(self) -> dict[str, Any]:
        e = self._expansion
        if e.machine != "radial":
            low, high = similarity.RADIAL_SPECIFIC_SPEEDS
            self._warn(
                "radial-unsuited",
                f"has a specific speed of {e.specific_speed:.3g} at {e.options['speed']:.4g} "
                f"rev/s, outside the {low:g} to {high:g} of a radial turbine. Use another "
                f"speed, or a machine of the {e.machine} type.",
            )
        if e.outlet.quality is not None and e.outlet.wet:
            self._warn("exhaust-wet", f"exhausts {1 - e.outlet.quality:.2%} of liquid by mass.")
        dry_efficiency = None
        if e.ideal.wet and e.inlet.enthalpy > e.ideal.vapour.enthalpy:
            dry_efficiency = (e.inlet.enthalpy - e.ideal.vapour.enthalpy) / e.head
        return {
            "expander.flow": e.flow,
            "expander.speed": e.options["speed"],
            "expander.head": e.head,
            "expander.spouting_velocity": e.spouting_velocity,
            "expander.specific_speed": e.specific_speed,
            "expander.machine": e.machine,
            "expander.inlet_density": e.inlet.density,
            "expander.inlet_sound_speed": sound_speed(e.inlet),
            "expander.outlet_temperature": e.outlet.temperature,
            "expander.outlet_density": e.outlet.density,
            "expander.outlet_quality": e.outlet.quality,
            "expander.ideal_temperature": e.ideal.temperature,
            "expander.ideal_quality": e.ideal.quality,
            "expander.dry_efficiency": dry_efficiency,
        }

    def _stages(self) -> dict[str, Any]:
        e = self._expansion
        stages = e.stages()
        if stages > 1:
            self._warn(
                "needs-more-stages",
                f"cannot take its head of {e.head / 1e3:.4g} kJ/kg in one stage within "
                f"{e.options['tip_speed']:g} m/s and Mach {e.options['mach_limit']:g} "
                f"(screen.tip_speed and screen.mach_limit). It needs {stages}.",
            )
        return {"expander.stages": stages}

    def _critical(self) -> dict[str, Any]:
        jet = self._expansion.critical_jet()
        return {
            "critical.pressure_ratio": self._duty.inlet.pressure / jet.state.pressure,
            "critical.velocity": jet.velocity,
            "critical.temperature": jet.state.temperature,
            "critical.mass_flux": jet.mass_flux,
        }

    def _single_stage(self) -> dict[str, Any]:
        e = self._expansion
        ideal = e.radial_jet()
        values = {
            "stage.tip_speed": e.radial_tip_speed,
            "stage.diameter": e.diameter,
            "stage.jet_velocity": ideal.velocity,
            "stage.jet_mach": ideal.mach,
            "stage.ideal_jet_density": ideal.state.density,
            "stage.jet_density": e.radial_jet(e.options["nozzle_loss"]).state.density,
        }
        limit = e.options["tip_speed"]
        if limit < e.radial_tip_speed and (jet := e.jet(limit)):
            values |= {"stage.limited_velocity": jet.velocity, "stage.limited_mach": jet.mach}
        return values

    def _capacity(self) -> dict[str, Any]:
        e = self._expansion
        fraction = self._options.get("fraction", self._duty.fraction or 1.0)
        (low, high), least = e.radial_flows(), e.least_flow()
        values = {
            "capacity.radial_least_flow": low,
            "capacity.radial_greatest_flow": high,
            "capacity.least_flow": least,
            "capacity.least_total_flow": least / fraction,
        }
        if "yield" in self._options:
            density = self._liquid_density or (
                e.inlet.fluid.saturation(pressure=similarity.ATMOSPHERE).liquid.density
            )
            liquid = self._options["yield"] / (fraction * density)
            flows = {
                "present": e.flow,
                "radial_least": low,
                "radial_greatest": high,
                "least": least,
            }
            values |= {f"capacity.{key}": flow * liquid for key, flow in flows.items()}
        return values

    def _twin(self) -> dict[str, Any]:
        inlet = self._duty.inlet
        asked = self._options.get("twin_fluid")
        try:
            temperature, pressure = similarity.reduced_state(inlet)
            twin = similarity.corresponding_state(inlet, asked or _usual_twin(inlet.fluid.name))
        except StateError:
            # Most helium expanders are too far above their critical point to have a twin.
            if asked:
                raise
            return {}
        return {
            "twin.reduced_temperature": temperature,
            "twin.reduced_pressure": pressure,
            "twin.temperature": twin.temperature,
            "twin.pressure": twin.pressure,
            "twin.sound_speed": sound_speed(twin),
            "twin.output_ratio": (sound_speed(inlet) / sound_speed(twin)) ** 2,
        }

    def _losses(self) -> dict[str, Any]:
        e = self._expansion
        losses = e.losses()
        total = sum(losses.values())
        if total > 1 - e.efficiency:
            largest = max(losses, key=losses.__getitem__)
            self._warn(
                "losses-exceed-assumption",
                f"would lose about {total:.0%} of its isentropic power as one radial stage, most "
                f"of it in {self.name(f'loss.{largest}')}. Its assumed efficiency of "
                f"{e.efficiency:.3g} allows only {1 - e.efficiency:.0%}.",
            )
        return {f"loss.{key}": loss for key, loss in (losses | {"total": total}).items()}
