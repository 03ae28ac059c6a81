"""The para fraction of hydrogen in a network: which streams carry one, its names and its balances.

A circuit carries one if it has a converter, a catalyst or a given ``para_fraction``.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.names import FRACTION, NON_NEGATIVE, Quantity, Role
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.topology import Circuit, Topology
from cryocycle.flowsheet.network.unit import Unit, variable
from cryocycle.properties import Fluid, hydrogen
from cryocycle.properties.ortho_para import NORMAL

_FRACTION = variable("para_fraction", "", "fraction of the hydrogen that is para", FRACTION)
_BOIL_OFF = (
    variable(
        "boil_off",
        "",
        "fraction of the liquid that its remaining conversion will boil off, stored at 1 atm",
        FRACTION,
        shown="%",
    ),
    variable(
        "boil_off_rate",
        "1/s",
        "rate of that boil-off at first, with no catalyst in the tank",
        NON_NEGATIVE,
        shown="%/day",
    ),
)
#: The laws of a product's para fraction, by the key of their quantity.
PRODUCT_LAWS = {"boil_off": hydrogen.boil_off, "boil_off_rate": hydrogen.boil_off_rate}


class ParaCircuits:
    """The circuits of a topology that carry a para fraction.

    Attributes:
        causes: For each such circuit, a name in the case that makes it one.
        converting: Those in which the fraction is changed by conversion.
    """

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.causes: dict[Circuit, str] = {}
        for unit in topology.units.values():
            for (inlet, _), name in unit.conversions().items():
                self.causes.setdefault(topology.circuit_of[inlet], name)
        self.converting = set(self.causes)
        for stream, circuit in topology.circuit_of.items():
            for key in ("para_fraction", *PRODUCT_LAWS):
                if key in topology.tables.get(stream, ()):
                    self.causes.setdefault(circuit, f"{stream}.{key}")
        self.streams = [s for s in topology.streams if topology.circuit_of[s] in self.causes]
        self.products = [stream for circuit in self.causes for stream in circuit.products]

    def quantities(self, stream: str) -> Iterator[Quantity]:
        if stream in self.streams:
            is_feed = stream not in self._topology.source
            own = replace(_FRACTION, role=Role.INPUT, default=NORMAL) if is_feed else _FRACTION
            for quantity in (own, *(_BOIL_OFF if stream in self.products else ())):
                yield replace(quantity, name=f"{stream}.{quantity.name}")
        elif "para_fraction" in self._topology.tables.get(stream, ()):
            yield replace(_FRACTION, name=f"{stream}.para_fraction")

    def unused_quantities(self) -> Iterator[Quantity]:
        needs = "in a hydrogen circuit with a converter, a catalyst or a given para_fraction"
        for stream in self._topology.streams:
            if stream not in self.streams:
                yield replace(_FRACTION, name=f"{stream}.para_fraction", needs=needs)

    def formulas(self) -> dict[str, f.Formula]:
        found: dict[str, f.Formula] = {f"{s}.para_fraction": f.para(s) for s in self.streams}
        for stream in self.products:
            found |= {f"{stream}.{key}": _of(law, stream) for key, law in PRODUCT_LAWS.items()}
        return found

    def balances(self) -> Iterator[tuple[Unit, f.Formula]]:
        """For each outlet that is not converted, that its fraction is that of what reaches it."""
        topology = self._topology
        for stream in self.streams:
            unit, circuit = topology.source.get(stream), topology.circuit_of[stream]
            if unit is None or any(stream == outlet for _, outlet in unit.conversions()):
                continue
            inlets = [inlet for inlet, outlet in unit.paths if outlet == stream]
            if circuit not in self.converting and len(circuit.feeds) < 2:
                # The whole circuit has one fraction. Round a loop, that is one equation fewer.
                if stream != circuit.streams[0]:
                    yield unit, f.para(stream) - f.para(circuit.streams[0])
            elif len(inlets) == 1:
                yield unit, f.para(stream) - f.para(*inlets)
            else:
                yield unit, _mixing(inlets, stream)

    def problems(self, fluids: Mapping[str, Fluid]) -> Iterator[str]:
        for circuit, cause in self.causes.items():
            if (fluid := fluids[circuit.streams[0]]).name == "parahydrogen":
                yield (
                    f"{cause} needs a para fraction that can vary, but {circuit} is parahydrogen. "
                    'Make its fluid "hydrogen", and give its feed para_fraction = 1.'
                )
            elif fluid.name != "hydrogen":
                yield f"{cause} applies only to hydrogen, but {circuit} is {fluid}."
        for unit in self._topology.units.values():
            carried = [stream for stream in unit.inlets if stream in self.streams]
            if carried and (key := unit.para_obstacle()):
                yield (
                    f"{unit.name}.{key} cannot be used with a para fraction, which {carried[0]} "
                    "carries. Remove it."
                )


def _of(law: Any, stream: str) -> f.Formula:
    fraction = f.para(stream)
    return f.Function([fraction], lambda point: law(fraction.value(point)), law(0.9))


def _mixing(inlets: list[str], outlet: str) -> f.Formula:
    def excess(point: f.Point) -> Any:
        gaps = ((f.para(outlet) - f.para(inlet)).value(point) for inlet in inlets)
        return sum(f.flow(s).value(point) * gap for s, gap in zip(inlets, gaps, strict=True))

    return f.Function([f.flow(*inlets), f.para(outlet, *inlets)], excess, f.flow(*inlets))
