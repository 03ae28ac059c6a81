"""An isobar of hydrogen as one table for every para fraction."""

import copy
import functools
from dataclasses import replace
from typing import Any

import numpy as np

from cryocycle.properties.blend import between, extra_mixing_entropy
from cryocycle.properties.equilibrium import Saturation, State
from cryocycle.properties.isobar import Isobar, Nodes
from cryocycle.properties.ortho_para import equilibrium_para_fraction


class ParaIsobar:
    """Its tables are good to 4e-4. Beside the critical point the density is good to 1 %."""

    def __init__(self, normal: Isobar, para: Isobar) -> None:
        self.pressure = normal.pressure
        self._normal, self._para = normal, para
        # Nodes are paired by volume, stretched so that the ends and the corners of the dome meet.
        ours, theirs = normal.nodes.volume, para.nodes.volume
        knots = [(ours[0], theirs[0]), (ours[-1], theirs[-1])]
        if normal.saturation and para.saturation:
            knots[1:1] = [
                (1 / getattr(normal.saturation, n).density, 1 / getattr(para.saturation, n).density)
                for n in ("liquid", "vapour")
            ]
        volumes = np.interp(ours, *np.transpose(knots))
        self._paired = Nodes(*(np.interp(volumes, theirs, column) for column in para.nodes))

    def _column(self, name: str, para_fraction: Any) -> np.ndarray:
        ends = getattr(self._normal.nodes, name), getattr(self._paired, name)
        column = between(*ends, para_fraction)
        return column + extra_mixing_entropy(para_fraction) if name == "entropy" else column

    def at(self, para_fraction: Any) -> Isobar:
        """The plain table at one fraction, or at a fraction for each of the ``nodes``.

        Its ``fluid``, and that of its saturated states, is normal hydrogen all the same.
        """
        table = copy.copy(self._normal)
        table.nodes = Nodes(*(self._column(name, para_fraction) for name in Nodes._fields))
        if saturation := table.saturation:
            table.saturation = Saturation(
                self._moved(saturation.liquid, table.nodes),
                self._moved(saturation.vapour, table.nodes),
            )
        return table

    def _moved(self, saturated: State, nodes: Nodes) -> State:
        node = np.abs(self._normal.nodes.enthalpy - saturated.enthalpy).argmin()
        temperature, volume, enthalpy, entropy = (float(column[node]) for column in nodes)
        return replace(
            saturated,
            temperature=temperature,
            density=1 / volume,
            enthalpy=enthalpy,
            entropy=entropy,
        )

    @functools.cached_property
    def at_equilibrium(self) -> Isobar:
        """The table of hydrogen that has the para fraction of equilibrium at every temperature."""
        fractions = equilibrium_para_fraction(self._normal.nodes.temperature)
        return self.at(equilibrium_para_fraction(self._column("temperature", fractions)))
