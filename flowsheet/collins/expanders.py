"""A piston inside the cooler: the settings that follow its conditions, and its rating."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.environ import Constraint, Var
from pyomo.util.subsystems import TemporarySubsystemManager

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Specification
from cryocycle.flowsheet.collins.coarse import Rating
from cryocycle.flowsheet.collins.layout import Pressures
from cryocycle.flowsheet.collins.names import FOLLOWERS
from cryocycle.flowsheet.piston.stage import PistonStage
from cryocycle.flowsheet.piston.stage_names import INPUTS, numbered, stage_design
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.piston.design import INERTIAL, PARAMETERS, Design
from cryocycle.unitmodels.piston.laws import GAMMA
from cryocycle.unitmodels.piston.marching import periodic_cycle


def followers(
    spec: Specification, n: str, design: Design, charge: Any, time_per_volume: Any = 1
) -> dict[str, Any]:
    """The values of those of ``FOLLOWERS`` that ``spec`` does not give, by their fields.

    A phase lasts in proportion to the swept volume over the reservoir valves' opening, and so do
    the time limits, which are Hogan's at his opening. ``time_per_volume`` carries their units.
    """
    published = {
        name: parameter.defaults[INERTIAL] or 0.0 for name, parameter in PARAMETERS.items()
    }
    pace = published["throttle"] * published["flow_coefficient"] / published["swept_volume"]
    slowness = pace * design.swept_volume / (design.throttle * design.flow_coefficient)
    span = design.supply_pressure - design.exhaust_pressure
    values = {
        "mean_pressure": design.exhaust_pressure + charge * span,
        **{
            key: published[key] * slowness * time_per_volume
            for key in ("stroke_time", "phase_time")
        },
    }
    names = {numbered(name, n): INPUTS[name][0] for name in FOLLOWERS}
    return {
        field: values[field]
        for name, field in names.items()
        if name in spec.quantities and name not in spec
    }


def stepped_rating(
    spec: Specification, values: Mapping[str, Any], n: str, temperature: float, throttle: float
) -> Rating:
    """The rating of piston ``n``, right to a few per cent, by stepping it on the ideal gas."""
    pressures, gas = Pressures.of(values), get_fluid(spec.fluid).gas_constant
    high, low = pressures.inlet[n], pressures.outlet[n]
    design = stage_design(
        {**values, f"reservoirs{n}.throttle": throttle},
        spec.given,
        n,
        gas_constant=gas,
        supply_pressure=high,
        supply_temperature=temperature,
        exhaust_pressure=low,
    )
    design = replace(design, **followers(spec, n, design, values.get(f"reservoirs{n}.charge", 0)))
    try:
        cycle = periodic_cycle(design)
        if not (cycle.totals["work"] > 0 and cycle.totals["intake_mass"] > 0):
            raise NoSolutionError("The piston does no work. Cut off later, or recompress later.")
    except NoSolutionError as error:
        raise type(error)(f"In piston{n}: {error}") from error
    volume = cycle.totals["intake_mass"] * gas * temperature / high
    ideal_work = GAMMA / (GAMMA - 1) * high * volume * (1 - (low / high) ** (1 - 1 / GAMMA))
    return Rating(cycle.totals["work"] / ideal_work, volume / cycle.period / throttle)


class Expander(PistonStage):
    """A ``PistonStage`` whose mean pressure and time limits follow it, unless they are given."""

    def __init__(self, fs: Any, spec: Specification, n: str) -> None:
        super().__init__(fs, fs.properties, spec, n)
        unit = self.unit
        self.inlet, self.outlet = unit.properties_in[0], unit.properties_out[0]
        charge: Any = 0
        if (name := f"reservoirs{n}.charge") in spec:
            charge = unit.charge = self.quantities[name] = Var(doc=spec.quantities[name].meaning)
        self._rules = followers(spec, n, unit.cycle.design, charge, pyomo_unit("s/m**3"))
        unit.following = Constraint(list(self._rules))
        for field, rule in self._rules.items():
            unit.component(field).unfix()
            unit.following[field] = unit.component(field)[0] == rule
        for end, state in (("inlet", self.inlet), ("outlet", self.outlet)):
            self.quantities[f"{self.name}.{end}_temperature"] = state.temperature
            self.quantities[f"{self.name}.{end}_pressure"] = state.pressure

    def rate(self, pressures: Pressures, temperature: float, throttle: float) -> Rating:
        """Solve the piston alone, and leave it at that solution."""
        unit, inlet, outlet = self.unit, self.inlet, self.outlet
        conditions = (
            (inlet.pressure, pressures.inlet[self.suffix]),
            (outlet.pressure, pressures.outlet[self.suffix]),
            (inlet.temperature, temperature),
            (unit.throttle[0], throttle),
        )
        with TemporarySubsystemManager(to_fix=[inlet.pressure, inlet.temperature, outlet.pressure]):
            for variable, number in conditions:
                variable.set_value(number)
            for field, rule in self._rules.items():
                suggest(unit.component(field)[0], evaluate(rule))
            self.initialize(unit)
        return Rating(evaluate(unit.efficiency[0]), evaluate(inlet.flow_vol) / throttle)
