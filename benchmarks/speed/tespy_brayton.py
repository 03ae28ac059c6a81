"""``brayton-cycle`` in TESPy. Run as a script, it solves the case and prints the temperature."""

from typing import Any

from tespy.components import SectionedHeatExchanger, SimpleHeatExchanger, Sink, Source, Turbine
from tespy.connections import Connection
from tespy.networks import Network

#: The quickest of TESPy's options that reach the same answer.
SETTINGS: dict[str, Any] = {
    "print_results": False,
    "skip_postprocess": True,
    "block_solve": False,
    "min_iter": 1,
}


class TespyStage:
    """The network, with starting enthalpies within 0.6 K of the answer."""

    def __init__(self, cells: int, effectiveness: float | None = None) -> None:
        self.network = Network(iterinfo=False)
        self.recuperator, turbine = SectionedHeatExchanger("recuperator"), Turbine("turbine")
        self.load = SimpleHeatExchanger("load")
        self.supply = Connection(Source("supply"), "out1", self.recuperator, "in1")
        inlet = Connection(self.recuperator, "out1", turbine, "in1")
        exhaust = Connection(turbine, "out1", self.load, "in1")
        self.loaded = Connection(self.load, "out1", self.recuperator, "in2")
        self.returning = Connection(self.recuperator, "out2", Sink("return"), "in1")
        self.network.add_conns(self.supply, inlet, exhaust, self.loaded, self.returning)

        self.supply.set_attr(fluid={"Helium": 1}, T=60, p=1.72e6, m=1e-3)
        self.returning.set_attr(p=1.72e6 / 1.2, h0=319.5e3)
        rating = {"eff_max": effectiveness} if effectiveness else {"UA": 600}
        self.recuperator.set_attr(pr1=1, pr2=1, num_sections=cells, **rating)
        # Given an effectiveness, TESPy looks inside an exchanger for a cross only afterwards.
        self._settings = SETTINGS | {"skip_postprocess": not effectiveness}
        turbine.set_attr(eta_s=0.7)
        self.load.set_attr(Q=1, pr=1)
        inlet.set_attr(h0=61e3)
        exhaust.set_attr(h0=58e3)
        self.loaded.set_attr(h0=59e3)

    def solve(self) -> float:
        """The load temperature."""
        self.network.solve("design", **self._settings)
        self.network.assert_convergence()
        return self.loaded.calc_T()


if __name__ == "__main__":
    print(TespyStage(50).solve())
