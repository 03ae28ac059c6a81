"""What the steady-state units share: their options, streams and variables."""

from collections.abc import Mapping
from typing import Any

from idaes.core import StateBlockData, UnitModelBlockData
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import Bool, ConfigValue, In
from pyomo.environ import Block, Constraint, Var
from pyomo.network import Port

from cryocycle.core.errors import InputError
from cryocycle.core.formula import pyomo_unit


class SteadyUnitData(UnitModelBlockData):
    """A unit at one steady operating point. As in IDAES, its variables are indexed by time."""

    #: Whether the unit balances hydrogen's para fraction, in a package that has one.
    carries_para_fraction = False

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.get("dynamic").set_default_value(False)
    CONFIG.get("dynamic").set_domain(In([False]))
    CONFIG.get("dynamic").reset()
    CONFIG.get("has_holdup").set_default_value(False)
    CONFIG.get("has_holdup").set_domain(In([False]))
    CONFIG.get("has_holdup").reset()
    CONFIG.declare(
        "property_package",
        ConfigValue(
            domain=is_physical_parameter_block,
            description="The FluidParameterBlock; by default, that of the flowsheet",
        ),
    )
    CONFIG.declare(
        "two_phase",
        ConfigValue(
            domain=Bool,
            description="Whether states may be wet; by default, as the property package says",
        ),
    )

    def build(self) -> None:
        super().build()
        if len(self.flowsheet().time) != 1:
            raise ConfigurationError(f"{self.name} needs a flowsheet with a single time point.")

    def initialize(
        self,
        solver: str | None = None,
        *,
        state_args: Mapping[str, float] | None = None,
        optarg: Mapping[str, Any] | None = None,
        outlvl: int | None = None,
        **others: Any,
    ) -> None:
        """Run the unit's Initializer, for scripts and tools that call IDAES's older method.

        Args:
            state_args: Values for the unfixed variables of the inlet, if the unit has only one:
                ``flow_mass``, ``pressure``, and ``enth_mass`` or ``temperature``.
            optarg: Options for the solver.
            outlvl: The level of IDAES's log.
        """
        if given := [name for name, setting in others.items() if setting is not None]:
            raise InputError(
                f"{self.name}.initialize() has no argument {', '.join(given)}. To give an inlet "
                "starting values, call assign() on its state."
            )
        if state_args:
            self._assign_inlet(state_args)
        settings = {"solver_options": dict(optarg or {})} | ({"solver": solver} if solver else {})
        self.default_initializer(**settings).initialize(self, output_level=outlvl)

    def _assign_inlet(self, state_args: Mapping[str, float]) -> None:
        ports = self.component_objects(Port, descend_into=False)
        inlets = [port for port in ports if "inlet" in port.local_name]
        if len(inlets) != 1:
            raise InputError(
                f"{self.name} has {len(inlets)} inlets, so it cannot use state_args. Call assign() "
                "on the state of each."
            )
        state = inlets[0].pressure[self.now].parent_block()
        names = [*state.define_state_vars(), "temperature"]
        if set(state_args) - set(names) or {"enth_mass", "temperature"} <= set(state_args):
            raise InputError(
                f"state_args for {self.name} may have {', '.join(names[:-1])}, or temperature in "
                f"place of enth_mass. It has {', '.join(state_args)}."
            )
        for name, number in state_args.items():
            suggest(state.component(name), number)
        if "temperature" in state_args and not (state.temperature.fixed or state.enth_mass.fixed):
            state.temperature.fix()
            try:
                state.estimate()
            finally:
                state.temperature.unfix()

    @property
    def now(self) -> float:
        """The flowsheet's only time point."""
        return self.flowsheet().time.first()

    def package(self, preferred: Any = None) -> Any:
        """The property package: ``preferred``, else the unit's, else the flowsheet's."""
        default = self.flowsheet().config.default_property_package
        for package in (preferred, self.config.property_package, default):
            if package is None:
                continue
            if package.config.has_para_fraction and not self.carries_para_fraction:
                raise ConfigurationError(
                    f"{self.name} cannot carry a para fraction that varies. Give it a package of "
                    'one that is fixed: fluid=get_fluid("hydrogen").with_para_fraction(x).'
                )
            return package
        raise ConfigurationError(f"{self.name} needs a property_package.")

    def add_state(self, name: str, package: Any = None, inlet: bool = False) -> Any:
        """Add a state block, and return its only member."""
        states = self.package(package).build_state_block(
            self.flowsheet().time, defined_state=inlet, two_phase=self.config.two_phase
        )
        self.add_component(name, states)
        return states[self.now]

    def add_stream(self, port: str, name: str, package: Any = None, inlet: bool = False) -> Any:
        """Add a state block with its port, and return its only member."""
        state = self.add_state(name, package, inlet)
        self.add_port(port, state.parent_component())
        return state

    def keep_para_fraction(self, inlet: Any) -> None:
        """Give all the unit's other states the inlet's para fraction, if its package has one."""
        if inlet.params.config.has_para_fraction:
            kept = [state.para_fraction == inlet.para_fraction for state in self._states(inlet)]
            self.para_balance = Constraint(range(len(kept)), rule=dict(enumerate(kept)))

    def estimate_inlet(self, inlet: Any) -> None:
        """Estimate the inlet, and pass its para fraction on as ``keep_para_fraction`` has it."""
        inlet.estimate()
        if inlet.params.config.has_para_fraction:
            for state in self._states(inlet):
                state.assign(para_fraction=inlet.para_fraction.value)

    def _states(self, but: Any) -> list[Any]:
        blocks = self.component_data_objects(Block)
        return [block for block in blocks if isinstance(block, StateBlockData) and block is not but]

    def add_variable(self, name: str, unit: str, doc: str, value: float | None = None) -> Any:
        """Add a variable, and return its only member."""
        variable = Var(self.flowsheet().time, initialize=value, units=pyomo_unit(unit), doc=doc)
        self.add_component(name, variable)
        return variable[self.now]

    def performance(self, *names: str) -> dict[str, Any]:
        """The contents of ``report()``: those of the named variables that the unit has."""
        variables = [v for v in map(self.component, names) if v is not None]
        return {"vars": {variable.doc: variable[self.now] for variable in variables}}


def suggest(variable: Any, number: float) -> None:
    """Give ``variable`` a value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(float(number), skip_validation=True)


def fixed_enthalpy(outlet: Any, pressure: float) -> float | None:
    """The enthalpy that the user has fixed at an outlet, directly or by its temperature."""
    if outlet.enth_mass.fixed:
        return outlet.enth_mass.value
    if outlet.temperature.fixed:
        fluid = outlet.fluid
        return fluid.state(pressure=pressure, temperature=outlet.temperature.value).enthalpy
    return None
