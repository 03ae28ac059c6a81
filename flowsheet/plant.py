"""The base of every flowsheet: an IDAES model whose quantities have names."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from idaes.core import FlowsheetBlock
from pyomo.core.base.var import VarData
from pyomo.environ import ConcreteModel

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.core.names import Role, Specification
from cryocycle.core.solution import Solution, Stream
from cryocycle.solver.blocks import MagnitudeScaler, ScaledPoint, adopt_stock_units
from cryocycle.solver.interface import solve_block

#: Saved values by name, from which another plant can start.
Snapshot = Mapping[str, Sequence[float]]
#: A solved input may pass the end of its range by this fraction of its usual size, as round-off.
_ROUND_OFF = 1e-9


class Extreme:
    """A result that is the least or greatest of several smooth expressions, as a pinch is.

    A limit on it applies to every member, which keeps an optimisation smooth.
    """

    sign: int

    def __init__(self, members: Iterable[Any]) -> None:
        self.members = list(members)

    def active(self) -> Any:
        """The member that is the extreme at present."""
        return max(self.members, key=lambda member: self.sign * evaluate(member))


class Least(Extreme):
    sign = -1


class Greatest(Extreme):
    sign = 1


class Rebuild(NoSolutionError):
    """The solution needs a model of another structure, such as one with more cells.

    The plant is built anew at the present inputs, with ``settings`` changed, and solved again. If
    that happens too often, the message is the reason for refusing.
    """

    def __init__(
        self, message: str, settings: Mapping[str, Any] | None = None, start: Snapshot | None = None
    ) -> None:
        super().__init__(message)
        self.settings, self.start = dict(settings or {}), start


class Impossible(NoSolutionError):
    """There is no solution, whatever estimate of the freed inputs the search starts from."""


def smooth(quantity: Any) -> Any:
    """The smooth expression that equals ``quantity`` near the present point."""
    return quantity.active() if isinstance(quantity, Extreme) else quantity


class Plant(ABC):
    """One model of a cycle or machine.

    A plant is always built and initialised with a value for every input and for no result. Freed
    inputs, optimisation, sensitivities and reuse are added from outside, through ``quantities``.

    Attributes:
        spec: The problem that the plant was built for, or last moved to.
        model: The Pyomo model; its flowsheet is ``model.fs``.
        quantities: For each input its ``Var``; for each result a ``Var``, an expression or an
            ``Extreme``. Values are in the units of the schema.
        targets: For each result that is given a value, the fixed ``Var`` that holds it.
        starts_from_names: Its structure depends on its solution. So it is not loaded variable by
            variable, but built from ``start``, which is the ``named_state`` of another.
    """

    starts_from_names: ClassVar[bool] = False
    #: The fraction of its range that an optimisation may move a value by in one solve.
    widest_move: ClassVar[float] = 1.0

    def __init__(self, spec: Specification, start: Snapshot | None = None) -> None:
        self.spec, self.start = spec, start
        self._scaled: ScaledPoint | None = None
        self.model = ConcreteModel(name=spec.model)
        self.model.fs = FlowsheetBlock(dynamic=False)
        self.targets: dict[str, Any] = {}
        self.quantities = dict(self.build(self.model.fs))
        self.quantities |= self.add_laws(self.model.fs)
        adopt_stock_units(self.model.fs)
        self.fix_inputs(spec.inputs)

    @abstractmethod
    def build(self, fs: Any) -> Mapping[str, Any]:
        """Add units and arcs to ``fs``, and return the quantities by name.

        The equations hold each input as a ``Var`` and never its value, so that they stay true
        when the input is changed or freed.
        """

    def add_laws(self, fs: Any) -> Mapping[str, Any]:
        """Add what the hardware does off design, once it is built, and return its quantities."""
        return {}

    @abstractmethod
    def initialize(self) -> None:
        """Give every variable a value close to the solution, from the inputs alone.

        Raises ``NoSolutionError`` with the physical reason when it finds that none exists.
        """

    def initialize_towards(self, spec: Specification) -> None:
        """Initialise on the way to ``spec``. A plant may move its freed inputs to better values."""
        self.initialize()

    @abstractmethod
    def verify(self) -> list[DesignWarning]:
        """Check a converged model: raise ``NoSolutionError`` or ``Rebuild``, or return warnings."""

    @classmethod
    def estimates(cls, spec: Specification) -> Iterator[Mapping[str, float]]:
        """Values of the freed inputs from which to start, the most promising first.

        Inputs that an estimate leaves out start from their defaults or inside their ranges.
        """
        return iter(())

    def other_starts(self, error: NoSolutionError) -> Iterator[Snapshot]:
        """Where else a new plant might start, after this one has failed from cold with ``error``.

        At the end it may raise an error that gives a better reason.
        """
        return iter(())

    def margins(self) -> Mapping[str, Any]:
        """What every optimum must keep at or above zero, by description. Each is of order one."""
        return {}

    def smooth_branch(self) -> AbstractContextManager[Mapping[str, Any]]:
        """Inside this, an equation that takes the least of several terms holds the present one.

        It gives the margins within which that term stays the least.
        """
        return nullcontext({})

    def plateaus(self) -> Mapping[str, tuple[str, int]]:
        """The results that at present respond to nothing, as a margin does against a stop.

        Each has the input that would lift it off, and the sign of that input's change.
        """
        return {}

    def measure_slopes(self, also: Sequence[Any] = ()) -> list[tuple[Any, tuple[float, float]]]:
        """Bring up to date the slopes that are secants, in unfixed variables and those of ``also``.

        Returns:
            Each variable that has one, with the ends of its secant; none if all slopes are exact.
        """
        return []

    def roughness(self) -> Mapping[str, float]:
        """By how much some results may differ when the same case is solved again."""
        return {}

    def named_state(self) -> dict[str, list[float]]:
        """The values of named quantities that a snapshot holds."""
        return {name: [self[name]] for name in self.spec.free}

    def streams(self) -> Mapping[str, Any]:
        """The state block of each stream, by name, in the order of the stream table."""
        return {}

    @staticmethod
    def quality_of(state: Any) -> float | None:
        """A stream's quality, or None away from saturation."""
        return state.quality()

    def details(self) -> Mapping[str, Any]:
        """Profiles and layouts for figures, as plain data."""
        return {}

    def undefined(self) -> Collection[str]:
        """The results that have no meaning at this solution, and are left out of it."""
        return ()

    def fix_inputs(self, inputs: Mapping[str, Any]) -> None:
        for name, number in inputs.items():
            if self.spec.quantities[name].role is Role.INPUT:
                self.quantities[name].fix(number, skip_validation=True)

    def handle(self, name: str) -> Any:
        """The variable through which an input or a given result is set."""
        return self.targets[name] if name in self.targets else self.quantities[name]

    def __getitem__(self, name: str) -> Any:
        """The present value of a named quantity or setting."""
        if name not in self.quantities:
            return self.spec.inputs[name]
        quantity = self.quantities[name]
        if isinstance(quantity, VarData) and quantity.value is not None:
            return float(quantity.value)
        is_count = isinstance(quantity, int) and self.spec.quantities[name].kind is int
        return quantity if is_count else float(evaluate(smooth(quantity)))

    def scale(self) -> None:
        """Set the scaling factors of the variables from their present values."""
        MagnitudeScaler().variable_scaling_routine(self.model.fs, overwrite=True)
        self._scaled = None

    def converge(self, final: bool = True, **options: Any) -> None:
        """Solve the equations from their present values, or raise ``ConvergenceError``.

        ``final`` is False for a point that is only on the way to the answer.
        """

        def solve() -> None:
            if not (self._scaled and self._scaled.is_near()):
                self.scale()
                self._scaled = ScaledPoint(self.model.fs)
            solve_block(self.model, **options)

        self.iterate(solve, final)

    def iterate(self, solve: Callable[[], None], final: bool) -> None:
        """Call ``solve``. A plant whose parameters follow its solution calls it repeatedly."""
        solve()

    def solution(self, warnings: Iterable[DesignWarning]) -> Solution:
        """The present values as plain data."""
        undefined = self.undefined()
        quantities = {
            name: quantity
            for name, quantity in self.spec.quantities.items()
            if (name in self.quantities or name in self.spec.inputs) and name not in undefined
        }
        values = {name: self[name] for name in quantities}
        for name, number in values.items():
            if isinstance(number, float) and not math.isfinite(number):
                raise NoSolutionError(f"The equations hold, but {name} has no finite value.")
        return Solution(
            values=values,
            quantities=quantities,
            warnings=tuple(warnings),
            streams=tuple(
                _stream(name, state, self.quality_of(state))
                for name, state in self.streams().items()
            ),
            details=self.details(),
        )


def _stream(name: str, state: Any, quality: float | None) -> Stream:
    return Stream(
        name,
        flow=evaluate(state.flow_mass),
        pressure=evaluate(state.pressure),
        temperature=evaluate(state.temperature),
        density=evaluate(state.dens_mass),
        enthalpy=evaluate(state.enth_mass),
        entropy=evaluate(state.entr_mass),
        quality=quality,
    )


def check_range(plant: Plant, name: str) -> None:
    """Refuse a solved input outside the range of a given one; round-off puts it on the end."""
    quantity, number, variable = plant.spec.quantities[name], plant[name], plant.quantities[name]
    nearest = min(max(number, quantity.range.lower), quantity.range.upper)
    factors = variable.parent_block().component("scaling_factor") or {}
    if nearest != number and abs(nearest - number) * factors.get(variable, 1) < _ROUND_OFF:
        variable.set_value(number := nearest, skip_validation=True)
    if number not in quantity.range:
        raise NoSolutionError(
            f"{name} would have to be {quantity.text(number)}, "
            f"but must be {quantity.range.describe(quantity.unit)}."
        )
