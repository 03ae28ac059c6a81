"""``collins-helium`` in TESPy, with the starting values that it needs."""

from collections.abc import Sequence

from CoolProp.CoolProp import PropsSI
from tespy.components import (
    DropletSeparator,
    Merge,
    SectionedHeatExchanger,
    Sink,
    Source,
    Splitter,
    Turbine,
    Valve,
)
from tespy.connections import Connection
from tespy.networks import Network

from benchmarks.speed.tespy_brayton import SETTINGS

_HIGH, _LOW, _FLOW, _LIQUID = 15e5, 101325.0, 0.1, 0.006
#: Temperatures rounded from the answer: each exchanger's hot outlet, cold inlet and cold outlet.
_GUESSES = [(100, 84, 294), (54, 52, 84), (21, 15, 53), (10.5, 10, 15), (6.5, 4.3, 10)]
#: The same for the exhaust of the expander across an exchanger.
_EXHAUSTS = {2: 52, 4: 10}


def collins_yield(cells: int, conductances: Sequence[float] | None = None) -> float:
    """The yield with each exchanger rated by its conductance, or at an effectiveness of 0.97."""
    network = Network(iterinfo=False)

    def join(
        source: tuple, target: tuple, flow: float, pressure: float, guess: float
    ) -> Connection:
        connection = Connection(*source, *target)
        network.add_conns(connection)
        connection.set_attr(m0=flow, p0=pressure, h0=PropsSI("H", "T", guess, "P", pressure, "He"))
        return connection

    supply, returning = (Source("supply"), "out1"), (Sink("return"), "in1")
    flow, temperature, high, low = _FLOW, 300.0, [], []
    for j, (hot_out, cold_in, cold_out) in enumerate(_GUESSES, 1):
        hx = SectionedHeatExchanger(f"hx{j}")
        rating = {"eff_max": 0.97} if conductances is None else {"UA": conductances[j - 1]}
        hx.set_attr(pr1=1, pr2=1, num_sections=cells, **rating)
        low.append(join((hx, "out2"), returning, flow - _LIQUID, _LOW, cold_out))
        returning = (hx, "in2")
        if j in _EXHAUSTS:
            splitter, turbine, mixer = Splitter(f"s{j}"), Turbine(f"t{j}"), Merge(f"m{j}")
            turbine.set_attr(eta_s=0.75)
            join(supply, (splitter, "in1"), flow, _HIGH, temperature)
            drawn = join((splitter, "out2"), (turbine, "in1"), 0.4 * _FLOW, _HIGH, temperature)
            drawn.set_attr(m=0.4 * _FLOW)
            join((turbine, "out1"), (mixer, "in2"), 0.4 * _FLOW, _LOW, _EXHAUSTS[j])
            join((mixer, "out1"), returning, flow - _LIQUID, _LOW, cold_in)
            supply, returning, flow = (splitter, "out1"), (mixer, "in1"), flow - 0.4 * _FLOW
        high.append(join(supply, (hx, "in1"), flow, _HIGH, temperature))
        supply, temperature = (hx, "out1"), hot_out

    valve, separator = Valve("valve"), DropletSeparator("separator")
    join(supply, (valve, "in1"), flow, _HIGH, temperature)
    join((valve, "out1"), (separator, "in1"), flow, _LOW, 4.3)
    join((separator, "out2"), returning, flow - _LIQUID, _LOW, 4.3)
    liquid = join((separator, "out1"), (Sink("liquid"), "in1"), _LIQUID, _LOW, 4.2)
    high[0].set_attr(fluid={"Helium": 1}, T=300, p=_HIGH, m=_FLOW)
    low[0].set_attr(p=_LOW)
    # Given an effectiveness, TESPy looks inside an exchanger for a cross only afterwards.
    network.solve("design", **SETTINGS | {"skip_postprocess": conductances is not None})
    network.assert_convergence()
    return liquid.m.val_SI / _FLOW
