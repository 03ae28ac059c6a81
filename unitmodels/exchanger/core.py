"""A brazed aluminium plate-fin core, as a block of its exchanger.

Each cell needs a length: its UA times the resistance of one metre of core, at the cell's own
properties. The lengths add up to that of the core, and friction acts along them.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pyomo.core.base.block import ScalarBlock
from pyomo.environ import Block, Constraint, Expression, Var, quicksum

from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Quantity
from cryocycle.properties.phase_laws import scaled_excess
from cryocycle.properties.phases import TwoPhase
from cryocycle.properties.solids import ALUMINIUM
from cryocycle.unitmodels.base import suggest
from cryocycle.unitmodels.exchanger import core_laws as laws
from cryocycle.unitmodels.exchanger import core_names as names
from cryocycle.unitmodels.exchanger import strip_fins
from cryocycle.unitmodels.exchanger.profile import SIDES, PassEnds, Profile
from cryocycle.unitmodels.recuperator.laws import cell_conductance

#: A pass needs no film coefficient while less than this fraction of its duty is latent heat.
_TRACE = 0.01
#: With more layers together than this, their fins no longer act as one. Assumed.
_MOST_BANKING = 3.0


class Cell(NamedTuple):
    """The stretch between two nodes of the pair of cells that has this ``middle``.

    Attributes:
        weight: What it counts for in Richardson's extrapolation over that pair.
    """

    start: int
    end: int
    middle: int
    weight: float


def _shape(fins: Any) -> tuple[Any, Any, Any, Any]:
    return fins.pitch, fins.height, fins.thickness, fins.strip_length


def _add_dimensions(block: Any, quantities: Iterable[Quantity]) -> None:
    for quantity in quantities:
        variable = Var(
            initialize=names.STARTS.get(quantity.name, quantity.default),
            bounds=(0, None),
            units=pyomo_unit(quantity.unit or "dimensionless"),
            doc=quantity.meaning,
        )
        block.add_component(quantity.name, variable)
        variable.fix()


class PlateFinCore(ScalarBlock):
    """The dimensions of a core and of each pass's ``fins``, which start fixed, and their rating.

    Args:
        duty: That of the exchanger.
        given_films: The passes that have a ``film_coefficient`` for where they are wet.

    Attributes:
        rated_ua: The conductance of the surfaces, as an expression. ``rated_factor`` is what the
            ``conduction_factor`` must be, and ``rated_drops`` holds each pass's pressure drop.
    """

    def __init__(self, profile: Profile, duty: Any, given_films: Collection[str]) -> None:
        super().__init__(concrete=True)
        self._profile, self._duty = (profile,), (duty,)
        self._passes = {each.name: each for side in SIDES for each in profile.sides[side]}
        self._definitions: list[Any] = []
        self._cells = [
            Cell(middle + start, middle + end, middle, weight)
            for middle in range(1, profile.cells, 2)
            for start, end, weight in ((-1, 0, 4 / 3), (0, 1, 4 / 3), (-1, 1, -1 / 3))
        ]
        _add_dimensions(self, names.CORE_DIMENSIONS)
        self.fins = Block(list(self._passes))
        for name, fins in self.fins.items():
            film = [names.FILM_COEFFICIENT] if name in given_films else []
            _add_dimensions(fins, [*names.FIN_DIMENSIONS, *film])
        self._add_geometry()
        hot, cold = map(profile.temperatures, SIDES)
        self._wall = [(high + low) / 2 for high, low in zip(hot, cold, strict=True)]
        metal = dict(enumerate(map(ALUMINIUM.conductivity, self._wall)))
        self._define(self, "metal_conductivity", "W/m/K", metal)
        for side in SIDES:
            for each in profile.sides[side]:
                self._add_pass(each, side)
        self._add_lengths()
        self._add_ratings()

    @property
    def profile(self) -> Profile:
        return self._profile[0]

    def _define(self, block: Any, name: str, unit: str, expressions: Any) -> Any:
        """Add a variable that equals an expression, or each of a dictionary of them."""
        index = [list(expressions)] if isinstance(expressions, dict) else []
        variable = Var(*index, units=pyomo_unit(unit))
        block.add_component(name, variable)
        members = expressions if index else {None: expressions}
        equations = {i: variable[i] == expression for i, expression in members.items()}
        block.add_component(f"{name}_equation", Constraint(*index, rule=equations))
        self._definitions += [(variable[i], expression) for i, expression in members.items()]
        return variable

    def _add_geometry(self) -> None:
        self._layers = {
            side: quicksum(self.fins[each.name].layers for each in passes)
            for side, passes in self.profile.sides.items()
        }
        layered, free = [], []
        for fins in self.fins.values():
            diameter = strip_fins.hydraulic_diameter(*_shape(fins))
            area = strip_fins.flow_area(fins.layers * self.width, *_shape(fins)[:3])
            fins.hydraulic_diameter = Expression(expr=diameter)
            fins.flow_area = Expression(expr=area)
            fins.area = Expression(expr=4 * area * self.length / diameter)
            layered.append(fins.layers * fins.height)
            free.append(area)
        plates = (sum(self._layers.values()) + 1) * self.plate_thickness
        self.height = Expression(expr=sum(layered) + plates)
        face = self.height * (self.width + 2 * self.bar_width)
        self.volume = Expression(expr=face * self.length)
        section = self._define(self, "metal_section", "m**2", face - sum(free))
        self.mass = Expression(
            expr=ALUMINIUM.density * pyomo_unit("kg/m**3") * section * self.length
        )
        for side, other in (SIDES, SIDES[::-1]):
            together = laws.banking(self._layers[side], self._layers[other])
            self._define(self, f"{side}_banking", "dimensionless", together)

    def _add_pass(self, each: PassEnds, side: str) -> None:
        fins, states, nodes = (
            self.fins[each.name],
            self.profile.states[each.name],
            self.profile.nodes,
        )
        phases, shape = states.phases, _shape(fins)
        fluid = phases.fluid
        flux = self._define(fins, "mass_flux", "kg/m**2/s", each.flow / fins.flow_area)
        reynolds = {
            j: flux * fins.hydraulic_diameter / phases.mixed(fluid.viscosity, j) for j in nodes
        }
        reynolds = self._define(fins, "reynolds", "dimensionless", reynolds)
        gradients = {
            j: strip_fins.friction_gradient(flux, reynolds[j], states.dens_mass[j], *shape)
            for j in nodes
        }
        self._define(fins, "friction_gradient", "Pa/m", gradients)

        def resistance(film: Any, node: int) -> Any:
            metal, together = self.metal_conductivity[node], self.component(f"{side}_banking")
            breadth = fins.layers * self.width
            return strip_fins.surface_resistance(film, metal, together, breadth, *shape)

        def correlated(node: int) -> Any:
            properties = (phases.mixed(law, node) for law in (fluid.cp, fluid.conductivity))
            return strip_fins.film_coefficient(flux, reynolds[node], *properties, *shape)

        self._define(fins, "resistance", "m*K/W", {j: resistance(correlated(j), j) for j in nodes})
        if fins.component("film_coefficient") is not None and isinstance(phases, TwoPhase):
            wet = {j: resistance(fins.film_coefficient, j) for j in nodes}
            self._define(fins, "wet_resistance", "m*K/W", wet)

    def _mean(self, cell: Cell, values: Any) -> Any:
        logs = self.profile.log_difference
        weight = laws.end_weight(logs[cell.start], logs[cell.end])
        return values[cell.start] + weight * (values[cell.end] - values[cell.start])

    def _pass_resistance(self, name: str, cell: Cell) -> Any:
        fins, phases = self.fins[name], self.profile.states[name].phases
        dry = self._mean(cell, fins.resistance)
        if fins.component("wet_resistance") is None:
            return dry
        # Boiling starts and stops between pairs of cells, so a pair's middle tells its kind.
        enthalpy, lines = phases.enthalpies[cell.middle], phases.saturated_enthalpies(cell.middle)
        wet = laws.within_dome(*(scaled_excess(phases.fluid, enthalpy, line) for line in lines))
        return dry + wet * (self._mean(cell, fins.wet_resistance) - dry)

    def _side_resistance(self, side: str, cell: Cell) -> Any:
        """With all the plates at one temperature, that of the passes' mean, weighted by duty."""
        passes, progress = self.profile.sides[side], self.profile.progress
        if len(passes) == 1:
            return self._pass_resistance(passes[0].name, cell)
        duty = quicksum(each.duty for each in passes)
        parts = [
            each.duty / duty * (progress(each, cell.end) - progress(each, cell.start))
            for each in passes
        ]
        return quicksum(
            laws.squared_fraction(part, sum(parts)) * self._pass_resistance(each.name, cell)
            for each, part in zip(passes, parts, strict=True)
        )

    def _add_lengths(self) -> None:
        """What each cell would need for its films and plates, and for axial conduction."""
        profile, (duty,), logs = self.profile, self._duty, self.profile.log_difference
        faces = 2 * self._layers["hot"] / self.hot_banking * self.width
        films, conduction = {}, {}
        for number, cell in enumerate(self._cells):
            pair = profile.at(cell.middle + 1) - profile.at(cell.middle - 1)
            part = pair * ((cell.end - cell.start) / 2)
            ua = cell_conductance(duty * part, logs[cell.start], logs[cell.end])
            metal = self._mean(cell, self.metal_conductivity)
            sides = sum(self._side_resistance(side, cell) for side in SIDES)
            films[number] = ua * (sides + self.plate_thickness / (metal * faces))
            rises = (t[cell.end] - t[cell.start] for t in map(profile.temperatures, SIDES))
            axial = laws.conduction_resistance(metal, self.metal_section, *rises, duty, part)
            conduction[number] = ua * axial
        for name, cells in (("film", films), ("conduction", conduction)):
            lengths = self._define(self, f"cell_{name}_length", "m", cells)
            total = quicksum(cell.weight * lengths[k] for k, cell in enumerate(self._cells))
            self._define(self, f"{name}_length", "m", total)

    def _along(self, values: Any) -> Any:
        """The integral of a quantity at the nodes, over the length of the core."""
        total = quicksum(
            cell.weight
            * (self.cell_film_length[k] + self.cell_conduction_length[k])
            * self._mean(cell, values)
            for k, cell in enumerate(self._cells)
        )
        return total * self.length / (self.film_length + self.conduction_length)

    def _add_ratings(self) -> None:
        profile, (duty,) = self.profile, self._duty
        needed = self._define(self, "effective_ua", "W/K", profile.conductance)
        self.rated_ua = needed * self.length / self.film_length
        rise = sum(t[-1] - t[0] for t in map(profile.temperatures, SIDES)) / 2
        self.rated_factor = laws.conduction_factor(
            self.conduction_length / self.film_length, self.rated_ua * rise / duty
        )
        self.rated_drops = {name: self._along(f.friction_gradient) for name, f in self.fins.items()}
        self.conduction_factor = Var(initialize=1.0, doc=names.CONDUCTION_FACTOR.meaning)
        self.conduction = Constraint(expr=self.conduction_factor == self.rated_factor)
        resistivity = {j: 1 / metal for j, metal in self.metal_conductivity.items()}
        self.axial_resistance = Expression(expr=self._along(resistivity) / self.metal_section)
        self.axial_heat = Expression(expr=(self._wall[-1] - self._wall[0]) / self.axial_resistance)

    def least_magnitudes(self) -> Iterator[tuple[Any, float]]:
        """For the exchanger's Scaler."""
        for name in ("cell_film_length", "cell_conduction_length", "conduction_length"):
            yield self.component(name), 0.02 * self.length.value

    def estimate(self) -> None:
        """Set every variable but the ``conduction_factor``, from the exchanger's nodes."""
        if problems := list(self.geometry_problems()):
            raise InputError(*problems)
        for variable, expression in self._definitions:
            suggest(variable, evaluate(expression))

    def _table(self, key: str) -> str:
        return f"{self.parent_block().local_name}.{key}"

    def geometry_problems(self) -> Iterator[str]:
        """Why a core of the present dimensions cannot be built."""
        tables: list[tuple[str, Any, Iterable[Quantity]]] = [("core", self, names.CORE_DIMENSIONS)]
        tables += [(f"fins.{name}", f, names.FIN_DIMENSIONS) for name, f in self.fins.items()]
        for key, block, quantities in tables:
            values = {q.name: block.component(q.name).value for q in quantities}
            for quantity in (q for q in quantities if values[q.name] not in q.range):
                yield (
                    f"{self._table(key)}.{quantity.name} is {quantity.text(values[quantity.name])}"
                    f", but must be {quantity.range.describe(quantity.unit)}."
                )
            yield from names.fin_problems(values, self._table(key))

    def _latent_fraction(self, name: str) -> float:
        """How much of a pass's duty is that of boiling or condensing."""
        phases = self.profile.states[name].phases
        if not isinstance(phases, TwoPhase):
            return 0.0
        ends = 0, self.profile.cells
        bubble, dew = (line.value for line in phases.saturated_enthalpies(ends[1] // 2))
        low, high = (evaluate(phases.enthalpies[j]) for j in ends)
        first, last = (evaluate(phases.qualities[j]) for j in ends)
        return float((last - first) * (dew - bubble) / (high - low)) if high > low else 0.0

    def check(self) -> None:
        """Raise ``NoSolutionError`` if the solved core cannot be built, or cannot be rated."""
        if problems := list(self.geometry_problems()):
            raise NoSolutionError("\n".join(["The solution cannot be built.", *problems]))
        for name, fins in self.fins.items():
            latent = self._latent_fraction(name)
            if latent > _TRACE and fins.component("film_coefficient") is None:
                raise NoSolutionError(
                    f"The pass {name} of {self.parent_block().local_name} boils or condenses, for "
                    f"{100 * min(latent, 1):.0f} % of its duty, and the fins' correlation is for "
                    f"one phase. Give {self._table(f'fins.{name}')}.film_coefficient."
                )

    def warnings(self) -> Iterator[DesignWarning]:
        """Where the solved core is outside what its correlations cover."""
        for name, fins in self.fins.items():
            table = self._table(f"fins.{name}")
            if outside := list(_outside_range(fins)):
                message = f"{table} is outside the range of its correlation: {'; '.join(outside)}."
                yield DesignWarning("fin-range", message)
            if (
                fins.component("film_coefficient") is not None
                and self._latent_fraction(name) < 1e-6
            ):
                yield DesignWarning(
                    "film-coefficient-unused",
                    f"{table}.film_coefficient has no effect: the pass is nowhere wet.",
                )
            conversion = self._passes[name].conversion
            if conversion is not None and conversion.catalyst is not None:
                yield DesignWarning(
                    "core-catalyst",
                    f"{table} is rated as if empty. Its catalyst will add much pressure drop.",
                )
        for side in SIDES:
            if (together := self.component(f"{side}_banking").value) > 1.001 * _MOST_BANKING:
                yield DesignWarning(
                    "core-banking",
                    f"{self._table('core')} has {together:.3g} {side} layers for each of the other "
                    f"side. Above {_MOST_BANKING:g}, the efficiency of its fins is only a guess.",
                )
        ends = evaluate(self._wall[0]), evaluate(self._wall[-1])
        if not all(map(ALUMINIUM.covers, ends)):
            yield DesignWarning(
                "core-temperature",
                f"{self._table('core')} runs from {ends[0]:.4g} to {ends[1]:.4g} K, but the "
                f"conductivity of {ALUMINIUM.name} is known from {ALUMINIUM.min_temperature:g} to "
                f"{ALUMINIUM.max_temperature:g} K.",
            )


def _outside_range(fins: Any) -> Iterator[str]:
    reynolds = [variable.value for variable in fins.reynolds.values()]
    shape = strip_fins.proportions(*(variable.value for variable in _shape(fins)))
    ranges: Mapping[str, tuple[float, float]] = strip_fins.PROPORTION_RANGES
    found = [(what, [x], span) for (what, span), x in zip(ranges.items(), shape, strict=True)]
    for what, numbers, (low, high) in [*found, ("Re", reynolds, strip_fins.REYNOLDS_RANGE)]:
        # An optimum may lie on the end of a range.
        if min(numbers) < low * (1 - 1e-4) or max(numbers) > high * (1 + 1e-4):
            reached = " to ".join(dict.fromkeys(f"{x:.4g}" for x in (min(numbers), max(numbers))))
            yield f"{what} is {reached}, where it covers {low:g} to {high:g}"
