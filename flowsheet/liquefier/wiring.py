"""The liquefier's units, the arcs between them, and their first values."""

from collections.abc import Mapping
from typing import Any

from idaes.models.unit_models.mixer import Mixer, MomentumMixingType
from idaes.models.unit_models.pressure_changer import PressureChanger, ThermodynamicAssumption
from idaes.models.unit_models.separator import EnergySplittingType, Separator
from pyomo.environ import TransformationFactory, value
from pyomo.network import Arc

from cryocycle.core.names import Specification
from cryocycle.flowsheet.cycle import Process
from cryocycle.flowsheet.liquefier.coarse import Balance
from cryocycle.flowsheet.liquefier.layout import Layout
from cryocycle.flowsheet.liquefier.structure import exchanger_options, has_wet_limit
from cryocycle.flowsheet.off_design import expander_options
from cryocycle.unitmodels import PhaseSeparator, Recuperator, Turboexpander


class Wiring:
    """Adds ``hx1``, ``splitter1``, ``expander1``, ``mixer1``, ..., ``valve`` and ``separator``.

    Attributes:
        streams: The state of each stream, down the high-pressure side and back up the return.
        processes: The units, from the warm end down.
        at_boiling_point: The exchangers whose cold inlet is at the supply's boiling point.
    """

    def __init__(self, spec: Specification, fs: Any, balance: Balance | None) -> None:
        self.fs, self.layout = fs, Layout.of(spec.given)
        self._stock = {
            "property_package": fs.properties,
            "property_package_args": {"two_phase": True},
        }
        self.at_boiling_point = [
            j for j in self.layout.exchangers if has_wet_limit(spec, balance, j)
        ]
        self.exchangers, self.splitters, self.expanders, self.mixers = {}, {}, {}, {}
        for j in self.layout.exchangers:
            options = exchanger_options(spec, balance, j)
            options["has_wet_limit"] = j in self.at_boiling_point
            self.exchangers[j] = self._add(
                f"hx{j}", Recuperator(property_package=fs.properties, **options)
            )
        for k in self.layout.expanders:
            self.splitters[k] = self._add(f"splitter{k}", self._splitter())
            self.expanders[k] = self._add(
                f"expander{k}",
                Turboexpander(
                    property_package=fs.properties,
                    two_phase=True,
                    **expander_options(spec, str(k)),
                ),
            )
            self.mixers[k] = self._add(f"mixer{k}", self._mixer())
        fs.valve = PressureChanger(
            compressor=False,
            thermodynamic_assumption=ThermodynamicAssumption.adiabatic,
            **self._stock,
        )
        fs.separator = PhaseSeparator(property_package=fs.properties)
        self._connect()
        self.streams, self.processes = self._name_streams()

    def _add(self, name: str, unit: Any) -> Any:
        self.fs.add_component(name, unit)
        return unit

    def _splitter(self) -> Any:
        # Equal temperatures, the default, would not fix the outlets' states if they were wet.
        return Separator(
            outlet_list=["onward", "drawn"],
            energy_split_basis=EnergySplittingType.equal_molar_enthalpy,
            **self._stock,
        )

    def _mixer(self) -> Any:
        return Mixer(
            inlet_list=["returning", "exhaust"],
            momentum_mixing_type=MomentumMixingType.equality,
            **self._stock,
        )

    def _connect(self) -> None:
        fs = self.fs

        def join(source: Any, destination: Any) -> None:
            if source is not None and destination is not None:
                name = f"to_{destination.parent_block().local_name}_{destination.local_name}"
                self._add(name, Arc(source=source, destination=destination))

        # The supply's outlet and the return's inlet at the foot of what has been wired so far.
        supply = returning = None
        for j, hx in self.exchangers.items():
            cold_inlet = hx.cold_side_inlet
            if k := self.layout.expander_across(j):
                splitter, expander, mixer = self.splitters[k], self.expanders[k], self.mixers[k]
                join(supply, splitter.inlet)
                join(splitter.drawn, expander.inlet)
                join(expander.outlet, mixer.exhaust)
                join(mixer.outlet, cold_inlet)
                supply, cold_inlet = splitter.onward, mixer.returning
            join(supply, hx.hot_side_inlet)
            join(hx.cold_side_outlet, returning)
            supply, returning = hx.hot_side_outlet, cold_inlet
        join(supply, fs.valve.inlet)
        join(fs.valve.outlet, fs.separator.inlet)
        join(fs.separator.vapour, returning)
        TransformationFactory("network.expand_arcs").apply_to(fs)

    def _name_streams(self) -> tuple[Mapping[str, Any], list[Process]]:
        separator, last = self.fs.separator, self.layout.exchanger_count
        first = self.exchangers[1]
        drawn_first = self.layout.expander_across(1)
        down = {"supply": self.splitters[1].mixed_state[0] if drawn_first else first.hot_in[0]}
        up, processes = {}, []
        hot_in = "supply"
        for j, hx in self.exchangers.items():
            hot_out = "valve inlet" if j == last else f"hx{j} hot outlet"
            cold_in = "vapour" if j == last else f"hx{j + 1} cold outlet"
            cold_out = "return" if j == 1 else f"hx{j} cold outlet"
            up[cold_out], bypass = hx.cold_out[0], []
            if k := self.layout.expander_across(j):
                expander = self.expanders[k]
                inlet, exhaust = f"expander{k} inlet", f"expander{k} exhaust"
                onward, mixed = f"hx{j} hot inlet", f"hx{j} cold inlet"
                down[inlet], down[exhaust] = expander.properties_in[0], expander.properties_out[0]
                down[onward], up[mixed] = hx.hot_in[0], hx.cold_in[0]
                processes.append(
                    Process(f"splitter{k}", "splitter", ((hot_in, onward), (hot_in, inlet)))
                )
                bypass = [
                    Process(
                        f"expander{k}", "expander", ((inlet, exhaust),), work=expander.power[0]
                    ),
                    Process(f"mixer{k}", "mixer", ((cold_in, mixed), (exhaust, mixed))),
                ]
                hot_in, cold_in = onward, mixed
            paths = ((hot_in, hot_out), (cold_in, cold_out))
            processes += [Process(f"hx{j}", "exchanger", paths), *bypass]
            down[hot_out], hot_in = hx.hot_out[0], hot_out
        down["valve outlet"] = separator.properties_in[0]
        down["liquid"] = separator.properties_liquid[0]
        down["vapour"] = separator.properties_vapour[0]
        parting = (("valve outlet", "liquid"), ("valve outlet", "vapour"))
        processes += [
            Process("valve", "valve", (("valve inlet", "valve outlet"),)),
            Process("separator", "separator", parting),
        ]
        return down | dict(reversed(up.items())), processes

    def estimate(self, balance: Balance) -> None:
        """Set every unit from the coarse calculation, which tears the loops at the exchangers."""
        for j, hx in self.exchangers.items():
            coarse = balance.exchangers[j - 1]
            for state, side in ((hx.hot_in[0], coarse.hot), (hx.cold_in[0], coarse.cold)):
                state.assign(flow_mass=side.flow, pressure=side.pressure, enthalpy=side.enthalpy)
            hx.estimate(None if hx.ua[0].fixed else balance.duties[j - 1])
            if j in self.at_boiling_point:
                hx.largest_duty.estimate(balance.duties[j - 1] / hx.effectiveness[0].value)
        for k in self.layout.expanders:
            self._estimate_bypass(k)

        last = self.exchangers[self.layout.exchanger_count]
        valve, separator = self.fs.valve.control_volume, self.fs.separator
        _copy(last.hot_out[0], valve.properties_in[0])
        for state in (valve.properties_out[0], separator.properties_in[0]):
            state.assign(
                flow_mass=last.hot_out[0].flow_mass.value,
                pressure=last.cold_in[0].pressure.value,
                enthalpy=last.hot_out[0].enth_mass.value,
            )
        high, low = last.hot_out[0].pressure.value, last.cold_in[0].pressure.value
        valve.deltaP[0].value, valve.work[0].value = low - high, 0.0
        self.fs.valve.ratioP[0].value = low / high
        separator.estimate()

    def _estimate_bypass(self, k: int) -> None:
        j = self.layout.exchanger_across(k)
        hx, below = self.exchangers[j], self.exchangers[j + 1]
        splitter, expander, mixer = self.splitters[k], self.expanders[k], self.mixers[k]
        onward = hx.hot_in[0].flow_mass.value
        drawn = value(self.streams["supply"].flow_mass * self.fs.expander_fraction[k])
        _copy(hx.hot_in[0], splitter.mixed_state[0], flow=onward + drawn)
        _copy(hx.hot_in[0], splitter.onward_state[0])
        _copy(hx.hot_in[0], splitter.drawn_state[0], expander.properties_in[0], flow=drawn)
        splitter.split_fraction[0, "onward"].value = onward / (onward + drawn)
        splitter.split_fraction[0, "drawn"].value = drawn / (onward + drawn)
        expander.properties_out[0].pressure.value = hx.cold_in[0].pressure.value
        expander.estimate()
        _copy(expander.properties_out[0], mixer.exhaust_state[0])
        _copy(below.cold_out[0], mixer.returning_state[0])
        _copy(hx.cold_in[0], mixer.mixed_state[0])


def _copy(source: Any, *destinations: Any, flow: float | None = None) -> None:
    state = source.state()
    for destination in destinations:
        destination.assign(state, flow_mass=flow or source.flow_mass.value)
