"""The labyrinth seal as an IDAES unit."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import Bool, ConfigValue, In, ListOf
from pyomo.environ import Constraint, RangeSet, Var

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Quantity
from cryocycle.properties.solids import TITANIUM
from cryocycle.solver.blocks import EstimateInitializer, MagnitudeScaler
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.films import film_coupling, taylor_number
from cryocycle.unitmodels.hardware import HardwareUnitData, count_option
from cryocycle.unitmodels.seal import laws, names
from cryocycle.unitmodels.seal.profile import (
    Gas,
    Profile,
    ProfileSolver,
    gas_at,
    lowest_gas_temperature,
)

RATED = ("leakage", "heat_leak")
#: The fraction of the exhaust pressure up to which one mean pressure serves the whole seal.
_LARGEST_DROP = 0.2
_NODE_UNITS = ("K", "kg/m**3", "J/kg", "Pa*s", "kg/m/s", "W/m")
_INNER = (
    Quantity("seal.warm_temperature", "K", "Temperature of the bearing cartridge"),
    Quantity("seal.heat_duty", "W", "Heat that enters from the cartridge and by friction"),
    Quantity("seal.speed", "rev/s", "Speed of the shaft", default=0.0),
    Quantity("seal.land_share", "", "Fraction of the length that is land"),
    Quantity("seal.running_clearance", "m", "Clearance under pressure"),
    Quantity("seal.conduction_area", "m**2", "Mean section of shaft and sleeve"),
    Quantity("seal.graetz_number", "", "m cp L / (k A) at the warm end"),
)


class LabyrinthSealScaler(MagnitudeScaler):
    """Scales a ``LabyrinthSeal`` from its present values."""

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        inlet = model.properties_in[model.now]
        fluid = inlet.params.fluid
        flow = 1e-4 * inlet.flow_mass.value
        heat = flow * fluid.gas_constant * model.warm_temperature[model.now].value
        yield from ((model.leakage, flow), (model.heat_leak, heat), (model.heat_duty, heat))
        yield model.pressure_drop, 1e-5 * inlet.pressure.value
        if model.config.has_geometry:
            heat = max(abs(face.value) for face in model.conduction.values()) + 1e-6
            yield from ((model.conduction, heat), (model.friction, 0.01 * heat))
            yield from ((model.enthalpy, fluid.enthalpy_scale), (model.graetz_number, 0.1))
            yield model.speed, 1.0


class LabyrinthSealInitializer(EstimateInitializer):
    """Initialises a ``LabyrinthSeal`` from its inlet."""


LabyrinthSeal: Any  # made by the decorator below


@declare_process_block_class("LabyrinthSeal")
class LabyrinthSealData(HardwareUnitData):
    """The seal behind a turbine, with ports ``inlet``, ``outlet`` and ``leak``.

    The exhaust takes up ``heat_leak``. Then ``leakage`` is drawn from it, and warms along the seal
    to ``warm_temperature``. Fix the inlet and that temperature. The dimensions, ``shaft_radius``,
    ``speed`` and ``pressure_drop`` start fixed; to give the leakage instead, unfix the drop.
    Whichever of ``leakage`` and ``heat_leak`` is not among ``rates`` starts fixed at zero.
    """

    table = "seal"
    default_scaler = LabyrinthSealScaler
    default_initializer = LabyrinthSealInitializer

    CONFIG = HardwareUnitData.CONFIG()
    CONFIG.declare(
        "has_geometry",
        ConfigValue(default=True, domain=Bool, description="False for two given numbers alone"),
    )
    CONFIG.declare(
        "rates",
        ConfigValue(
            default=list(RATED),
            domain=ListOf(str, In(RATED)),
            description="The variables to compute from the geometry",
        ),
    )
    CONFIG.declare("grooves", count_option(names.GROOVES))
    CONFIG.declare("cells", count_option(names.CELLS))

    def build(self) -> None:
        super().build()
        self._solver: tuple[tuple[float, ...], ProfileSolver] | None = None
        self._rates = self.config.rates if self.config.has_geometry else ()
        inlet = self.add_stream("inlet", "properties_in", inlet=True)
        outlet = self.add_stream("outlet", "properties_out")
        leak = self.add_stream("leak", "properties_leak")
        self.declare([*_INNER, *names.RESULTS, names.LEAKAGE, names.HEAT_LEAK])
        self.add_dimensions([names.PRESSURE_DROP])
        leakage, heat_leak = self.unknown("seal.leakage"), self.unknown("seal.heat_leak")
        for key in RATED:
            self.named(key).fixed = key not in self._rates
        if "leakage" not in self._rates:
            self.pressure_drop.fix(0)

        self.mass_balance = Constraint(expr=outlet.flow_mass == inlet.flow_mass - leakage)
        self.pressure_balance = Constraint(expr=outlet.pressure == inlet.pressure)
        self.energy_balance = Constraint(
            expr=outlet.enth_mass - inlet.enth_mass == heat_leak / inlet.flow_mass
        )
        self.leak_flow = Constraint(expr=leak.flow_mass == leakage)
        self.leak_pressure = Constraint(
            expr=leak.pressure == inlet.pressure - self.named("pressure_drop")
        )
        self.leak_temperature = Constraint(
            expr=leak.temperature == self.unknown("seal.warm_temperature")
        )
        self.define("seal.heat_duty", heat_leak + leakage * (leak.enth_mass - outlet.enth_mass))
        if self.config.has_geometry:
            self._add_geometry()
            self._add_nodes()
            self._add_cells()

    def _add_geometry(self) -> None:
        grooves, get = self.config.grooves, self.named
        self.add_dimensions([*names.DIMENSIONS, names.SHAFT_RADIUS])
        self.unknown("seal.speed").fix()
        fraction = self.define("seal.land_share", 1 - grooves * get("groove_width") / get("length"))
        shape = (
            get("shaft_radius"),
            get("clearance"),
            get("wall_thickness"),
            self._depth(),
            fraction,
        )
        growth = self.derive("seal.dilation", laws.dilation(self._mean_pressure(), *shape))
        self.define("seal.running_clearance", get("clearance") + growth)
        self.define("seal.conduction_area", laws.conduction_area(*shape))
        self.derive("seal.land_width", self._sleeve().land_width)

    def _depth(self) -> Any:
        # The wall of a plain seal starts at its bore.
        return min(self.config.grooves, 1) * self.named("groove_depth")

    def _mean_pressure(self) -> Any:
        return self.properties_in[self.now].pressure - self.named("pressure_drop") / 2

    def _sleeve(self) -> laws.Sleeve:
        parts = "shaft_radius", "speed", "length", "running_clearance", "land_share", "groove_depth"
        return laws.Sleeve(self.config.grooves, *map(self.named, (*parts, "conduction_area")))

    def _add_nodes(self) -> None:
        """Gas and metal have one temperature at each node. Node 0 is the cold end."""
        fluid, cells = self.package().fluid, self.config.cells
        self.nodes = RangeSet(0, cells)
        for field, unit in zip(Gas._fields, _NODE_UNITS, strict=True):
            bounds = (None, None) if field == "enthalpy" else (0, None)
            self.add_component(field, Var(self.nodes, bounds=bounds, units=pyomo_unit(unit)))
        pressure = self._mean_pressure()
        relations = {
            "state": lambda i, *at: pressure == fluid.pressure(*at),
            "enthalpy": lambda i, *at: self.enthalpy[i] == fluid.enthalpy(*at),
            "viscosity": lambda i, *at: self.viscosity[i] == fluid.viscosity(*at),
            "diffusion": lambda i, *at: (
                self.diffusion[i] * fluid.cp(*at) == TITANIUM.conductivity(at[0])
            ),
            "potential": lambda i, *at: self.potential[i] == TITANIUM.conductivity_integral(at[0]),
        }

        @self.Constraint(list(relations), self.nodes)
        def node_properties(b: Any, kind: str, i: int) -> Any:
            return relations[kind](i, b.temperature[i], b.density[i])

        outlet = self.properties_out[self.now]
        self.cold_end = Constraint(expr=self.temperature[0] == outlet.temperature)
        self.warm_end = Constraint(expr=self.temperature[cells] == self.named("warm_temperature"))

    def _add_cells(self) -> None:
        """Each cell conducts as the closed form for constant properties would (eq. 4.35)."""
        sleeve, cells, flow = self._sleeve(), self.config.cells, self.named("leakage")
        graetz = self.define("seal.graetz_number", sleeve.peclet(flow, self.diffusion[cells]))
        self.cells = RangeSet(0, cells - 1)
        self.position = Var(self.nodes, units=pyomo_unit("dimensionless"))
        self.conduction = Var(self.cells, units=pyomo_unit("W"), doc="Towards the cold end")
        spacing = laws.node_spacing(cells)
        self.position[0].fix(0)
        self.position[cells].fix(1)

        def fraction(j: int) -> Any:
            return self.position[j + 1] - self.position[j]

        def heating(j: int) -> Any:
            return sleeve.heating((self.viscosity[j] + self.viscosity[j + 1]) / 2, fraction(j))

        @self.Constraint(range(1, cells))
        def mesh(b: Any, i: int) -> Any:
            return b.position[i] == laws.node_position(spacing[i], graetz)

        @self.Constraint(self.cells)
        def cell_conduction(b: Any, j: int) -> Any:
            peclet = sleeve.peclet(flow, (b.diffusion[j] + b.diffusion[j + 1]) / 2, fraction(j))
            rise = b.potential[j + 1] - b.potential[j]
            return b.conduction[j] == sleeve.conduction(rise, heating(j), peclet, fraction(j))

        @self.Constraint(range(cells - 1))
        def cell_balance(b: Any, j: int) -> Any:
            carried = flow * (b.enthalpy[j + 1] - b.enthalpy[j])
            return b.conduction[j + 1] == b.conduction[j] + carried - heating(j)

        self.define("seal.friction", sum(map(heating, self.cells)))
        if "heat_leak" in self._rates:
            self.equate(self.named("heat_leak"), self.conduction[0])
        if "leakage" in self._rates:
            drop = sleeve.end_losses(flow, self.density[0], self.density[cells]) + sum(
                sleeve.resistance(flow, self.density[i], self.viscosity[i])
                * ((self.position[min(i + 1, cells)] - self.position[max(i - 1, 0)]) / 2)
                for i in self.nodes
            )
            self.equate(self.named("pressure_drop"), drop)

    def coupling(self) -> Any:
        """The cross-coupled stiffness of all the lands, over ``mu Omega``."""
        sleeve = self._sleeve()
        land = film_coupling(sleeve.radius, sleeve.land_width, sleeve.clearance)
        return (sleeve.grooves + 1) * land

    def taylor_number(self) -> float:
        """The greatest along the seal, which is that of the coldest gas."""
        sleeve = self._sleeve()
        gas = self.density[0], self.viscosity[0]
        return evaluate(taylor_number(*gas, sleeve.speed, sleeve.radius, sleeve.clearance))

    def geometry_problems(self, values: Mapping[str, float]) -> Iterator[str]:
        return names.geometry_problems({**values, "seal.grooves": self.config.grooves})

    def estimate_geometry(self) -> None:
        """Set what follows from the dimensions and the inlet pressure alone."""
        if not self.named("pressure_drop").fixed:
            suggest(self.named("pressure_drop"), 0.0)
        drop = self.dimensions()["seal.pressure_drop"]
        pressure = self.properties_in[self.now].pressure.value
        if drop >= pressure:
            raise NoSolutionError(
                f"The seal's pressure drop, {drop:.6g} Pa, must be below the {pressure:.6g} Pa at "
                "its inlet."
            )
        if self.config.has_geometry:
            self.follow(self.land_share, self.running_clearance, self.conduction_area)

    def profile_solver(self) -> ProfileSolver:
        """The seal on floats, at its present pressure, speed and warm temperature."""
        sleeve = laws.Sleeve(*map(evaluate, self._sleeve()))
        pressure, warm = evaluate(self._mean_pressure()), self.named("warm_temperature").value
        # A solver starts from its last profile, so it is kept while the seal stays the same.
        conditions = (*sleeve, pressure, warm)
        if self._solver is None or not np.allclose(conditions, self._solver[0], 1e-4, 0):
            fluid = self.package().fluid
            self._solver = (
                conditions,
                ProfileSolver(sleeve, self.config.cells, fluid, pressure, warm),
            )
        return self._solver[1]

    def profile_at(self, solver: ProfileSolver, cold: float) -> Profile:
        """The profile for the fixed leakage, or else for the pressure drop."""
        leakage = self.named("leakage")
        if leakage.fixed or "leakage" not in self._rates:
            return solver.at_flow(cold, leakage.value)
        return solver.at_pressure_drop(cold, self.named("pressure_drop").value)

    def losses(self, profile: Profile | None) -> tuple[float, float]:
        """The leakage and the heat leak: the profile's where they are rated, else as given."""
        leakage, heat_leak = (self.named(key).value for key in RATED)
        if profile is None:
            return leakage, heat_leak
        return profile.flow, profile.heat_leak if "heat_leak" in self._rates else heat_leak

    def estimate(self) -> None:
        """Set every unfixed variable from the inlet and the fixed ones, with no solver."""
        t = self.now
        inlet, outlet, leak = self.properties_in[t], self.properties_out[t], self.properties_leak[t]
        inlet.estimate()
        self.estimate_geometry()
        flow, pressure = inlet.flow_mass.value, inlet.pressure.value
        profile = self._consistent_profile() if self.config.has_geometry else None
        leakage, heat_leak = self.losses(profile)
        if leakage >= flow:
            raise NoSolutionError(
                f"The seal would leak {leakage:.4g} kg/s, but only {flow:.4g} kg/s reaches it. "
                "Lower its clearance or its pressure drop."
            )
        suggest(self.leakage[t], leakage)
        suggest(self.heat_leak[t], heat_leak)
        enthalpy = inlet.enth_mass.value + heat_leak / flow
        outlet.assign(flow_mass=flow - leakage, pressure=pressure, enthalpy=enthalpy)
        if profile is not None:
            self._load(profile)
        leak.assign(
            flow_mass=leakage,
            pressure=pressure - self.pressure_drop[t].value,
            temperature=self.warm_temperature[t].value,
        )
        self.follow(self.heat_duty)

    def _consistent_profile(self) -> Profile:
        """The profile whose heat leak warms the exhaust to its own cold-end temperature."""
        inlet = self.properties_in[self.now]
        isobar = inlet.params.fluid.isobar(inlet.pressure.value)
        solver, cold = self.profile_solver(), inlet.temperature.value
        for _ in range(30):
            profile = self.profile_at(solver, cold)
            gain = self.losses(profile)[1] / inlet.flow_mass.value
            change = float(isobar.temperature(inlet.enth_mass.value + gain)) - cold
            if abs(change) < 1e-3 * cold:
                break
            cold += change
        return profile

    def _load(self, profile: Profile) -> None:
        drop, inlet = self.pressure_drop[self.now], self.properties_in[self.now]
        if not drop.fixed:
            if profile.pressure_drop >= inlet.pressure.value:
                raise NoSolutionError(
                    f"The seal cannot pass {profile.flow:.4g} kg/s at the pressure of its inlet."
                )
            suggest(drop, profile.pressure_drop)
        self._refuse_liquid()
        gas = gas_at(inlet.params.fluid, evaluate(self._mean_pressure()), profile.gas.temperature)
        for field, numbers in gas._asdict().items():
            _assign(self.component(field), numbers)
        self.follow(self.graetz_number)
        spacing = np.array(laws.node_spacing(self.config.cells))
        _assign(self.position, laws.node_position(spacing, self.graetz_number[self.now].value))
        _assign(self.conduction, profile.conduction)
        self.follow(self.friction)

    def _refuse_liquid(self) -> None:
        outlet = self.properties_out[self.now]
        fluid, pressure = outlet.params.fluid, outlet.pressure.value
        if outlet.temperature.value < lowest_gas_temperature(fluid, pressure) * (1 - 1e-4):
            raise NoSolutionError(
                f"The seal is modelled for gas, but the {fluid.name} that reaches it is liquid, at "
                f"{outlet.temperature.value:.4g} K. Add load, or describe the seal by its "
                "leakage and heat leak alone."
            )

    def check(self) -> None:
        """Raise ``NoSolutionError`` or ``StateError`` if the solved seal is not physical."""
        if self.properties_out[self.now].flow_mass.value <= 0:
            raise NoSolutionError("The seal would leak all the flow that reaches it.")
        if not self.config.has_geometry:
            return
        self._refuse_liquid()
        temperature, density = _numbers(self.temperature), _numbers(self.density)
        exact = gas_at(self.package().fluid, evaluate(self._mean_pressure()), temperature)
        if not np.allclose(density, exact.density, rtol=1e-3, atol=0):
            raise NoSolutionError(
                "The gas in the seal is on a false root of its equation of state."
            )

    def warnings(self) -> list[DesignWarning]:
        """The correlations that the solved seal uses outside their ranges."""
        if not self.config.has_geometry:
            return []
        found = {}
        if "leakage" in self._rates:
            flow, radius = self.named("leakage").value, self.named("shaft_radius").value
            reynolds = laws.reynolds_number(flow, _numbers(self.viscosity).min(), radius)
            if reynolds > laws.LAMINAR_LIMIT:
                found["seal-turbulent"] = (
                    f"The leak's Reynolds number reaches {reynolds:.4g}, but its friction factor "
                    f"is for laminar flow, below {laws.LAMINAR_LIMIT:g}. The leakage is overstated."
                )
        fraction = self.named("pressure_drop").value / self.properties_in[self.now].pressure.value
        if fraction > _LARGEST_DROP:
            found["seal-compressible"] = (
                f"The seal's pressure drop is {fraction:.0%} of its inlet pressure. The leakage is "
                f"computed at the mean pressure, which holds to about {_LARGEST_DROP:.0%}."
            )
        hottest = _numbers(self.temperature).max()
        if hottest > TITANIUM.max_temperature * 1.01:
            found["seal-too-warm"] = (
                f"The seal reaches {hottest:.4g} K, but the conductivity of titanium is known "
                f"only to {TITANIUM.max_temperature:g} K."
            )
        return [DesignWarning(*warning) for warning in found.items()]

    def curves(self) -> dict[str, list[float]]:
        """``position`` from the cold end, ``temperature``, and ``conduction`` towards that end."""
        conduction = _numbers(self.conduction).tolist()
        carried = self.leakage[self.now].value * np.diff(_numbers(self.enthalpy)[[0, -1]])[0]
        conduction.append(float(conduction[0] + carried - self.friction[self.now].value))
        return {
            "position": (_numbers(self.position) * self.length[self.now].value).tolist(),
            "temperature": _numbers(self.temperature).tolist(),
            "conduction": conduction,
        }

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {"Inlet": self.inlet, "Outlet": self.outlet, "Leak": self.leak}
        return create_stream_table_dataframe(ports, time_point=time_point)


def _numbers(variable: Any) -> np.ndarray:
    return np.array([member.value for member in variable.values()], dtype=float)


def _assign(variable: Any, numbers: np.ndarray) -> None:
    for member, number in zip(variable.values(), numbers, strict=True):
        suggest(member, number)
