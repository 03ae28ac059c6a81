"""Scaling and initialisation for IDAES blocks that can estimate their own values."""

from collections.abc import Iterable
from typing import Any

from idaes.core.initialization import ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.scaling.util import get_scaling_factor_suffix
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import Block, Var, check_optimal_termination

from cryocycle.core.errors import CryocycleError
from cryocycle.solver.interface import SOLVER_NAME
from cryocycle.solver.scaling import constraint_scaling_factors
from cryocycle.solver.traversal import components, members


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
        factors = None
        for component in components(block, Var):
            if component.is_reference():
                continue
            if factors is None:
                factors = get_scaling_factor_suffix(block)
            shared_floor = floors.get(id(component), 0.0)
            for variable in members(component):
                size = max(abs(variable.value or 0.0), floors.get(id(variable), shared_floor))
                if size > 0 and (overwrite or variable not in factors):
                    factors[variable] = 1 / max(size, 1e-30)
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


_scalers: dict[type, MagnitudeScaler] = {}


def _shared(kind: type[MagnitudeScaler]) -> MagnitudeScaler:
    # Building a scaler's configuration costs more than scaling a small block.
    if kind not in _scalers:
        _scalers[kind] = kind()
    return _scalers[kind]


class EstimateInitializer(ModularInitializerBase):
    """Calls the block's ``estimate()``, which needs no solver, and then solves the block."""

    CONFIG = ModularInitializerBase.CONFIG()
    CONFIG.get("solver").set_default_value(SOLVER_NAME)
    CONFIG.get("solver").reset()

    def initialization_routine(self, model: Any, **kwargs: Any) -> Any:
        for block in members(model):
            try:
                block.estimate()
            except CryocycleError as error:
                raise InitializationError(f"{block.name} has no solution. {error}") from error
            (block.default_scaler or MagnitudeScaler)().variable_scaling_routine(block)
        results = self._get_solver().solve(model)
        if not check_optimal_termination(results):
            raise InitializationError(f"{model.name} did not converge. {results.solver.message}")
        return results
