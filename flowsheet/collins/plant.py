"""The modified Collins cooler: both pistons' cycles and the steady flowsheet as one problem."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.collins import wiring
from cryocycle.flowsheet.collins.layout import EXCHANGERS, STAGES
from cryocycle.flowsheet.collins.starting import Start, first_guesses, needs_no_guess
from cryocycle.flowsheet.cycle import Cycle, Process
from cryocycle.flowsheet.exchangers import check_exchangers
from cryocycle.flowsheet.piston.convergence import WithPistons
from cryocycle.flowsheet.plant import Impossible, Least
from cryocycle.properties import FluidParameterBlock, check_states, state_margins

#: An exchanger's duty must be right to this share of the cooling of its stage's piston.
_DUTY_TOLERANCE = 5e-4


class CollinsCooler(WithPistons, Cycle):
    """The machine of Hogan (2012), section 1.2, with its compressor and aftercooler."""

    def build(self, fs: Any) -> Mapping[str, Any]:
        fs.properties = FluidParameterBlock(fluid=self.spec.fluid)
        self.expanders = wiring.add_units(fs, self.spec)
        self.pistons = list(self.expanders.values())
        streams = self.streams()
        supply, suction = streams["supply"], streams["suction"]
        power = fs.compressor.work_mechanical[0]
        quantities = {
            "supply.pressure": supply.pressure,
            "supply.temperature": supply.temperature,
            "supply.flow": supply.flow_mass,
            "exhaust.pressure": suction.pressure,
            "exhaust.temperature": suction.temperature,
            "compressor.efficiency": fs.compressor.efficiency_isentropic[0],
            "compressor.power": power,
            "compressor.outlet_temperature": streams["discharge"].temperature,
            "aftercooler.duty": -fs.aftercooler.heat_duty[0],
            "precooling.fraction": fs.bleed.split_fraction[0, "precooling"],
            "precooling.flow": streams["precooling flow"].flow_mass,
            "cooler.total_ua": sum(fs.component(name).ua[0] for name in EXCHANGERS),
            **{f"{name}.pinch": Least(fs.component(name).differences()) for name in EXCHANGERS},
            # No stream leaves the loop, so only the temperature of the dead state counts.
            **self.exergy_account(supply, power),
        }
        del quantities["exergy.warm_end"]
        for expander in self.expanders.values():
            quantities |= expander.quantities
        for name in self.spec.quantities:
            table, _, key = name.partition(".")
            is_steady = table in (*EXCHANGERS, "load1", "load2")
            if is_steady and (variable := fs.component(table).component(key)) is not None:
                quantities[name] = variable[0]
        return quantities

    def streams(self) -> Mapping[str, Any]:
        return wiring.streams(self.model.fs)

    def processes(self) -> Sequence[Process]:
        return wiring.processes(self.model.fs)

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        yield first_guesses(spec)

    def initialize(self) -> None:
        self.initialize_towards(self.spec)

    def initialize_towards(self, spec: Specification) -> None:
        try:
            start = Start(spec, {name: self[name] for name in spec.free}, self.expanders)
        except NoSolutionError as error:
            if type(error) is NoSolutionError and spec.free and needs_no_guess(spec):
                raise Impossible(str(error)) from error
            raise
        self.fix_inputs(start.found)
        wiring.estimate(self.model.fs, start.points)

    def verify(self) -> list[DesignWarning]:
        check_states(self.model.fs)
        warnings = [warning for stage in self.expanders.values() for warning in stage.verify()]
        warnings += self._check_exchangers()
        self.check_balances()
        self.check_exergy()
        return warnings

    def _check_exchangers(self) -> list[DesignWarning]:
        tolerances = {
            name: _DUTY_TOLERANCE * self[f"piston{n}.cooling"]
            for n, names in STAGES.items()
            for name in names
        }
        return check_exchangers(self, tolerances)

    def margins(self) -> Mapping[str, Any]:
        fs = self.model.fs
        margins: dict[str, Any] = {"states stay inside the fluid's range": state_margins(fs)}
        for name in EXCHANGERS:
            margins[f"{name} cools the supply"] = fs.component(name).effectiveness[0]
        for expander in self.expanders.values():
            margins |= expander.margins()
        return margins

    def details(self) -> Mapping[str, Any]:
        """``processes``; ``exchangers``, each one's curves; ``pistons``, each one's cycle."""
        return {
            **super().details(),
            "exchangers": {name: self.model.fs.component(name).curves() for name in EXCHANGERS},
            "pistons": {stage.name: stage.details() for stage in self.expanders.values()},
        }
