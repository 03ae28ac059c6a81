"""The IDAES state block: a stream of one fluid, given by mass flow, pressure and enthalpy."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from idaes.core import (
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from idaes.core.initialization import InitializerBase
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.common.config import Bool, ConfigValue
from pyomo.environ import Expression, Var
from pyomo.network.port import ScalarPort

from cryocycle.core.errors import CryocycleError, InputError
from cryocycle.core.formula import pyomo_unit
from cryocycle.properties.equilibrium import State, States
from cryocycle.properties.fluid import Fluid
from cryocycle.properties.phase_laws import vapour_fraction
from cryocycle.properties.phases import TwoPhase, build_phases, set_unfixed
from cryocycle.solver.blocks import MagnitudeScaler
from cryocycle.solver.traversal import members

_LEAST_FLOW = 1e-7  # kg/s


class FluidStateScaler(MagnitudeScaler):
    """Scales by present size. Enthalpy passes through zero, and a flow may vanish."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        least = dict.fromkeys(
            ("enth_mass", "enth_mass_bubble", "enth_mass_dew"), model.phases.fluid.enthalpy_scale
        )
        for name, size in (least | {"flow_mass": _LEAST_FLOW, "para_fraction": 1.0}).items():
            if (variable := model.component(name)) is not None:
                yield variable, size


class FluidStateInitializer(InitializerBase):
    """Sets each state from an exact flash, so it needs no solver."""

    def initialization_routine(self, model: Any) -> None:
        try:
            for state in members(model):
                state.estimate()
                state.check()
        except CryocycleError as error:
            raise InitializationError(str(error)) from error


class StreamPort(ScalarPort):
    """A port whose stream may be specified by temperature in place of enthalpy."""

    def iter_vars(self, expr_vars: bool = False, fixed: Any = None, names: bool = False) -> Any:
        """As in Pyomo, but a call with no arguments leaves out an enthalpy set by temperature.

        Some Initializers fix whatever that call yields, which would over-specify the stream.
        """
        members = super().iter_vars(expr_vars=expr_vars, fixed=fixed, names=names)
        if expr_vars or fixed is not None or names:
            return members
        return (member for member in members if not _follows_temperature(member))

    def fix(self) -> None:
        """Fix the stream. An enthalpy that a fixed temperature sets is only given its value."""
        for member in self.iter_vars(expr_vars=True, fixed=False):
            if not _follows_temperature(member):
                member.fix()
                continue
            # A state that does not exist is refused later, by name, by its own Initializer.
            member.set_value(member.value or 0.0)
            with contextlib.suppress(CryocycleError):
                member.parent_block().estimate()


def _follows_temperature(member: Any) -> bool:
    free_enthalpy = member.local_name == "enth_mass" and not member.fixed
    return free_enthalpy and member.parent_block().temperature.fixed


class _FluidStateBlock(StateBlock):
    default_initializer = FluidStateInitializer
    default_scaler = FluidStateScaler

    def fix_initialization_states(self) -> None:
        for state in self.values():
            state.fix_state()

    def build_port(self, doc: str | None = None, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        _, references = super().build_port(doc, *args, **kwargs)
        port = StreamPort(doc=doc)
        for reference, name in references:
            port.add(reference, name)
        return port, references


def _refuse_flash(unit: Any) -> None:
    # Importing IDAES's unit models is slow, and few states ask for phase equilibrium.
    from idaes.models.unit_models.flash import FlashData

    if isinstance(unit, FlashData):
        raise ConfigurationError(
            f"{unit.name} is an IDAES Flash, which cannot split this fluid: to IDAES it has one "
            "phase even when it is wet. Use cryocycle.unitmodels.PhaseSeparator."
        )


def _molar_mass(state: Any) -> Any:
    return state.phases.fluid.molar_mass * pyomo_unit("kg/mol")


def _mixed(law: str) -> Callable[[Any], Any]:
    return lambda state: state.phases.mixed(getattr(state.phases.fluid, law))


def _of_lighter_phase(law: str) -> Callable[[Any], Any]:
    return lambda state: state.phases.of_lighter_phase(getattr(state.phases.fluid, law))


def _equilibrium_quality(state: Any) -> Any:
    bubble, dew = state.enth_mass_bubble, state.enth_mass_dew
    return (state.enth_mass - bubble) / (dew - bubble)


def _vapour_fraction(state: Any) -> Any:
    phases = state.phases
    if not phases.fluid.condenses:
        return 1.0
    return vapour_fraction(phases.fluid, state.enth_mass, *phases.saturated_enthalpies())


def _saturated(line: int) -> Callable[[Any], Any]:
    def build(state: Any) -> Any:
        state.phases.fluid.dome  # noqa: B018
        return state.phases.saturated_enthalpies()[line]

    return build


#: The properties that are built when first asked for: each one's description and expression.
ON_DEMAND: Mapping[str, tuple[str, Callable[[Any], Any]]] = {
    "entr_mass": ("Specific entropy", _mixed("entropy")),
    "energy_internal_mass": ("Specific internal energy", _mixed("internal_energy")),
    "cp_mass": ("Specific heat at constant pressure", _of_lighter_phase("cp")),
    "cv_mass": ("Specific heat at constant volume", _of_lighter_phase("cv")),
    "speed_sound": ("Speed of sound", _of_lighter_phase("sound_speed")),
    "visc_d": ("Dynamic viscosity", _of_lighter_phase("viscosity")),
    "therm_cond": ("Thermal conductivity", _of_lighter_phase("conductivity")),
    "vapor_frac": ("Vapour fraction", _vapour_fraction),
    "equilibrium_quality": ("Quality, continued below 0 and above 1", _equilibrium_quality),
    "enth_mass_bubble": ("Enthalpy on the bubble line", _saturated(0)),
    "enth_mass_dew": ("Enthalpy on the dew line", _saturated(1)),
    "flow_vol": ("Volume flow", lambda s: s.flow_mass / s.dens_mass),
    "mw": ("Molar mass", _molar_mass),
    "flow_mol": ("Molar flow", lambda s: s.flow_mass / s.mw),
    "dens_mol": ("Molar density", lambda s: s.dens_mass / s.mw),
    "enth_mol": ("Molar enthalpy", lambda s: s.enth_mass * s.mw),
    "entr_mol": ("Molar entropy", lambda s: s.entr_mass * s.mw),
    "cp_mol": ("Molar heat capacity", lambda s: s.cp_mass * s.mw),
}


@declare_process_block_class("FluidStateBlock", block_class=_FluidStateBlock)
class FluidStateBlockData(StateBlockData):
    """A stream of one fluid. Its state variables are ``flow_mass``, ``pressure`` and ``enth_mass``.

    ``temperature`` is a variable too, and may be fixed in place of the enthalpy. In a package
    with ``has_para_fraction``, ``para_fraction`` is a fourth state variable.
    """

    CONFIG = StateBlockData.CONFIG()
    CONFIG.declare(
        "two_phase",
        ConfigValue(
            domain=Bool,
            description="Whether the state may be wet; by default, as the parameter block says",
        ),
    )

    def build(self) -> None:
        super().build()
        if self.config.has_phase_equilibrium:
            _refuse_flash(self.parent_block().parent_block())
        fluid, two_phase = self.params.fluid, self.config.two_phase
        self.flow_mass = Var(initialize=1e-3, units=pyomo_unit("kg/s"), doc="Mass flow")
        # Left without values, these two are estimated from the inlet by IDAES's own initializers.
        self.pressure = Var(bounds=(0, None), units=pyomo_unit("Pa"), doc="Pressure")
        self.enth_mass = Var(units=pyomo_unit("J/kg"), doc="Specific enthalpy")
        if two_phase is None:
            two_phase = self.params.config.two_phase
        fractions = None
        if self.params.config.has_para_fraction:
            # With no bounds, a pure form is not pushed off its value by an interior-point solver.
            self.para_fraction = Var(
                initialize=fluid.para_fraction if self.config.defined_state else None,
                units=pyomo_unit("dimensionless"),
                doc="Para fraction",
            )
            fractions = {None: self.para_fraction}
        self.phases = build_phases(
            self, fluid, two_phase, (), {None: self.pressure}, {None: self.enth_mass}, fractions
        )

    @property
    def fluid(self) -> Fluid:
        """The package's fluid, with this stream's present para fraction if it has one."""
        return self.phases.fluid_at()

    def _composition(self) -> dict[str, Any]:
        """The state variable that not every package has."""
        return {"para_fraction": self.para_fraction} if self.phases.fractions else {}

    def add_property(self, name: str) -> None:
        doc, expression = ON_DEMAND[name]
        self.add_component(name, Expression(expr=expression(self), doc=doc))

    def assign(
        self,
        state: State | None = None,
        /,
        flow_mass: float | None = None,
        para_fraction: float | None = None,
        **pair: float | None,
    ) -> None:
        """Move to a ``State``, or to any pair of properties, with no solver.

        Fixed variables keep their values, and the rest are made consistent with them.
        """
        if flow_mass is not None:
            set_unfixed(self.flow_mass, [float(flow_mass)])
        if self.phases.fractions:
            fraction = state.para_fraction if state else para_fraction
            if fraction is None and self.para_fraction.value is None:
                fraction = self.params.fluid.para_fraction
            if fraction is not None:
                set_unfixed(self.para_fraction, [float(fraction)])
        elif para_fraction not in (None, self.params.fluid.para_fraction):
            raise InputError(
                f"{self.name} has no para fraction. Build its package with has_para_fraction=True."
            )
        if state is None and not pair:
            return
        if state is None:
            fluid = self.fluid
            with self.phases.naming():
                state = fluid.state(**pair)
        elif pair or state.fluid != self.fluid:
            raise InputError(f"Give {self.name} one state of {self.fluid!r}, or one pair.")
        self._load(state)
        wanted = (
            (self.pressure, state.pressure),
            (self.enth_mass, state.enthalpy),
            (self.temperature, state.temperature),
        )
        if any(variable.value != number and variable.fixed for variable, number in wanted):
            self.estimate()

    def estimate(self) -> None:
        """Set the unfixed variables from the pressure and the enthalpy, or a fixed temperature."""
        phases = self.phases
        if self.temperature.fixed and not self.enth_mass.fixed:
            temperature = phases.number(self.temperature, "temperature")
            pressure = phases.number(self.pressure, "pressure")
            fluid = self.fluid
            with phases.naming():
                self._load(fluid.state(temperature=temperature, pressure=pressure))
        else:
            self._load(self.state())

    def _load(self, state: State) -> None:
        set_unfixed(self.pressure, [state.pressure])
        set_unfixed(self.enth_mass, [state.enthalpy])
        numbers = np.array([getattr(state, field) for field in States._fields], dtype=float)
        self.phases.load(States(*numbers[:, None]))

    def state(self) -> State:
        """The exact state at the present pressure and enthalpy."""
        return self.phases.state()

    def quality(self) -> float | None:
        """The exact quality, or None away from saturation."""
        fluid = self.fluid
        if self.pressure.value > fluid.critical_pressure or not fluid.condenses:
            return None
        if not fluid.dome.may_hold(self.pressure.value, "enthalpy", self.enth_mass.value):
            return None
        return self.state().quality

    def check(self) -> None:
        """Raise ``StateError`` if out of range, on a false root, or wet but built for one phase."""
        self.phases.check()

    def model_check(self) -> None:
        self.check()

    def margins(self) -> list[Any]:
        """Expressions that are positive while the state is inside the fluid's range."""
        return self.phases.margins()

    def fix_state(self) -> None:
        """Fix the state variables, but for an enthalpy that a fixed temperature stands for."""
        for variable in (self.flow_mass, self.pressure, *self._composition().values()):
            variable.fix()
        if not self.temperature.fixed:
            self.enth_mass.fix()

    def define_state_vars(self) -> dict[str, Any]:
        names = "flow_mass", "pressure", "enth_mass"
        return {name: self.component(name) for name in names} | self._composition()

    def define_display_vars(self) -> dict[str, Any]:
        shown = [self.flow_mass, self.temperature, self.pressure, self.enth_mass]
        shown += self._composition().values()
        if isinstance(self.phases, TwoPhase):
            shown.append(self.vapor_frac)
        return {component.doc: component for component in shown}

    def get_material_flow_terms(self, phase: str, component: str) -> Any:
        return self._part(self.flow_mass, component)

    def _part(self, whole: Any, component: str) -> Any:
        if not self.phases.fractions:
            return whole
        return whole * (self.para_fraction if component == "para" else 1 - self.para_fraction)

    def get_enthalpy_flow_terms(self, phase: str) -> Any:
        return self.flow_mass * self.enth_mass

    def get_material_density_terms(self, phase: str, component: str) -> Any:
        return self._part(self.dens_mass, component)

    def get_energy_density_terms(self, phase: str) -> Any:
        return self.dens_mass * self.energy_internal_mass

    def get_material_flow_basis(self) -> MaterialFlowBasis:
        return MaterialFlowBasis.mass

    def default_material_balance_type(self) -> MaterialBalanceType:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> EnergyBalanceType:
        return EnergyBalanceType.enthalpyTotal


# IDAES builds a property by calling the method that the package's metadata names.
for _name in ON_DEMAND:
    setattr(
        FluidStateBlockData,
        f"_add_{_name}",
        functools.partialmethod(FluidStateBlockData.add_property, _name),
    )
