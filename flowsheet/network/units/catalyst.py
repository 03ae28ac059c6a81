"""Catalyst in the passes of an exchanger: its names and its shortcut model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cryocycle.core.names import NON_NEGATIVE, POSITIVE, Quantity, Role, Specification
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.unit import Guess, Path, Scatter, option
from cryocycle.properties.fluid import EQUILIBRIUM
from cryocycle.properties.ortho_para import equilibrium_para_fraction
from cryocycle.properties.para_tables import ParaIsobars
from cryocycle.unitmodels.exchanger.conversion import leaving_fraction, para_pass

#: The packed volume, for each kg/s, that takes a stream most of the way to equilibrium.
_USUAL_VOLUME = 2.0
#: The rate law needs this many cells, for its error to stay below that of UA.
_KINETIC_CELLS = 48


class Catalyst:
    """The ``catalyst.INLET`` entries of an exchanger.

    Attributes:
        kinds: For each pass that has catalyst, ``"equilibrium"`` or ``"kinetic"``.
    """

    def __init__(self, exchanger: Any) -> None:
        self._unit, written = exchanger, exchanger.written
        self.kinds = {
            path: EQUILIBRIUM if f"{_key(path)}={EQUILIBRIUM}" in written else "kinetic"
            for path in exchanger.paths
            if _key(path) in written
        }
        self._kinetic = [path for path, kind in self.kinds.items() if kind != EQUILIBRIUM]

    @property
    def least_cells(self) -> int:
        return _KINETIC_CELLS if self._kinetic else 0

    def conversions(self) -> dict[Path, str]:
        return {path: f"{self._unit.name}.{_key(path)}" for path in self.kinds}

    def quantities(self) -> Iterator[Quantity]:
        for path, kind in self.kinds.items():
            quantity = _quantity(path)
            if kind == EQUILIBRIUM:
                yield replace(quantity, role=Role.SETTING)
            else:
                # A volume that is solved for is searched for on a logarithmic scale.
                is_free = f"{_key(path)}=free" in self._unit.written
                yield replace(quantity, range=POSITIVE) if is_free else quantity

    def unused_quantities(self) -> Iterator[Quantity]:
        for path in self._unit.paths:
            if path not in self.kinds:
                yield replace(_quantity(path), needs="in a pass of hydrogen, where it is given")

    def problems(self, spec: Specification) -> Iterator[str]:
        """Refuse a volume that is solved for, if no volume would be enough."""
        for inlet, outlet in set(self._kinetic) & set(self._unit.sides["hot"]):
            name, wanted = f"{self._unit.name}.catalyst.{inlet}", f"{outlet}.para_fraction"
            if name in spec.inputs or not {wanted, f"{outlet}.temperature"} <= spec.inputs.keys():
                continue
            temperature = spec[f"{outlet}.temperature"]
            most = equilibrium_para_fraction(max(temperature, 5.0))
            if spec[wanted] >= max(most, spec.inputs.get(f"{inlet}.para_fraction", 0)):
                yield (
                    f"{wanted} is {spec[wanted]:g}, but equilibrium at {temperature:g} K is "
                    f"{most:.4f}, so no {name} is enough. Ask for less, or cool it further."
                )

    def formulas(self) -> dict[str, f.Formula]:
        return {_key(path): self._unit.parameter(_key(path)) for path in self._kinetic}

    def typical(self) -> dict[str, float]:
        return {_key(path): 0.01 for path in self._kinetic}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        for path in self._kinetic:
            logarithm = _logarithm(f.Ratio(self.formulas()[_key(path)], f.flow(path[0])))
            yield Guess(logarithm, np.log(scatter(_USUAL_VOLUME, 3.0)), 0.1, (_key(path),))

    def as_pass(self, point: f.Point, side: str, path: Path, ends: Any) -> Any:
        """A pass of hydrogen, from the flow, pressures and enthalpies that a ``Pass`` has."""
        if (self, path) not in point.cache:
            catalyst = self.kinds.get(path)
            if path in self._kinetic:
                catalyst = self.formulas()[_key(path)].value(point)
            point.cache[self, path] = para_pass(
                ParaIsobars,
                ends,
                f.para(path[0]).value(point),
                catalyst,
                is_hot=side == "hot",
                is_shared=len(self._unit.sides[side]) > 1,
            )
        return point.cache[self, path]

    def balances(self, reads: list[f.Formula]) -> Iterator[f.Formula]:
        """That each outlet has the para fraction that its catalyst gives it."""
        for side, paths in self._unit.sides.items():
            yield from (self._balance(side, path, reads) for path in paths if path in self.kinds)

    def _balance(self, side: str, path: Path, conducted: list[f.Formula]) -> f.Formula:
        inlet, outlet = path
        leaving, temperature = f.para(outlet), f.temperature(outlet)

        def from_equilibrium(point: f.Point) -> Any:
            coldest = np.maximum(temperature.value(point), 5.0)
            return leaving.value(point) - equilibrium_para_fraction(coldest)

        def from_rate(point: f.Point) -> Any:
            on_floats = self._unit.as_pass(point, side, path)
            return leaving.value(point) - leaving_fraction(on_floats, side == "hot")

        if self.kinds[path] == EQUILIBRIUM:
            return f.Function([leaving, temperature], from_equilibrium, 1.0)
        reads = [f.para(*path), f.flow(inlet), f.state(*path), self.formulas()[_key(path)]]
        return f.Function([*reads, *conducted], from_rate, 1.0)


def _logarithm(formula: f.Formula) -> f.Formula:
    return f.Function([formula], lambda at: np.log(np.abs(formula.value(at)) + 1e-12), 1.0)


def _key(path: Path) -> str:
    return f"catalyst.{path[0]}"


def _quantity(path: Path) -> Quantity:
    meaning = f'packed volume of ortho-para catalyst in the pass of {path[0]}, or "{EQUILIBRIUM}"'
    return option(_key(path), "m**3", meaning, NON_NEGATIVE, shown="L", words=(EQUILIBRIUM,))
