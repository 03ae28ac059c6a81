"""The variables and constraints of fluid states given by pressure and enthalpy.

A state block holds one such state, under the index None, and a state array holds many.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Expression, Var, value

from cryocycle.core.errors import InputError, StateError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.pyomo_internals import members
from cryocycle.properties import hydrogen
from cryocycle.properties import phase_laws as laws
from cryocycle.properties.equation_of_state import OnePhase
from cryocycle.properties.equilibrium import State, States
from cryocycle.properties.fluid import Fluid
from cryocycle.properties.isobar import guess
from cryocycle.properties.roots import is_stable, newton

# Until they are estimated, temperatures and densities are those of this state.
_ROOM = {"temperature": 300.0, "pressure": 101325.0}
# A single-phase state may lie this far inside the dome, in quality: a saturated stream does.
_DRY = 1e-5
# A true root has the exact temperature and density to these relative errors. They leave room for
# the rounded corners, where a trace of vapour changes the density of a liquid by up to 1 %.
_TEMPERATURE_ERROR, _DENSITY_ERROR = 1e-4, 0.02

#: A law of temperature and density, such as ``Fluid.entropy``.
PhaseLaw = Callable[..., Any]


def set_unfixed(variable: Any, numbers: Iterable[float]) -> None:
    """Give each member of a variable its number, unless it is fixed."""
    for member, number in zip(members(variable), numbers, strict=True):
        if not member.fixed:
            member.set_value(number, skip_validation=True)


def _numbers(group: Sequence["Phases"], name: str) -> np.ndarray:
    variables = (getattr(phases.block, name) for phases in group)
    return np.array([member.value for each in variables for member in members(each)], dtype=float)


class Phases(ABC):
    """Adds ``temperature`` and ``dens_mass`` to a block, with whatever determines them.

    Args:
        block: Where the components go.
        index: Their index sets: none or one.
        pressures: The pressure at each index, as a Pyomo expression.
        enthalpies: The same for specific enthalpy.
        fractions: The same for the para fraction of hydrogen, if that varies. The ``fluid`` then
            gives only scales and limits, and names the laws.
    """

    def __init__(
        self,
        block: Any,
        fluid: Fluid,
        index: tuple[Any, ...],
        pressures: Mapping[Any, Any],
        enthalpies: Mapping[Any, Any],
        fractions: Mapping[Any, Any] | None = None,
    ) -> None:
        self.block, self.fluid, self._index = block, fluid, index
        self.pressures, self.enthalpies, self.fractions = pressures, enthalpies, fractions
        self._build()

    @abstractmethod
    def _build(self) -> None: ...

    @abstractmethod
    def mixed(self, law: PhaseLaw, i: Any = None) -> Any:
        """A property per unit mass, which phases contribute to in proportion."""

    @abstractmethod
    def of_lighter_phase(self, law: PhaseLaw, i: Any = None) -> Any:
        """A property that a mixture lacks: when wet, that of the saturated vapour."""

    @abstractmethod
    def saturated_enthalpies(self, i: Any = None) -> tuple[Any, Any]:
        """The bubble and dew lines at the state's pressure."""

    @abstractmethod
    def load(self, states: States) -> None:
        """Set the unfixed variables from exact states."""

    @classmethod
    @abstractmethod
    def are_plainly_true(cls, group: Sequence[Any]) -> np.ndarray:
        """A quick test of all the states of some blocks of one fluid, or of one with fractions."""

    def check_one(self, i: Any) -> None:
        self._check_root(i, self.state(i))

    def check(self) -> None:
        """Raise ``StateError`` unless the present values are those of true states."""
        check_phases([self])

    def apply(self, law: Callable[..., Any], i: Any, *arguments: Any) -> Any:
        """A law of the fluid, or hydrogen's law of that name at the state's para fraction."""
        if self.fractions is None:
            return law(*arguments)
        return getattr(hydrogen, law.__name__)(*arguments, self.fractions[i])

    def fluid_at(self, i: Any = None) -> Fluid:
        """The fluid with the state's present para fraction."""
        if self.fractions is None:
            return self.fluid
        with self.naming(i):
            return self.fluid.with_para_fraction(self.number(self.fractions[i], "para fraction", i))

    def _present(self, expressions: Mapping[Any, Any], what: str) -> np.ndarray:
        return np.array([self.number(x, what, i) for i, x in expressions.items()], dtype=float)

    def _present_fractions(self) -> np.ndarray:
        return self._present(self.fractions or {}, "para fraction")

    def _add_variable(self, name: str, unit: str, start: float, doc: str, bounds: Any) -> None:
        options = {"initialize": start, "bounds": bounds, "units": pyomo_unit(unit)}
        self.block.add_component(name, Var(*self._index, doc=doc, **options))

    def _add_temperature(self, name: str, doc: str) -> None:
        # Well outside the range, so that a state beyond it solves and is then refused by name.
        bounds = self.fluid.min_temperature / 10, self.fluid.max_temperature * 100
        self._add_variable(name, "K", _ROOM["temperature"], doc, bounds)

    def _add_constraint(self, name: str, residual: Callable[[Any], Any]) -> None:
        equations = {i: (residual(i), 0.0) for i in self.pressures}
        self.block.add_component(name, Constraint(*self._index, rule=equations))

    def _add_phase(self, suffix: str, what: str, enthalpies: Mapping[Any, Any]) -> None:
        """A temperature and a density that give the pressure and these enthalpies."""
        fluid = self.fluid
        thin = _ROOM["pressure"] / (fluid.gas_constant * _ROOM["temperature"])
        self._add_temperature(f"temperature{suffix}", f"Temperature{what}")
        self._add_variable(f"dens_mass{suffix}", "kg/m**3", thin, f"Density{what}", (1e-12, None))
        t, rho = (self.block.component(name + suffix) for name in ("temperature", "dens_mass"))

        self._add_constraint(
            f"pressure{suffix}_equation",
            lambda i: laws.scaled_pressure_excess(
                fluid, self.apply(fluid.pressure, i, t[i], rho[i]), self.pressures[i]
            ),
        )
        self._add_constraint(
            f"enthalpy{suffix}_equation",
            lambda i: laws.scaled_excess(
                fluid, self.apply(fluid.enthalpy, i, t[i], rho[i]), enthalpies[i]
            ),
        )

    def place(self, i: Any = None) -> str:
        return self.block.name if i is None else f"{self.block.name}[{i}]"

    @contextlib.contextmanager
    def naming(self, i: Any = None) -> Iterator[None]:
        """Say where a ``StateError`` arose."""
        try:
            yield
        except StateError as error:
            raise StateError(f"In {self.place(i)}: {error}") from None

    def number(self, expression: Any, what: str, i: Any = None) -> float:
        try:
            return evaluate(expression)
        except ValueError:
            raise InputError(f"{self.place(i)} has no {what}. Give it a value.") from None

    def state(self, i: Any = None) -> State:
        """The exact state at the present pressure and enthalpy."""
        pressure = self.number(self.pressures[i], "pressure", i)
        enthalpy = self.number(self.enthalpies[i], "enthalpy", i)
        fluid = self.fluid_at(i)
        with self.naming(i):
            return fluid.state(pressure=pressure, enthalpy=enthalpy)

    def states(self, pressure: Any = None, enthalpy: Any = None) -> States:
        """The same at every index. A caller that knows the numbers may pass them."""
        if pressure is None:
            pressure = self._present(self.pressures, "pressure")
        if enthalpy is None:
            enthalpy = self._present(self.enthalpies, "enthalpy")
        with self.naming():
            if self.fractions is None:
                return self.fluid.states(pressure=pressure, enthalpy=enthalpy)
            fractions = self._present_fractions()
            return hydrogen.states(pressure=pressure, enthalpy=enthalpy, para_fraction=fractions)

    def _check_root(self, i: Any, exact: State) -> None:
        temperature, density = self.block.temperature[i].value, value(self.block.dens_mass[i])
        if not (
            abs(temperature / exact.temperature - 1) <= _TEMPERATURE_ERROR
            and abs(density / exact.density - 1) <= _DENSITY_ERROR
        ):
            raise StateError(
                f"In {self.place(i)}: {temperature:.6g} K and {density:.6g} kg/m3 are not a true "
                f"state of {self.fluid.name}. At its pressure and enthalpy it has "
                f"{exact.temperature:.6g} K and {exact.density:.6g} kg/m3. Call estimate(), and "
                "solve again."
            )

    def margins(self, i: Any = None) -> list[Any]:
        """Smooth expressions of order one that are positive inside the fluid's range."""
        fluid, temperature = self.fluid, self.block.temperature[i]
        kelvins = temperature / pyomo_unit("K")
        margins = [kelvins / fluid.min_temperature - 1, 1 - kelvins / fluid.max_temperature]
        if dew_line := fluid.limits.dew_line:
            below = value(self.pressures[i]) < dew_line.top_pressure
            margins.append(
                laws.dew_margin(fluid, temperature, self.pressures[i])
                if below
                else kelvins / dew_line.top_temperature - 1
            )
        if temperature.value < 2 * fluid.critical_temperature:
            piece = fluid.limits.melting_piece(temperature.value)
            margins.append(laws.melting_margin(fluid, piece, temperature, self.pressures[i]))
        return margins


class SinglePhase(Phases):
    """Gas, liquid or supercritical fluid: two unknowns for each state."""

    def _build(self) -> None:
        self._add_phase("", "", self.enthalpies)

    def mixed(self, law: PhaseLaw, i: Any = None) -> Any:
        return self.apply(law, i, self.block.temperature[i], self.block.dens_mass[i])

    def of_lighter_phase(self, law: PhaseLaw, i: Any = None) -> Any:
        return self.mixed(law, i)

    def saturated_enthalpies(self, i: Any = None) -> tuple[Any, Any]:
        fluid, pressure = self.fluid, self.pressures[i]
        return self.apply(fluid.bubble_enthalpy, i, pressure), self.apply(
            fluid.dew_enthalpy, i, pressure
        )

    def load(self, states: States) -> None:
        # A wet estimate may yet solve dry, so it starts as the nearer saturated phase.
        densities = states.density.tolist()
        for k in np.flatnonzero(states.quality >= 0):
            fluid = self.fluid_at(list(self.pressures)[k])
            saturation = fluid.saturation(pressure=states.pressure[k])
            densities[k] = saturation.mixture(round(states.quality[k])).density
        set_unfixed(self.block.temperature, states.temperature.tolist())
        set_unfixed(self.block.dens_mass, densities)

    @classmethod
    def are_plainly_true(cls, group: Sequence["SinglePhase"]) -> np.ndarray:
        first, numbers = group[0], (_numbers(group, "temperature"), _numbers(group, "dens_mass"))
        with np.errstate(all="ignore"):
            if first.fractions is None:
                return is_stable(first.fluid, first.fluid.equation.point(*numbers))
            fractions = first._present_fractions()
            point = hydrogen.one_phase(fractions).equation.point(*numbers)
            return hydrogen.is_plainly_stable(point, fractions)

    def check_one(self, i: Any) -> None:
        exact = self.state(i)
        if exact.quality is not None and _DRY < exact.quality < 1 - _DRY:
            raise StateError(
                f"In {self.place(i)}: {self.fluid.name} is wet, with quality "
                f"{exact.quality:.4g} at {exact.temperature:.5g} K, but the state was built "
                "for one phase. Build it with two_phase=True."
            )
        self._check_root(i, exact)

    def margins(self, i: Any = None) -> list[Any]:
        """Below the critical pressure, a state must also stay on its present side of the dome."""
        margins, fluid, enthalpy = super().margins(i), self.fluid, self.enthalpies[i]
        if value(self.pressures[i]) < fluid.critical_pressure:
            bubble, dew = self.saturated_enthalpies(i)
            liquid = self.block.dens_mass[i].value > fluid.critical_density
            higher, lower = (bubble, enthalpy) if liquid else (enthalpy, dew)
            margins.append(laws.scaled_excess(fluid, higher, lower) + _DRY / 10)
        return margins


class TwoPhase(Phases):
    """Any state, wet or not, as ``phase_laws`` describes: seven unknowns for each."""

    def _build(self) -> None:
        block, fluid, h, p = self.block, self.fluid, self.enthalpies, self.pressures
        for name, line in ("bubble", fluid.bubble_enthalpy), ("dew", fluid.dew_enthalpy):
            self._add_line(name, line)
        bubble, dew = block.enth_mass_bubble, block.enth_mass_dew
        liquid = {i: laws.liquid_side_enthalpy(fluid, h[i], bubble[i]) for i in p}
        vapour = {i: laws.vapour_side_enthalpy(fluid, h[i], dew[i]) for i in p}
        self._add_phase("_liq", " of the liquid side", liquid)
        self._add_phase("_vap", " of the vapour side", vapour)
        boiling = fluid.saturation(pressure=_ROOM["pressure"]).liquid
        block.temperature_liq.set_values(dict.fromkeys(p, boiling.temperature))
        block.dens_mass_liq.set_values(dict.fromkeys(p, boiling.density))

        self.qualities = {i: laws.vapour_fraction(fluid, h[i], bubble[i], dew[i]) for i in p}
        self._add_temperature("temperature", "Temperature")
        t, t_liq, t_vap = block.temperature, block.temperature_liq, block.temperature_vap
        self._add_constraint(
            "temperature_equation",
            lambda i: laws.temperature_error(fluid, t[i], t_liq[i], t_vap[i], self.qualities[i]),
        )
        densities = {
            i: laws.mixture_density(
                block.dens_mass_liq[i], block.dens_mass_vap[i], self.qualities[i]
            )
            for i in p
        }
        block.dens_mass = Expression(*self._index, rule=densities, doc="Density")

    def _add_line(self, name: str, line: Callable[[Any], Any]) -> None:
        start = line(_ROOM["pressure"])
        self._add_variable(f"enth_mass_{name}", "J/kg", start, f"Enthalpy on the {name} line", None)
        enthalpy = self.block.component(f"enth_mass_{name}")
        self._add_constraint(
            f"{name}_equation",
            lambda i: laws.scaled_excess(
                self.fluid, enthalpy[i], self.apply(line, i, self.pressures[i])
            ),
        )

    def _weighted(self, law: PhaseLaw, i: Any, weight: Any) -> Any:
        block = self.block
        liquid = self.apply(law, i, block.temperature_liq[i], block.dens_mass_liq[i])
        vapour = self.apply(law, i, block.temperature_vap[i], block.dens_mass_vap[i])
        return (1 - weight) * liquid + weight * vapour

    def mixed(self, law: PhaseLaw, i: Any = None) -> Any:
        return self._weighted(law, i, self.qualities[i])

    def of_lighter_phase(self, law: PhaseLaw, i: Any = None) -> Any:
        bubble = self.block.enth_mass_bubble[i]
        return self._weighted(law, i, laws.vapour_presence(self.fluid, self.enthalpies[i], bubble))

    def saturated_enthalpies(self, i: Any = None) -> tuple[Any, Any]:
        return self.block.enth_mass_bubble[i], self.block.enth_mass_dew[i]

    def load(self, states: States) -> None:
        block, fluid, p, h = self.block, self.fluid, states.pressure, states.enthalpy
        # The dome of ``fluid`` gives the guesses, at the pressure that corresponds on it.
        phase: OnePhase = fluid
        if self.fractions is None:
            bubble, dew, like = fluid.bubble_enthalpy(p), fluid.dew_enthalpy(p), p
        else:
            x = self._present_fractions()
            phase, like = (
                hydrogen.one_phase(x),
                p * fluid.critical_pressure / hydrogen.critical_pressure(x),
            )
            bubble, dew = hydrogen.bubble_enthalpy(p, x), hydrogen.dew_enthalpy(p, x)
        set_unfixed(block.enth_mass_bubble, bubble.tolist())
        set_unfixed(block.enth_mass_dew, dew.tolist())

        # A side that does not hold the state itself lies on its line.
        boiling, *densities = fluid.dome.at_pressure(np.maximum(like, fluid.triple_pressure))
        lines = np.array([boiling, *densities])
        lines[2] *= np.minimum(like / fluid.triple_pressure, 1)
        if (dense := like > 1.02 * fluid.critical_pressure).any():
            on_line = fluid.dew_enthalpy(like[dense])
            lines[0, dense], lines[1:, dense] = guess(fluid, like[dense], "enthalpy", on_line)
        sides = (
            ("liq", laws.liquid_side_enthalpy(fluid, h, bubble), h < bubble, lines[1]),
            ("vap", laws.vapour_side_enthalpy(fluid, h, dew), h > dew, lines[2]),
        )
        temperatures = []
        for side, enthalpy, holds, density in sides:
            start = np.where(holds, (states.temperature, states.density), (lines[0], density))
            point, _ = newton(phase, {"pressure": p, "enthalpy": enthalpy}, *start)
            set_unfixed(block.component(f"temperature_{side}"), point.temperature.value.tolist())
            set_unfixed(block.component(f"dens_mass_{side}"), point.density.value.tolist())
            temperatures.append(point.temperature.value)
        quality = laws.vapour_fraction(fluid, h, bubble, dew)
        set_unfixed(
            block.temperature,
            ((1 - quality) * temperatures[0] + quality * temperatures[1]).tolist(),
        )

    @classmethod
    def are_plainly_true(cls, group: Sequence["TwoPhase"]) -> np.ndarray:
        pressure = np.concatenate([each._present(each.pressures, "pressure") for each in group])
        enthalpy = np.concatenate([each._present(each.enthalpies, "enthalpy") for each in group])
        try:
            exact = group[0].states(pressure, enthalpy)
        except StateError:
            return np.zeros(len(pressure), bool)
        lines = _numbers(group, "enth_mass_bubble"), _numbers(group, "enth_mass_dew")
        quality = laws.vapour_fraction(group[0].fluid, enthalpy, *lines)
        density = laws.mixture_density(
            _numbers(group, "dens_mass_liq"), _numbers(group, "dens_mass_vap"), quality
        )
        temperature = _numbers(group, "temperature")
        return (abs(temperature / exact.temperature - 1) <= _TEMPERATURE_ERROR) & (
            abs(density / exact.density - 1) <= _DENSITY_ERROR
        )


def check_phases(blocks: Sequence[Phases]) -> None:
    """Raise ``StateError`` at the first false state. Testing many costs little more than one."""
    groups: dict[Any, list[Phases]] = {}
    for phases in blocks:
        key = phases if phases.fractions else (type(phases), phases.fluid)
        groups.setdefault(key, []).append(phases)
    doubtful = []
    for group in groups.values():
        places = [(phases, i) for phases in group for i in phases.pressures]
        doubtful += [places[k] for k in np.flatnonzero(~group[0].are_plainly_true(group))]
    for phases, i in sorted(doubtful, key=lambda place: blocks.index(place[0])):
        phases.check_one(i)


def build_phases(block: Any, fluid: Fluid, two_phase: bool, *arguments: Any) -> Phases:
    """The right kind of ``Phases``. A fluid that never condenses needs only one phase."""
    return (TwoPhase if two_phase and fluid.condenses else SinglePhase)(block, fluid, *arguments)
