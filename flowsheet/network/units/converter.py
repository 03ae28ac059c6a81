"""A bed of catalyst that turns orthohydrogen into parahydrogen."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cryocycle import unitmodels
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import ANY, FRACTION, NON_NEGATIVE, Quantity, Role
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import (
    INLET,
    OUTLET,
    Connection,
    Context,
    Guess,
    Path,
    Scatter,
    Unit,
    UnitModel,
    drop,
    variable,
)
from cryocycle.properties.ortho_para import converted

_ADIABATIC, _ISOTHERMAL = _MODES = ("adiabatic", "isothermal")
_DIFFERENCE = variable(
    "temperature_difference",
    "K",
    "how much warmer it is than the load that takes its heat",
    NON_NEGATIVE,
    difference=True,
)


class Converter(Unit):
    type = kind = "converter"
    summary = "Brings hydrogen's para fraction towards equilibrium, adiabatically or with cooling"
    connections = (INLET, OUTLET, Connection("heat_to", "units", "the load that takes its heat", 0))
    limited = ("approach", "pressure_drop", _DIFFERENCE.name)
    _load: Any = None

    @property
    def mode(self) -> str:
        written = (mode for mode in _MODES if f"mode={mode}" in self.written)
        return next(written, _ISOTHERMAL if self.links["heat_to"] else _ADIABATIC)

    def layout(self) -> dict[str, Any]:
        return super().layout() | ({"heat_to": self._load.name} if self._load else {})

    def conversions(self) -> Mapping[Path, str]:
        return dict.fromkeys(self.paths, f"{self.name}, a converter,")

    def connect(self, units: Mapping[str, Unit]) -> Iterator[str]:
        for name in self.links["heat_to"]:
            load: Any = units.get(name)
            if load is None or load.type != "load":
                known = ", ".join(u.name for u in units.values() if u.type == "load") or "none"
                yield f"{self.name}.heat_to names {name}, which is no load ({known})."
            elif self.mode == _ADIABATIC:
                yield (
                    f"{self.name} is adiabatic, so it has no heat for {name}. Remove its heat_to, "
                    f'or make its mode "{_ISOTHERMAL}".'
                )
            else:
                self._load = load
                load.take_heat_from(self)

    def quantities(self) -> Iterator[Quantity]:
        meaning = "adiabatic, or isothermal: its outlet is at the temperature of its inlet"
        yield Quantity("mode", "", meaning, Role.SETTING, self.mode, kind=str, choices=_MODES)
        meaning = "the fraction that it goes of the way to equilibrium at its outlet's temperature"
        yield Quantity("approach", "", meaning, Role.INPUT, 1.0, FRACTION)
        yield variable("duty", "W", "heat taken from it, which is zero if it is adiabatic", ANY)
        yield drop("pressure_drop", "the bed")
        if self._load:
            yield _DIFFERENCE

    def unused_quantities(self) -> Iterable[Quantity]:
        return () if self._load else [replace(_DIFFERENCE, needs="with heat_to")]

    def formulas(self) -> Mapping[str, f.Formula]:
        ((inlet, outlet),) = self.paths
        formulas: dict[str, f.Formula] = {
            "approach": self.parameter("approach"),
            "duty": f.energy(inlet) - f.energy(outlet),
            "pressure_drop": f.pressure(inlet) - f.pressure(outlet),
        }
        if self._load:
            own, sink = f.temperature(outlet), self._load.formulas()["temperature"]
            formulas[_DIFFERENCE.name] = f.Function(
                [own, sink], lambda point: own.value(point) - sink.value(point), own
            )
        return formulas

    def balances(self) -> Iterator[f.Formula]:
        ((inlet, outlet),) = self.paths
        yield from super().balances()
        held = f.temperature if self.mode == _ISOTHERMAL else f.enthalpy
        yield held(inlet) - held(outlet)
        reads = f.para(outlet), f.para(inlet), self.parameter("approach"), f.temperature(outlet)

        def excess(point: f.Point) -> Any:
            leaving, entering, approach, temperature = (each.value(point) for each in reads)
            return leaving - converted(entering, approach, np.maximum(temperature, 5.0))

        yield f.Function(reads, excess, 1.0)

    def typical(self) -> Mapping[str, float]:
        return {"approach": 0.9}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield Guess(self.parameter("approach"), 0.9, 0.1, ("approach",))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        ((inlet, outlet),) = self.paths
        if key == "approach":
            return (
                f"{self.name} cannot take the para fraction from {shown(f'{inlet}.para_fraction')} "
                f"to {shown(f'{outlet}.para_fraction')} at {shown(f'{outlet}.temperature')}: that "
                f"is {'beyond' if value > 1 else 'away from'} equilibrium."
            )
        if key == _DIFFERENCE.name:
            return (
                f"{self.name}, at {shown(f'{outlet}.temperature')}, cannot give its heat to "
                f"{self._load.name}, at {shown(f'{self._load.name}.temperature')}."
            )
        return None

    def build(self, context: Context) -> UnitModel:
        block = unitmodels.Converter(mode=self.mode, **context.options(self))
        return ConverterModel(self, context.add(self.name, block))


class ConverterModel(UnitModel):
    def __init__(self, unit: Converter, block: Any) -> None:
        super().__init__(unit, block)
        self.take_ports()
        self.take_variables("approach", "duty", "pressure_drop")
        if unit.mode == _ISOTHERMAL:
            self.duty, self.temperature = -block.duty[0], block.properties_out[0].temperature

    def connect(self, models: Mapping[str, UnitModel]) -> None:
        for name in self.unit.links["heat_to"]:
            # The exergy that the heat loses on its way to the load counts as the converter's.
            own, self.temperature = self.temperature, models[name].temperature
            self.quantities[_DIFFERENCE.name] = own - self.temperature

    def verify(self) -> Iterable[DesignWarning]:
        self.block.check()
        return ()
