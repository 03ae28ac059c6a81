"""The liquefier as a flowsheet: its named quantities, its checks and its starting point."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo.environ import Var

from cryocycle.core.errors import ConvergenceError, DesignWarning
from cryocycle.core.names import Specification
from cryocycle.flowsheet.cycle import Cycle, Process
from cryocycle.flowsheet.exchangers import check_exchangers
from cryocycle.flowsheet.liquefier.coarse import Balance, ColdBox
from cryocycle.flowsheet.liquefier.estimates import estimates
from cryocycle.flowsheet.liquefier.names import HIGHEST_REDUCED_PRESSURE, is_rated_by_ua
from cryocycle.flowsheet.liquefier.structure import DUTY_TOLERANCE, nears_dome
from cryocycle.flowsheet.liquefier.warm_end import WarmEnd
from cryocycle.flowsheet.liquefier.wiring import Wiring
from cryocycle.flowsheet.plant import Greatest, Least, Rebuild
from cryocycle.flowsheet.wheel import Wheel
from cryocycle.flowsheet.wheel_names import has_wheel
from cryocycle.properties import FluidParameterBlock, check_states, get_fluid, state_margins

#: An optimum may sit on a limit of no wetness, to within this, without a warning.
_DRY = 1e-6
#: An optimisation keeps at least this share of the supply as liquid, and as returning vapour.
_LEAST_SHARE = 1e-4
#: At a given effectiveness nothing else stops an optimum short of a closed pinch and infinite UA,
#: so each difference is kept above this share of the local temperature.
_LEAST_APPROACH = 5e-4


class Liquefier(Cycle):
    """Exchangers and expanders, then a valve and a separator (Brown 1959, Fig 1, extended)."""

    def build(self, fs: Any) -> Mapping[str, Any]:
        spec = self.spec
        # The coarse calculation shapes the model. If it fails, a saved state may still start it.
        self._balance: Balance | None = None
        with contextlib.suppress(ConvergenceError):
            self._balance = ColdBox(spec).solve()
        self._built_for = spec.inputs

        fs.properties = FluidParameterBlock(fluid=spec.fluid)
        self.wiring = wiring = Wiring(spec, fs, self._balance)
        supply, exhaust = wiring.streams["supply"], wiring.streams["return"]
        self.warm_end = WarmEnd(spec, fs, supply, exhaust)
        self.wheels = {
            f"expander{k}": Wheel(expander, str(k))
            for k, expander in wiring.expanders.items()
            if has_wheel(spec.given, str(k))
        }
        quantities = {
            "supply.pressure": supply.pressure,
            "supply.temperature": supply.temperature,
            "supply.flow": supply.flow_mass,
            "exhaust.pressure": exhaust.pressure,
            **self._exchanger_quantities(),
            **self._expander_quantities(fs),
            **self._product_quantities(fs),
        }
        for wheel in self.wheels.values():
            quantities |= wheel.quantities
        return quantities

    def _exchanger_quantities(self) -> dict[str, Any]:
        keys = ("effectiveness", "ua", "duty", "warm_difference", "cold_difference")
        quantities = {}
        for j, hx in self.wiring.exchangers.items():
            for key in (*keys, "hot_pressure_drop", "cold_pressure_drop"):
                quantities[f"hx{j}.{key}"] = hx.component(key)[0]
            quantities[f"hx{j}.pinch"] = Least(hx.differences())
            quantities[f"hx{j}.cells"] = hx.config.cells
        return quantities

    def _expander_quantities(self, fs: Any) -> dict[str, Any]:
        expanders, supply = self.wiring.expanders, self.wiring.streams["supply"]
        fs.expander_fraction = Var(list(expanders), doc="Expander flow over supply flow")

        @fs.Constraint(list(expanders))
        def expander_flow(fs: Any, k: int) -> Any:
            flow = expanders[k].properties_in[0].flow_mass
            return flow == fs.expander_fraction[k] * supply.flow_mass

        quantities: dict[str, Any] = {}
        for k, expander in expanders.items():
            inlet, outlet = expander.properties_in[0], expander.properties_out[0]
            table = {
                "fraction": fs.expander_fraction[k],
                "efficiency": expander.efficiency[0],
                "flow": inlet.flow_mass,
                "power": expander.power[0],
                "isentropic_drop": expander.isentropic_drop[0],
                "inlet_pressure": inlet.pressure,
                "inlet_temperature": inlet.temperature,
                "outlet_pressure": outlet.pressure,
                "outlet_temperature": outlet.temperature,
                "wetness": Greatest([0.0, 1 - outlet.equilibrium_quality]),
            }
            quantities |= {f"expander{k}.{key}": quantity for key, quantity in table.items()}
        return quantities

    def _product_quantities(self, fs: Any) -> dict[str, Any]:
        streams, warm_end = self.wiring.streams, self.warm_end
        liquid, throttled = streams["liquid"], streams["valve inlet"]
        account = self.exergy_account(
            warm_end.suction, warm_end.input_power, vented=["return"], products=["liquid"]
        )
        account["exergy.warm_end"] = account["exergy.warm_end"] - warm_end.recovered
        quantities = {
            "valve.flow": throttled.flow_mass,
            "valve.fraction": throttled.flow_mass / streams["supply"].flow_mass,
            "valve.inlet_temperature": throttled.temperature,
            "valve.quality": fs.separator.quality[0],
            "liquefier.yield": liquid.flow_mass / streams["supply"].flow_mass,
            "liquefier.flow": liquid.flow_mass,
            "liquefier.volume_flow": liquid.flow_vol,
            "liquefier.temperature": liquid.temperature,
            "liquefier.pressure": liquid.pressure,
            "liquefier.liquid_density": liquid.dens_mass,
            "liquefier.specific_work": warm_end.input_power / liquid.flow_mass,
            "liquefier.least_work": warm_end.exergy(liquid),
            "liquefier.figure_of_merit": account["cycle.carnot_fraction"],
            "liquefier.total_ua": sum(hx.ua[0] for hx in self.wiring.exchangers.values()),
        }
        if fs.properties.fluid.name == "hydrogen":
            converted = get_fluid("parahydrogen").bubble_enthalpy(liquid.pressure)
            quantities["liquefier.conversion_heat"] = liquid.enth_mass - converted
        # The separator is reversible, so it has no place in the account.
        del account["exergy.separator"]
        return quantities | account | warm_end.quantities

    def __getitem__(self, name: str) -> Any:
        # The plant chooses the counts of cells that are not given.
        return self.quantities[name] if name.endswith(".cells") else super().__getitem__(name)

    def streams(self) -> Mapping[str, Any]:
        return self.wiring.streams

    def processes(self) -> Sequence[Process]:
        return self.wiring.processes

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        return estimates(spec)

    def initialize(self) -> None:
        if self._balance is None or self._built_for is not self.spec.inputs:
            self._balance, self._built_for = ColdBox(self.spec).solve(), self.spec.inputs
        self.wiring.estimate(self._balance)
        self.warm_end.estimate()

    def verify(self) -> list[DesignWarning]:
        fs = self.model.fs
        fs.separator.check()
        self._check_phases()
        check_states(fs)
        warnings = [*self._check_exchangers(), *self._check_expanders(), *self.warm_end.verify()]
        self.check_balances()
        self.check_exergy()
        return warnings

    def _check_phases(self) -> None:
        """A sweep or an optimisation may have carried a single-phase exchanger up to the dome."""
        for j, hx in self.wiring.exchangers.items():
            last, duty = j == len(self.wiring.exchangers), hx.duty[0].value
            if not hx.config.two_phase and nears_dome(hx.counterflow(), duty, last, margin=0.02):
                raise Rebuild(f"A stream in hx{j} is about to condense.")

    def _check_exchangers(self) -> Iterator[DesignWarning]:
        tolerances = {}
        for j, hx in self.wiring.exchangers.items():
            tolerances[f"hx{j}"] = DUTY_TOLERANCE * abs(hx.duty[0].value)
            # More cells can mend a cross only where the conductance is given.
            if not hx.ua[0].fixed:
                hx.check()
            if j in self.wiring.at_boiling_point and hx.largest_duty.is_wet():
                yield DesignWarning(
                    "effectiveness-ambiguous",
                    f"The cold stream enters hx{j} at {hx.cold_in[0].temperature.value:.5g} K, the "
                    "supply's boiling point, where the largest possible duty jumps by the latent "
                    f"heat. hx{j}.effectiveness refers to a value within that jump. To describe "
                    f"the same exchanger firmly, give hx{j}.ua = {hx.ua[0].value:.5g} W/K.",
                )
        yield from check_exchangers(self, tolerances)

    def _check_expanders(self) -> Iterator[DesignWarning]:
        for k, expander in self.wiring.expanders.items():
            expander.check()
            if (wetness := self[f"expander{k}.wetness"]) > _DRY:
                yield DesignWarning(
                    "turbine-wet",
                    f"The exhaust of expander{k} is {100 * wetness:.3g} % liquid. Its efficiency "
                    "takes no account of that.",
                )
        for wheel in self.wheels.values():
            yield from wheel.verify()

    def margins(self) -> Mapping[str, Any]:
        fs, streams = self.model.fs, self.wiring.streams
        flow, fluid = streams["supply"].flow_mass, fs.properties.fluid
        pressure = streams["liquid"].pressure
        margins = {
            "states stay inside the fluid's range": self._state_margins(),
            "the cycle makes liquid": streams["liquid"].flow_mass / flow - _LEAST_SHARE,
            "vapour returns from the separator": streams["vapour"].flow_mass / flow - _LEAST_SHARE,
            "the valve lowers the pressure": 0.999 - fs.valve.ratioP[0],
            "the separator is below the critical pressure": HIGHEST_REDUCED_PRESSURE * (1 - 1e-6)
            - pressure / fluid.critical_pressure,
        }
        for j, hx in self.wiring.exchangers.items():
            margins[f"hx{j} cools the supply"] = hx.effectiveness[0]
            if not is_rated_by_ua(self.spec.given, j):
                margins[f"the temperatures in hx{j} do not cross"] = _approach_margins(hx)
        for wheel in self.wheels.values():
            margins |= wheel.margins()
        return margins

    def _state_margins(self) -> list[Any]:
        # The saturated vapour sits on the dew line by definition, which is no limit to an optimum.
        wiring = self.wiring
        exchangers = list(wiring.exchangers.values())
        blocks = [
            *(state for hx in exchangers for state in (hx.hot_in, hx.hot_out, hx.cold_out)),
            *(hx.cold_in for hx in exchangers[:-1]),
            *wiring.expanders.values(),
            self.model.fs.separator.properties_in,
            self.model.fs.warm_end,
        ]
        return [margin for block in blocks for margin in state_margins(block)]

    def details(self) -> Mapping[str, Any]:
        """``processes``; ``exchangers``, each one's curves; ``turbines``, each sized wheel's."""
        details = {
            **super().details(),
            "exchangers": {f"hx{j}": hx.curves() for j, hx in self.wiring.exchangers.items()},
        }
        if self.wheels:
            details["turbines"] = {name: wheel.details() for name, wheel in self.wheels.items()}
        return details


def _approach_margins(hx: Any) -> list[Any]:
    least = min(_LEAST_APPROACH, (1 - hx.effectiveness[0].value) / 20)
    nodes = zip(hx.hot.temperature.values(), hx.cold.temperature.values(), strict=True)
    return [100 * (hot / cold - 1 - least) for hot, cold in nodes]
