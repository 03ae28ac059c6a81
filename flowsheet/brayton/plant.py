"""The reverse-Brayton stage: recuperator, turbine, seal and load in one loop."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pyomo.environ import Constraint, TransformationFactory, Var
from pyomo.network import Arc

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.names import Specification
from cryocycle.flowsheet import hardware_names
from cryocycle.flowsheet.brayton.coarse import Machine, Stage
from cryocycle.flowsheet.brayton.estimates import estimates
from cryocycle.flowsheet.brayton.hardware import Hardware
from cryocycle.flowsheet.brayton.names import has_curve, stack_rates
from cryocycle.flowsheet.brayton.sized_wheel import BraytonWheel
from cryocycle.flowsheet.cycle import Cycle, Process
from cryocycle.flowsheet.exchangers import check_exchangers
from cryocycle.flowsheet.off_design import expander_options
from cryocycle.flowsheet.plant import Least, Rebuild
from cryocycle.properties import FluidParameterBlock, check_states, get_fluid, state_margins
from cryocycle.unitmodels import LoadExchanger, Recuperator, Turboexpander

#: The recuperator's duty must be right to this share of the turbine's power. The load temperature
#: then has about the same relative error.
_DUTY_TOLERANCE = 5e-4


class BraytonPlant(Cycle):
    """The stage of Fraser (2006), chapter 5. The compressor lies outside it."""

    def build(self, fs: Any) -> Mapping[str, Any]:
        spec = self.spec
        rates = stack_rates(spec.given)
        fs.properties = FluidParameterBlock(fluid=spec.fluid, two_phase=spec["cycle.phases"] == 2)
        fs.recuperator = Recuperator(
            property_package=fs.properties,
            cells=spec["recuperator.cells"],
            has_axial_conduction="recuperator.axial_heat" in spec.quantities,
            stack_rates=rates,
        )
        fs.turbine = Turboexpander(property_package=fs.properties, **expander_options(spec))
        self.wheel = BraytonWheel(fs) if fs.turbine.config.radial_design else None
        fs.load = LoadExchanger(
            property_package=fs.properties, has_conductance="load.conductance" in spec
        )
        supply, exhaust = fs.recuperator.hot_in[0], fs.recuperator.cold_out[0]
        fs.pressure_ratio = Var(doc="Supply pressure over that of the returning gas")
        fs.compression = Constraint(expr=supply.pressure == fs.pressure_ratio * exhaust.pressure)
        self.hardware = Hardware(
            spec, fs, supply=supply, exhaust_pressure=fs.turbine.properties_out[0].pressure
        )
        self.seal = fs.component("seal")
        self._connect(fs)
        machine = self.hardware.quantities | (self.wheel.quantities if self.wheel else {})
        return self._cycle_quantities(fs) | machine | self._exergy(fs)

    def _connect(self, fs: Any) -> None:
        fs.to_turbine = Arc(source=fs.recuperator.hot_side_outlet, destination=fs.turbine.inlet)
        if self.seal is not None:
            fs.to_seal = Arc(source=fs.turbine.outlet, destination=fs.seal.inlet)
        fs.to_load = Arc(source=(self.seal or fs.turbine).outlet, destination=fs.load.inlet)
        fs.to_return = Arc(source=fs.load.outlet, destination=fs.recuperator.cold_side_inlet)
        TransformationFactory("network.expand_arcs").apply_to(self.model)

    def _cycle_quantities(self, fs: Any) -> dict[str, Any]:
        supply, exhaust = fs.recuperator.hot_in[0], fs.recuperator.cold_out[0]
        quantities = {
            "supply.pressure": supply.pressure,
            "supply.temperature": supply.temperature,
            "supply.flow": supply.flow_mass,
            "supply.pressure_ratio": fs.pressure_ratio,
            "exhaust.pressure": exhaust.pressure,
            "exhaust.temperature": exhaust.temperature,
            "recuperator.pinch": Least(fs.recuperator.differences()),
            "turbine.inlet_temperature": fs.turbine.properties_in[0].temperature,
            "turbine.outlet_temperature": fs.turbine.properties_out[0].temperature,
        }
        # The other names of these tables are those of the units' own variables.
        for name in self.spec.quantities:
            table, _, key = name.partition(".")
            if table in ("recuperator", "turbine", "load"):
                variable = fs.component(table).component(key)
                if variable is not None:
                    quantities[name] = variable[0]
        return quantities

    def _exergy(self, fs: Any) -> dict[str, Any]:
        """The input is the work of an ideal compressor, isothermal at the supply temperature."""
        supply, exhaust = fs.recuperator.hot_in[0], fs.recuperator.cold_out[0]
        fs.suction = fs.properties.build_state_block(fs.time, defined_state=True)
        suction = fs.suction[0]
        fs.suction_flow = Constraint(expr=suction.flow_mass == supply.flow_mass)
        fs.suction_pressure = Constraint(expr=suction.pressure == exhaust.pressure)
        fs.suction_temperature = Constraint(expr=suction.temperature == supply.temperature)
        work = supply.flow_mass * (
            supply.enth_mass
            - suction.enth_mass
            - supply.temperature * (supply.entr_mass - suction.entr_mass)
        )
        vented = ["return"] if self.seal is None else ["return", "leak"]
        return self.exergy_account(suction, work, vented=vented)

    def streams(self) -> Mapping[str, Any]:
        fs = self.model.fs
        streams = {
            "supply": fs.recuperator.hot_in[0],
            "turbine inlet": fs.turbine.properties_in[0],
            "turbine exhaust": fs.turbine.properties_out[0],
        }
        if self.seal is not None:
            streams["leak"] = fs.seal.properties_leak[0]
            streams["after seal"] = fs.seal.properties_out[0]
        streams["load outlet"] = fs.load.properties_out[0]
        streams["return"] = fs.recuperator.cold_out[0]
        return streams

    def processes(self) -> list[Process]:
        fs = self.model.fs
        through_recuperator = (("supply", "turbine inlet"), ("load outlet", "return"))
        expansion = (("turbine inlet", "turbine exhaust"),)
        processes = [
            Process("recuperator", "exchanger", through_recuperator),
            Process("turbine", "expander", expansion, work=fs.turbine.power[0]),
        ]
        coldest = "turbine exhaust"
        if self.seal is not None:
            paths = ((coldest, "after seal"), (coldest, "leak"))
            processes.append(Process("seal", "seal", paths, heat=fs.seal.heat_duty[0]))
            coldest = "after seal"
        warming, load = ((coldest, "load outlet"),), fs.load
        return [*processes, Process("load", "load", warming, load.duty[0], load.temperature[0])]

    def _stage(self, values: Mapping[str, Any]) -> Stage:
        """The coarse calculation at ``values``, with this plant's hardware."""
        fs = self.model.fs
        stage = Stage(
            fs.properties.fluid, self.wheel.coarse_inputs(values) if self.wheel else values
        )
        fs.recuperator.hot_in[0].estimate()
        fs.turbine.properties_out[0].pressure.set_value(stage.exhaust_pressure)
        self.hardware.prepare()
        rates = stack_rates(self.spec.given)

        def rate_stack(*conditions: float) -> dict[str, float]:
            if not rates:
                return {}
            rated = zip(
                ("ua", "axial_resistance"), fs.recuperator.stack.rating(*conditions), strict=True
            )
            return {f"recuperator.{key}": number for key, number in rated if key in rates}

        tip_speed = self.hardware.tip_speed() if has_curve(self.spec.given) else None
        stage.machine = Machine(tip_speed, self.hardware.seal_losses, rate_stack)
        return stage

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        switches = (hardware_names.has_seal, hardware_names.has_stack, has_curve)
        if not any(switch(spec.given) for switch in switches):
            return estimates(spec, lambda values: Stage(get_fluid(spec.fluid), values))

        # Hardware is rated by its own units, so it needs a model, though one cell will do.
        plants: list[BraytonPlant] = []

        def stage_at(values: Mapping[str, Any]) -> Stage:
            trial = spec.natural({name: values.get(name, 1.0) for name in spec.free})
            if not plants:
                plants.append(cls(trial.changed({"recuperator.cells": 1})))
            plants[0].fix_inputs(trial.inputs)
            return plants[0]._stage(values)

        return estimates(spec, stage_at)

    def initialize(self) -> None:
        fs = self.model.fs
        point = self._stage({name: self[name] for name in self.spec.inputs}).solve()
        if point.condenses:
            self._allow_liquid()

        # The loop is torn at the recuperator's cold inlet, which the coarse calculation gives.
        cold = point.profile.exchanger.cold
        fs.recuperator.cold_in[0].assign(
            flow_mass=cold.flow, pressure=cold.pressure, enthalpy=cold.enthalpy
        )
        fs.recuperator.estimate()
        if self.wheel:
            self.wheel.prepare(point.results["turbine.isentropic_drop"])
        upstream = fs.recuperator.hot_out[0]
        for unit in (fs.turbine, self.seal, fs.load):
            if unit is not None:
                unit.properties_in[0].assign(upstream.state(), flow_mass=upstream.flow_mass.value)
                unit.estimate()
                upstream = unit.properties_out[0]
        self.hardware.finish()
        fs.suction[0].assign(
            flow_mass=self["supply.flow"],
            pressure=self["exhaust.pressure"],
            temperature=self["supply.temperature"],
        )

    def _allow_liquid(self) -> None:
        if self.spec["cycle.phases"] == 2:
            return
        message = f"The {self.spec.fluid} would condense at the cold end."
        if "cycle.phases" in self.spec.given:
            raise NoSolutionError(f"{message} Add load, or set cycle.phases = 2 to allow liquid.")
        raise Rebuild(message, {"cycle.phases": 2})

    def verify(self) -> list[DesignWarning]:
        fs = self.model.fs
        fluid = fs.properties.fluid
        for state in (fs.turbine.properties_in[0], fs.turbine.properties_isentropic[0]):
            pressure = state.pressure.value
            below_critical = pressure < fluid.critical_pressure
            if below_critical and state.enth_mass.value < fluid.dew_enthalpy(pressure):
                self._allow_liquid()
        check_states(fs)
        fs.turbine.check()
        cooling = max(self["turbine.power"], 1e-4 * self["recuperator.duty"])
        warnings = check_exchangers(self, {"recuperator": _DUTY_TOLERANCE * cooling})
        self.check_balances()
        self.check_exergy()
        exhaust = fs.turbine.properties_out[0]
        pressure = exhaust.pressure.value
        if pressure < fluid.critical_pressure and evaluate(exhaust.equilibrium_quality) < 1:
            liquid = min(1 - evaluate(exhaust.equilibrium_quality), 1)
            message = (
                f"The gas condenses in the turbine: its exhaust is {100 * liquid:.3g} % liquid at "
                f"{exhaust.temperature.value:.4g} K. The efficiency takes no account of that."
            )
            warnings.append(DesignWarning("turbine-wet", message))
        return warnings + self.hardware.verify() + (self.wheel.verify() if self.wheel else [])

    def undefined(self) -> Collection[str]:
        return self.hardware.undefined()

    def margins(self) -> Mapping[str, Any]:
        fs = self.model.fs
        return {
            "states stay inside the fluid's range": state_margins(fs),
            "the recuperator cools the supply": fs.recuperator.effectiveness[0],
            "the turbine gives power": fs.turbine.efficiency[0],
            **self.hardware.margins(),
            **(self.wheel.margins() if self.wheel else {}),
        }

    def details(self) -> Mapping[str, Any]:
        """``processes``, the hardware's own, and ``exchangers``: the recuperator's curves.

        With a sized wheel, ``turbines`` holds its ``Wheel.details`` under ``turbine``.
        """
        exchangers = {"recuperator": self.model.fs.recuperator.curves()}
        turbines = {"turbines": {"turbine": self.wheel.details()}} if self.wheel else {}
        return {
            **super().details(),
            "exchangers": exchangers,
            **self.hardware.details(),
            **turbines,
        }
