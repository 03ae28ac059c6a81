"""The quantities that only the liquefier has: fractions of its supply, and its warm end."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from cryocycle.core.names import Quantity
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import Context, Guess, Scatter, UnitModel
from cryocycle.flowsheet.templates.liquefier.layout import Layout
from cryocycle.flowsheet.templates.liquefier.names import ISOTHERMAL_EFFICIENCIES, cycle_names
from cryocycle.flowsheet.templates.liquefier.warm_end import WarmEnd
from cryocycle.flowsheet.templates.own_unit import OwnUnit

AMBIENT = "compressor.temperature"
_ENDS = ("supply", "return", "liquid")
_WORK = (
    *("compressor.power", "cycle.input_power", "cycle.useful_exergy", "cycle.carnot_fraction"),
    *("liquefier.specific_work", "liquefier.least_work", "liquefier.figure_of_merit"),
    *("exergy.compressor", "exergy.warm_end"),
)
_PRECOOLING = ("precooler.duty", "precooler.power")


class Totals(OwnUnit):
    @cached_property
    def expanders(self) -> range:
        return self._layout.expanders

    @cached_property
    def _layout(self) -> Layout:
        return Layout.of([f"{name}." for name in self.units])

    @cached_property
    def efficiency(self) -> str | None:
        """The name under which the compressor's efficiency is written, if it is."""
        return next((name for name in ISOTHERMAL_EFFICIENCIES if name in self.written), None)

    def names(self) -> Iterator[Quantity]:
        keys = ("fraction", "isentropic_drop", "wetness")
        own = {f"expander{k}.{key}" for k in self.expanders for key in keys}
        own |= {*_WORK, *_PRECOOLING, *ISOTHERMAL_EFFICIENCIES, AMBIENT}
        own |= {"valve.fraction", "liquefier.yield", "liquefier.conversion_heat"}
        return (quantity for quantity in cycle_names(self._layout, ()) if quantity.name in own)

    def formulas(self) -> Mapping[str, f.Formula]:
        inputs = {
            n: self.parameter(n) for n in (AMBIENT, *ISOTHERMAL_EFFICIENCIES) if n in self.written
        }
        fractions = {"valve.fraction": "valve_inlet", "liquefier.yield": "liquid"}
        formulas: dict[str, f.Formula] = dict(inputs)
        for k in self.expanders:
            fractions[f"expander{k}.fraction"] = f"expander{k}_inlet"
            formulas |= _expander_formulas(f"expander{k}")
        formulas |= {name: f.Ratio(f.flow(s), f.flow("supply")) for name, s in fractions.items()}
        reads = [f.flow(*_ENDS), f.state(*_ENDS), *inputs.values()]
        for name in (*_WORK, *(_PRECOOLING if AMBIENT in inputs else ())):
            formulas[name] = f.Function(reads, lambda at, n=name: self._results(at)[n])  # type: ignore[misc]
        # A trial point may make no liquid, so the work is not divided by it.
        power = formulas["cycle.input_power"]
        return formulas | {"liquefier.specific_work": f.Ratio(power, f.flow("liquid"))}

    def _results(self, point: f.Point) -> dict[str, Any]:
        def state(stream: str, temperature: Any = None) -> SimpleNamespace:
            isobar, enthalpy = point.isobars(stream), f.enthalpy(stream).value(point)
            if temperature is not None:
                enthalpy = isobar.enthalpy(temperature)
            return SimpleNamespace(
                flow_mass=f.flow(stream).value(point),
                temperature=isobar.temperature(enthalpy),
                enth_mass=enthalpy,
                entr_mass=isobar.entropy(enthalpy),
            )

        supply, exhaust, liquid = map(state, _ENDS)
        rewarmed = state("return", supply.temperature)
        suction, discharge = rewarmed, supply
        if AMBIENT in self.written:
            ambient = self.parameter(AMBIENT).value(point)
            suction, discharge = state("return", ambient), state("supply", ambient)
        efficiency = self.parameter(self.efficiency).value(point) if self.efficiency else 1.0
        return WarmEnd(supply, exhaust, liquid, rewarmed, suction, discharge, efficiency).results()

    def typical(self) -> Mapping[str, float]:
        return dict.fromkeys(ISOTHERMAL_EFFICIENCIES, 0.6) | {AMBIENT: 300.0}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        parts = [scatter(1.5 / len(self.expanders), 3.0) for _ in self.expanders]
        for k, part in zip(self.expanders, parts, strict=True):
            fraction = f.Ratio(f.flow(f"expander{k}_inlet"), f.flow("supply"))
            yield Guess(fraction, part / (1 + sum(parts)), 0.2, (f"expander{k}.fraction",))

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.templates.liquefier.totals_model import TotalsModel

        return TotalsModel(self, context)


def _expander_formulas(name: str) -> dict[str, f.Formula]:
    inlet, outlet = f"{name}_inlet", f"{name}_exhaust"

    def drop(point: f.Point) -> Any:
        ideal = point.isobars(outlet).enthalpy_at_entropy(f.entropy(point, inlet))
        return f.enthalpy(inlet).value(point) - ideal

    quality = f.quality(outlet)
    return {
        f"{name}.isentropic_drop": f.Function([f.state(inlet), f.pressure(outlet)], drop),
        f"{name}.wetness": f.Function(
            [quality],
            lambda point: np.maximum(1 - quality.value(point), 0),
            quality,
            lambda point, wetness: 1 - quality.value(point) - wetness,
        ),
    }
