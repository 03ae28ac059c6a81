"""Scaling and initialisation for IDAES blocks that can estimate their own values."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from idaes.core import UnitModelBlockData
from idaes.core.initialization import ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.scaling.util import get_scaling_factor_suffix
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import Block, Var, check_optimal_termination

from cryocycle.core.errors import CryocycleError, InputError
from cryocycle.core.pyomo_internals import suffix_items
from cryocycle.core.threads import one_blas_thread
from cryocycle.solver.boundary import variables_to_hold
from cryocycle.solver.interface import SOLVER_NAME
from cryocycle.solver.scaling import constraint_scaling_factors
from cryocycle.solver.traversal import active_blocks, components, members

#: Scaling serves until a variable has moved by this fraction of its size.
_NEAR = 0.3


class MagnitudeScaler(CustomScalerBase):
    """Scales each variable by its present size, and each constraint by its largest sensitivity.

    Use it once the block has been initialised or estimated.
    """

    def least_magnitudes(self, model: Any) -> Iterable[tuple[Any, float]]:
        """The size below which not to scale each variable that may pass through zero."""
        return ()

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        for block in members(model):
            floors = {id(variable): least for variable, least in self.least_magnitudes(block)}
            self._scale_variables(block, floors, overwrite, submodel_scalers or {})

    def _scale_variables(
        self, block: Any, floors: dict[int, float], overwrite: bool, scalers: Any
    ) -> None:
        variables = [v for v in components(block, Var) if not v.is_reference()]
        if variables:
            suffix, factors = get_scaling_factor_suffix(block), []
            for component in variables:
                shared_floor = floors.get(id(component), 0.0)
                for variable in members(component):
                    size, floor = abs(variable.value or 0.0), floors.get(id(variable), shared_floor)
                    size = size if size > floor else floor
                    if size > 0 and (overwrite or variable not in suffix):
                        factors.append((variable, 1 / size if size > 1e-30 else 1e30))
            suffix.update(factors)
        for component in components(block, Block):
            if component.is_reference():
                continue
            for child in members(component):
                scaler = scalers.get(component) or getattr(child, "default_scaler", None)
                if isinstance(scaler, type) and issubclass(scaler, MagnitudeScaler):
                    scaler = _shared(scaler)
                if isinstance(scaler, CustomScalerBase):
                    scaler.variable_scaling_routine(child, overwrite, scalers)
                else:
                    self._scale_variables(child, floors, overwrite, scalers)

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        for block in members(model):
            for constraint, factor in constraint_scaling_factors(block):
                self.set_constraint_scaling_factor(constraint, factor, overwrite=overwrite)


class ScaledPoint:
    """The values from which a block's variables have just been scaled."""

    def __init__(self, block: Any) -> None:
        suffixes = (each.__dict__.get("scaling_factor") for each in active_blocks(block))
        factors = [pair for suffix in suffixes if suffix for pair in suffix_items(suffix)]
        self._variables = [item for item, _ in factors if item.ctype is Var]
        self._factors = np.array([factor for item, factor in factors if item.ctype is Var])
        self._values = self._read()

    def _read(self) -> np.ndarray:
        return np.array([variable.value for variable in self._variables], dtype=float)

    def is_near(self) -> bool:
        """Whether that scaling still suits the present values."""
        return not np.any(np.abs(self._read() - self._values) * self._factors > _NEAR)


_scalers: dict[type, MagnitudeScaler] = {}


def _shared(kind: type[MagnitudeScaler]) -> MagnitudeScaler:
    # Building a scaler's configuration costs more than scaling a small block.
    if kind not in _scalers:
        _scalers[kind] = kind()
    return _scalers[kind]


class EstimateInitializer(ModularInitializerBase):
    """Calls the block's ``estimate()``, which needs no solver, and then solves the block.

    A unit whose specification lies partly elsewhere in a square flowsheet is solved too. What the
    flowsheet determines for it, such as its outlet pressure, is held at its present value.
    """

    CONFIG = ModularInitializerBase.CONFIG()
    CONFIG.get("solver").set_default_value(SOLVER_NAME)
    CONFIG.get("solver").reset()

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._free: list[Any] = []
        self._held: list[Any] | None = None

    @one_blas_thread()
    def initialize(self, model: Any, *args: Any, **kwargs: Any) -> Any:
        variables = (v for block in members(model) for v in block.component_data_objects(Var))
        self._free, self._held = [v for v in variables if not v.fixed], None
        try:
            return super().initialize(model, *args, **kwargs)
        finally:
            # IDAES frees only the unit's own variables, and not after a failed precheck.
            for variable in (*self._free, *(self._held or ())):
                variable.unfix()

    def precheck(self, model: Any) -> None:
        try:
            super().precheck(model)
        except InitializationError:
            inlets = [variable for variable in self._free if variable.fixed]
            for variable in inlets:
                variable.unfix()
            self._held = variables_to_hold(model, inlets)
            if self._held is None:
                raise
            for variable in self._held:
                variable.fix()
            super().precheck(model)

    def initialization_routine(self, model: Any, **kwargs: Any) -> Any:
        if given := [name for name, setting in kwargs.items() if setting]:
            raise InputError(f"{type(self).__name__} has no argument {', '.join(given)}.")
        # An estimate expects the unit's usual specification, so present values are tried first.
        if self._held is not None and check_optimal_termination(results := self._solve(model)):
            return results
        for block in members(model):
            try:
                if hasattr(block, "estimate"):
                    block.estimate()
            except CryocycleError as error:
                raise InitializationError(f"{block.name} has no solution. {error}") from error
        results = self._solve(model)
        if not check_optimal_termination(results):
            raise InitializationError(f"{model.name} did not converge. {results.solver.message}")
        return results

    def _solve(self, model: Any) -> Any:
        for block in members(model):
            scaler = block.default_scaler if hasattr(block, "estimate") else None
            (scaler or MagnitudeScaler)().variable_scaling_routine(block)
        return self._get_solver().solve(model)


def adopt_stock_units(flowsheet: Any) -> None:
    """Give IDAES's own units our Initializer, since theirs refuse a unit that is not square."""
    for block in active_blocks(flowsheet):
        if isinstance(block, UnitModelBlockData) and type(block).build.__module__.startswith(
            "idaes."
        ):
            block.default_initializer = EstimateInitializer
