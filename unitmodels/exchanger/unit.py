"""The multi-stream exchanger as an IDAES unit."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import Bool, ConfigValue, ListOf, PositiveInt
from pyomo.environ import Block, Constraint, Set, Var, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.properties.fluid import EQUILIBRIUM
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import SteadyUnitData, suggest
from cryocycle.unitmodels.exchanger import laws
from cryocycle.unitmodels.exchanger.catalyst import KINETIC, PassConversion
from cryocycle.unitmodels.exchanger.composite import TIE_BREAK, Curves
from cryocycle.unitmodels.exchanger.core import PlateFinCore
from cryocycle.unitmodels.exchanger.mesh import design_mesh
from cryocycle.unitmodels.exchanger.profile import SIDES, PassEnds, Profile, fold
from cryocycle.unitmodels.exchanger.rating import estimate_outlets, match_core
from cryocycle.unitmodels.recuperator.effectiveness import LargestDuty
from cryocycle.unitmodels.recuperator.laws import axial_heat, difference

#: A cross smaller than this fraction of the local temperature is rounding in a pinch of zero.
_CROSS = 1e-5
_BY_PASS = ("independent", "property_packages", "two_phase_passes", "catalyst", "given_films")


class MultiStreamExchangerScaler(MagnitudeScaler):
    """Scales a ``MultiStreamExchanger`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        t, profile = model.now, model.profile
        duty = abs(model.duty[t].value or 1.0)
        yield from ((model.heat_leak, duty), (model.pass_duty, 1e-3 * duty))
        yield from ((model.warm_difference, 1.0), (model.cold_difference, 1.0))
        yield from ((profile.log_difference, 1.0), (profile.position, 0.1))
        if hasattr(profile, "reach"):
            yield profile.reach, 1.0
        for name in model.passes:
            yield model.pressure_drop[t, name], 1e-3 * model.ends(name)[0].pressure.value
        if model.config.has_axial_conduction:
            yield model.axial_heat, 1e-3 * duty
        if model.config.has_core:
            yield from model.core.least_magnitudes()
        if model.config.has_wet_limit:
            yield model.limit_enthalpy, model.ends(model.config.hot[0])[0].fluid.enthalpy_scale


class MultiStreamExchangerInitializer(EstimateInitializer):
    """Initialises a ``MultiStreamExchanger`` from its inlets, and refuses a cross."""


MultiStreamExchanger: Any  # made by the decorator below


@declare_process_block_class("MultiStreamExchanger")
class MultiStreamExchangerData(SteadyUnitData):
    """A counterflow exchanger on composite curves. Any pass may boil or condense.

    Each name in ``hot`` and ``cold`` is a pass, with the ports ``NAME_inlet`` and ``NAME_outlet``
    and the states ``NAME_in`` and ``NAME_out``. The passes of a side share a temperature wherever
    they overlap, and leave at one temperature unless they are ``independent``.

    Fix the inlets, the temperature of each independent outlet, and one of ``ua``, ``pinch``,
    ``duty``, ``warm_difference``, ``cold_difference``, an outlet temperature or, with two streams,
    ``effectiveness``. ``pressure_drop[t, NAME]`` and ``heat_leak`` start fixed at zero.

    ``duty`` is the heat that the hot passes lose. The cold passes gain ``heat_leak`` too, evenly
    along their curve. Axial conduction is lumped on the outlets as in the ``Recuperator``.

    A pass of hydrogen with a para fraction keeps it, unless it is named in ``catalyst``: as
    ``"equilibrium"``, or as ``"kinetic"``, for which fix ``NAME_conversion.volume``.

    With ``has_core``, the dimensions in ``core`` and ``core.fins[NAME]`` set ``ua`` and the
    pressure drops. Free a dimension for each of those, or each other specification, that you fix.
    """

    default_scaler = MultiStreamExchangerScaler
    default_initializer = MultiStreamExchangerInitializer
    carries_para_fraction = True

    CONFIG = SteadyUnitData.CONFIG()
    for _side in SIDES:
        CONFIG.declare(_side, ConfigValue([_side], ListOf(str), f"The names of the {_side} passes"))
    CONFIG.declare(
        "independent",
        ConfigValue([], ListOf(str), "The passes that need not leave at their side's temperature"),
    )
    CONFIG.declare(
        "property_packages", ConfigValue({}, dict, "Each pass's fluid, if not property_package")
    )
    CONFIG.declare(
        "two_phase_passes",
        ConfigValue([], ListOf(str), "The passes that may be wet, whatever two_phase says"),
    )
    CONFIG.declare("catalyst", ConfigValue({}, dict, "For each pass with catalyst, its kind"))
    CONFIG.declare("cells", ConfigValue(32, PositiveInt, "Cells, rounded up to an even number"))
    CONFIG.declare(
        "has_axial_conduction", ConfigValue(False, Bool, "Whether the walls conduct axially")
    )
    CONFIG.declare("has_wet_limit", ConfigValue(False, Bool, "As for the Recuperator"))
    CONFIG.declare("has_pinch", ConfigValue(True, Bool, "Whether the pinch is a variable"))
    CONFIG.declare("has_core", ConfigValue(False, Bool, "Whether it is a plate-fin core"))
    CONFIG.declare(
        "given_films", ConfigValue([], ListOf(str), "The passes of a core that boil or condense")
    )

    def build(self) -> None:
        super().build()
        config, time = self.config, self.flowsheet().time
        names = [*config.hot, *config.cold]
        if not (config.hot and config.cold) or len(set(names)) < len(names):
            raise ConfigurationError(f"{self.name} needs hot and cold passes of different names.")
        if config.has_core and config.has_axial_conduction:
            raise ConfigurationError(f"The core of {self.name} has its own axial conduction.")
        for option in _BY_PASS:
            if unknown := sorted(set(config[option]) - set(names)):
                raise ConfigurationError(
                    f"{self.name} has no pass {unknown[0]}, named in {option}."
                )
        self.passes = Set(initialize=names)
        for name in names:
            package, wet = config.property_packages.get(name), self._is_two_phase(name)
            for port, block in (("inlet", "in"), ("outlet", "out")):
                states = self.package(package).build_state_block(
                    time, defined_state=port == "inlet", two_phase=wet
                )
                self.add_component(f"{name}_{block}", states)
                self.add_port(f"{name}_{port}", states)
        self.pressure_drop = Var(time, names, initialize=0, units=pyomo_unit("Pa"))
        self.pressure_drop.fix()
        self.pass_duty = Var(time, names, units=pyomo_unit("W"), doc="Heat that a pass exchanges")
        self.add_variable("heat_leak", "W", "Heat leak", 0).fix()
        self.add_variable("duty", "W", "Duty")
        self.add_variable("ua", "W/K", "UA")
        self._add_balances()
        self._add_outlet_temperatures()
        self._add_profile()
        if len(names) == 2:
            hot, cold = map(self.ends, names)
            self.largest_duty = LargestDuty(self, hot, cold, config.has_wet_limit)
            effectiveness = self.add_variable("effectiveness", "dimensionless", "Effectiveness")
            self.effectiveness_definition = Constraint(
                expr=self.duty[self.now] == effectiveness * self.largest_duty.heat
            )

    def _is_two_phase(self, name: str) -> bool | None:
        return name in self.config.two_phase_passes or self.config.two_phase

    def ends(self, name: str) -> tuple[Any, Any]:
        """The inlet and outlet states of a pass."""
        return self.component(f"{name}_in")[self.now], self.component(f"{name}_out")[self.now]

    def _add_balances(self) -> None:
        t = self.now

        @self.Constraint(self.passes)
        def mass_balance(b: Any, name: str) -> Any:
            inlet, outlet = b.ends(name)
            return outlet.flow_mass == inlet.flow_mass

        @self.Constraint(self.passes)
        def pressure_balance(b: Any, name: str) -> Any:
            inlet, outlet = b.ends(name)
            return outlet.pressure == inlet.pressure - b.pressure_drop[t, name]

        @self.Constraint(self.passes)
        def energy_balance(b: Any, name: str) -> Any:
            inlet, outlet = b.ends(name)
            high, low = (inlet, outlet) if name in b.config.hot else (outlet, inlet)
            return high.enth_mass - low.enth_mass == b.pass_duty[t, name] / inlet.flow_mass

        @self.Constraint(SIDES)
        def side_duty(b: Any, side: str) -> Any:
            return sum(b.pass_duty[t, name] for name in b.config[side]) == b._side_duty(side)

    def _side_duty(self, side: str) -> Any:
        return (
            self.duty[self.now] + self.heat_leak[self.now]
            if side == "cold"
            else self.duty[self.now]
        )

    def tied(self, side: str) -> list[str]:
        """The passes of a side that leave at one temperature."""
        return [name for name in self.config[side] if name not in self.config.independent]

    def _add_outlet_temperatures(self) -> None:
        def leaving(name: str, others: list[str]) -> Any:
            # Temperature alone would not say how wet each of two boiling outlets is.
            outlet = self.ends(name)[1]
            if sum(bool(self._is_two_phase(other)) for other in others) < 2:
                return outlet.temperature
            return outlet.temperature * (1 + TIE_BREAK * (outlet.vapor_frac - 1))

        ties = {
            name: leaving(name, tied) == leaving(tied[0], tied)
            for tied in map(self.tied, SIDES)
            for name in tied[1:]
        }
        self.common_outlet = Constraint(list(ties), rule=ties)
        hot, cold = ([self.ends(name) for name in self.config[side]] for side in SIDES)
        for end, law, (hot_port, cold_port) in (
            ("warm", laws.warmer, (0, 1)),
            ("cold", laws.colder, (1, 0)),
        ):
            variable = self.add_variable(f"{end}_difference", "K", f"{end.title()} end difference")
            high = functools.reduce(law, (ports[hot_port].temperature for ports in hot))
            low = functools.reduce(law, (ports[cold_port].temperature for ports in cold))
            self.add_component(f"{end}_end", Constraint(expr=variable == high - low))

    def _add_profile(self) -> None:
        t, core_duty = self.now, self.duty[self.now]
        if self.config.has_axial_conduction:
            self.add_variable("axial_resistance", "K/W", "Axial resistance")
            core_duty = core_duty + self.add_variable("axial_heat", "W", "Axial conduction", 0)
        sides = {side: [self._pass(side, name) for name in self.config[side]] for side in SIDES}
        self.profile = profile = Profile(sides, core_duty, 2 * math.ceil(self.config.cells / 2))
        needed = profile.conductance
        if self.config.has_core:
            self.core = core = PlateFinCore(profile, core_duty, self.config.given_films)
            needed = core.effective_ua / core.conduction_factor
            self.core_conductance = Constraint(expr=self.ua[t] == core.rated_ua)
            drops = {n: self.pressure_drop[t, n] == drop for n, drop in core.rated_drops.items()}
            self.friction = Constraint(self.passes, rule=drops)
            self.pressure_drop.unfix()
        self.heat_transfer = Constraint(expr=self.ua[t] == needed)
        if self.config.has_axial_conduction:
            cold = profile.temperatures("cold")
            self.axial_conduction = Constraint(
                expr=self.axial_heat[t] == axial_heat(cold[-1], cold[0], self.axial_resistance[t])
            )
        if self.config.has_pinch:
            least = fold(laws.lesser_log, list(profile.log_difference.values()))
            self.least_difference = Constraint(
                expr=self.add_variable("pinch", "K", "Pinch") == difference(least)
            )

    def _pass(self, side: str, name: str) -> PassEnds:
        inlet, outlet = self.ends(name)
        far = outlet.enth_mass
        if self.config.has_axial_conduction:
            far = far + (far - inlet.enth_mass) * self.axial_heat[self.now] / self._side_duty(side)
        order = slice(None, None, -1 if side == "hot" else 1)
        return PassEnds(
            *(name, inlet.params, self._is_two_phase(name), inlet.flow_mass),
            (inlet.pressure, outlet.pressure)[order],
            (inlet.enth_mass, far)[order],
            self.pass_duty[self.now, name],
            self._add_conversion(side, name),
        )

    def _add_conversion(self, side: str, name: str) -> PassConversion | None:
        ends, catalyst = self.ends(name), self.config.catalyst.get(name)
        has_fraction = ends[0].params.config.has_para_fraction
        if catalyst not in ((None, EQUILIBRIUM, KINETIC) if has_fraction else (None,)):
            raise ConfigurationError(
                f'The catalyst in the pass {name} of {self.name} must be "{EQUILIBRIUM}" or '
                f'"{KINETIC}", and its package must be hydrogen with has_para_fraction=True.'
            )
        if not has_fraction:
            return None
        block = PassConversion(*ends, catalyst, side == "hot", len(self.config[side]) > 1)
        self.add_component(f"{name}_conversion", block)
        return block

    def conversions(self) -> dict[str, tuple[PassConversion, Any]]:
        """The block of each pass with catalyst, and that pass on the exact curves."""
        return {
            each.name: (each.conversion, on_floats)
            for side in (SIDES if self.config.catalyst else ())
            for each, on_floats in zip(
                self.profile.sides[side], getattr(self.exact_curves(), side).passes, strict=True
            )
            if each.name in self.config.catalyst
        }

    def differences(self) -> list[Any]:
        """The temperature difference at each node, from the cold end. The least is the pinch."""
        return [difference(log) for log in self.profile.log_difference.values()]

    def exact_curves(self) -> Curves:
        """The composite curves between the present ports, finely, from the equations of state."""
        hot, cold = ([each.on_floats() for each in self.profile.sides[side]] for side in SIDES)
        # Checking, meshing and drawing all ask for them at the same point.
        key = np.hstack([np.c_[p.flow, p.pressure, p.enthalpy] for p in (*hot, *cold)]).tobytes()
        key += repr(
            [
                c.numbers()
                for c in self.component_objects(Block, descend_into=False)
                if isinstance(c, PassConversion)
            ]
        ).encode()
        if getattr(self, "_curves", (None,))[0] != key:
            inlets = [self.ends(name)[0].temperature.value for name in self.passes]
            points = 161 if len(self.passes) == 2 else 241
            self._curves = key, Curves(hot, cold, points, np.array([max(inlets) / min(inlets)]))
        return self._curves[1]

    def estimate(self) -> None:
        """Set every unfixed variable from the inlets and the specification, with no solver."""
        if self.config.has_core:
            match_core(self, self._estimate_once)
        else:
            self._estimate_once(self.ua[self.now].fixed)

    def _estimate_once(self, has_ua: bool) -> None:
        estimate_outlets(self)
        self._refuse_reversal()
        pinch = self.component("pinch")
        if not (has_ua or (pinch is not None and pinch[self.now].fixed)):
            self._refuse_cross(allowance=30 * _CROSS)
        self.estimate_profile(self.ua[self.now].value if has_ua else None)

    def mean_difference(self, duty: float, ua: float) -> float:
        """That of the curves, where they pass this duty. A core's conduction wastes some UA."""
        return duty / (ua * self.core.conduction_factor.value if self.config.has_core else ua)

    def estimate_profile(self, ua: float | None = None, pinch: float | None = None) -> None:
        """Place the nodes, and set all but the ports from the ports and a given UA or pinch."""
        t = self.now
        for name in self.passes:
            suggest(self.pass_duty[t, name], self._heat(name))
        suggest(self.duty[t], sum(map(self._heat, self.config.hot)))
        if ua is not None and not ua > 0:
            raise NoSolutionError(
                f"{self.local_name} has no heat to pass. Leave it out, or change what is given."
            )
        curves = self.exact_curves()
        if pinch is None and ua is not None:
            pinch = float(
                curves.pinch_for(np.array([self.mean_difference(self._core_duty(), ua)]))[0]
            )
        elif pinch is None:
            pinch = max(float(curves.pinch[0]), _CROSS * float(curves.cold.temperature[0, 0]))
        pinch = max(pinch, 1e-40)
        self.profile.place(design_mesh(curves, pinch, self.profile.cells, self.profile.least_gap))
        self.profile.load(curves, pinch)
        if self.config.has_core:
            self.core.estimate()
        if len(self.passes) == 2:
            self.largest_duty.estimate()
            suggest(self.effectiveness[t], self.duty[t].value / evaluate(self.largest_duty.heat))
        for name in ("heat_transfer", "least_difference", "warm_end", "cold_end"):
            if (equation := self.component(name)) is not None:
                variable, expression = equation.expr.args
                suggest(variable, evaluate(expression))

    def _heat(self, name: str) -> float:
        inlet, outlet = self.ends(name)
        gain = inlet.flow_mass.value * (outlet.enth_mass.value - inlet.enth_mass.value)
        return float(-gain if name in self.config.hot else gain)

    def _core_duty(self) -> float:
        conducted = self.axial_heat[self.now].value if self.config.has_axial_conduction else 0.0
        return float(self.duty[self.now].value + conducted)

    def mesh_error(self) -> float:
        """How far the solved cells are from the exact curves, in UA or pinch, as a fraction.

        The error in UA is measured by the shift of the curves that would undo it, over their mean
        distance. If it is too large, call ``estimate_profile`` and solve again, or use more cells.
        """
        curves = self.exact_curves()
        mean = self.mean_difference(self._core_duty(), self.ua[self.now].value)
        pinch = curves.pinch[0]
        least = math.exp(min(log.value for log in self.profile.log_difference.values()))
        floor = _CROSS * curves.cold.temperature[0, np.argmin(curves.hot.temperature[0])]
        shift = abs(curves.pinch_for(np.array([mean]))[0] - pinch)
        return float(
            max(
                (shift - floor) / abs(mean),
                (abs(least - pinch) - 2 * floor) / (5 * least + mean / 10),
                *(2 * each.error(on_floats) for each, on_floats in self.conversions().values()),
            )
        )

    def _refuse_reversal(self) -> None:
        heats = {name: self._heat(name) for name in self.passes}
        total = sum(heats[name] for name in self.config.hot)
        for name, heat in heats.items():
            if total <= 0 or heat < -1e-8 * total:
                side, verb = ("hot", "gain") if name in self.config.hot else ("cold", "lose")
                raise NoSolutionError(
                    f"The {side} pass {name} of {self.local_name} would {verb} {abs(heat):.4g} W, "
                    "but heat must flow from the hot passes to the cold."
                )

    def _refuse_cross(self, allowance: float) -> None:
        curves = self.exact_curves()
        local = curves.cold.temperature_at(curves.position)
        if np.any(curves.difference < -allowance * local):
            raise NoSolutionError(curves.describe_cross(self.local_name))

    def check(self) -> None:
        """Raise ``NoSolutionError`` if the solved exchanger is impossible, between nodes too."""
        self._refuse_reversal()
        if self.config.has_core:
            self.core.check()
        for name, (conversion, _) in self.conversions().items():
            conversion.check(f"the pass {name} of {self.local_name}")
        self._refuse_cross(_CROSS)
        if len(self.passes) == 2:
            self.largest_duty.check()

    def curves(self) -> dict[str, list[float]]:
        """The ``duty`` passed from the cold end, with the ``hot`` and ``cold`` temperatures."""
        curves = self.exact_curves()
        nodes = [evaluate(self.profile.at(node)) for node in self.profile.nodes]
        at = np.sort(np.r_[nodes, np.linspace(0, 1, 41)[1:-1]])[None]
        return {
            "duty": (at[0] * self._core_duty()).tolist(),
            **{side: getattr(curves, side).temperature_at(at)[0].tolist() for side in SIDES},
        }

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        contents = self.performance(
            *("ua", "effectiveness", "duty", "warm_difference", "cold_difference"),
            *("heat_leak", "axial_heat"),
        )
        for name in self.passes:
            if value(drop := self.pressure_drop[self.now, name]):
                contents["vars"][f"Pressure drop of {name}"] = drop
        return contents | {"exprs": {"Pinch": min(self.differences(), key=evaluate)}}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {
            f"{name} {end}": self.component(f"{name}_{end}")
            for name in self.passes
            for end in ("inlet", "outlet")
        }
        return create_stream_table_dataframe(ports, time_point=time_point)
