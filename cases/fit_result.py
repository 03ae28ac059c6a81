"""What a fit returns: the fitted case solved, with the estimates and how far to trust them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from types import MappingProxyType
from typing import Any

from cryocycle.cases.definition import AnyCase
from cryocycle.cases.fit_data import DEFAULT_UNCERTAINTY, Data
from cryocycle.cases.model_cache import Snapshot
from cryocycle.cases.result import Result
from cryocycle.core.errors import DesignWarning
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.studies.fit_problem import Fit, Residual


@dataclass(frozen=True)
class Errors:
    """The size of some errors: in SI, and as fractions of the readings unless one of those is 0."""

    points: int
    rms: float
    largest: float
    relative_rms: float | None
    relative_largest: float | None


class FitResult(Result[AnyCase]):
    """The solution of the fitted case, which is ``case`` and is ready to ``save``.

    Attributes:
        fit: All that the fit found. The chief parts are attributes here too.
        data: The points, and how their columns were taken.
        estimates: For each estimated input its ``value``, ``standard_error`` and ``bound``.
        correlations: ``correlations[a][b]`` is that of the estimates of ``a`` and ``b``.
        residuals: Each measurement beside its calculated and its leave-one-out value.
        failed: The points that are not in the fit, each with its ``reason``.
    """

    def __init__(
        self,
        case: AnyCase,
        solution: Solution,
        state: Snapshot,
        fit: Fit,
        data: Data,
        warnings: Sequence[DesignWarning],
    ) -> None:
        super().__init__(
            case, replace(solution, warnings=(*warnings, *solution.warnings)), "fit", state
        )
        self.fit, self.data = fit, data
        self.estimates, self.correlations = fit.estimates, fit.correlations
        self.residuals, self.failed = fit.residuals, fit.failed

    @property
    def headline(self) -> list[str]:
        return list(dict.fromkeys([*self.estimates, *super().headline]))

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """That of each estimate, or None if the data do not determine it at all."""
        return {name: estimate.standard_error for name, estimate in self.estimates.items()}

    @property
    def fit_errors(self) -> dict[str, Errors]:
        """For each measured name, how far the fitted model is from its readings."""
        return self._errors([(r, r.residual) for r in self.residuals])

    @property
    def leave_one_out(self) -> dict[str, Errors]:
        """For each measured name, how well the other points predict its readings."""
        return self._errors([(r, r.leave_one_out_error) for r in self.residuals])

    @property
    def tables(self) -> Mapping[str, Any]:
        """``residuals`` and ``correlations`` as DataFrames."""
        from pandas import DataFrame

        residuals = DataFrame(map(_record, self.residuals))
        return MappingProxyType(
            {"residuals": residuals, "correlations": DataFrame(self.correlations)}
        )

    def to_dict(self) -> dict[str, Any]:
        fit, data, document = self.fit, self.data, super().to_dict()
        uncertainties = {
            name: {
                "size": stated.size if stated else DEFAULT_UNCERTAINTY,
                "relative": not stated or stated.relative,
                "default": not stated,
            }
            for name, stated in data.uncertainties.items()
        }
        return document | {
            "units": {name: q.unit for name, q in data.quantities.items()} | document["units"],
            "fit": {
                "estimates": {name: asdict(e) for name, e in self.estimates.items()},
                "correlations": self.correlations,
                "indistinguishable": list(map(list, fit.indistinguishable)),
                "undetermined": list(fit.undetermined),
                "conditions": list(data.condition_names),
                "uncertainties": uncertainties,
                "residuals": list(map(_record, self.residuals)),
                "errors": {name: asdict(errors) for name, errors in self.fit_errors.items()},
                "leave_one_out": {name: asdict(e) for name, e in self.leave_one_out.items()},
                "points": len(data.points),
                "failed": list(map(asdict, self.failed)),
                "chi_square": fit.chi_square,
                "degrees_of_freedom": fit.degrees_of_freedom,
                "error_scale": fit.error_scale,
                "converged": not fit.obstacle,
                "iterations": fit.iterations,
            },
        }

    def _errors(self, errors: Sequence[tuple[Residual, float | None]]) -> dict[str, Errors]:
        found = {}
        for name in self.data.uncertainties:
            pairs = [(e, r.measured) for r, e in errors if r.name == name and e is not None]
            if pairs:
                has_zero = not all(measured for _, measured in pairs)
                relative = (None, None) if has_zero else _sizes([e / m for e, m in pairs])
                found[name] = Errors(len(pairs), *_sizes([e for e, _ in pairs]), *relative)
        return found


def _sizes(errors: Sequence[float]) -> tuple[float, float]:
    return math.hypot(*errors) / math.sqrt(len(errors)), max(map(abs, errors))


def _record(residual: Residual) -> dict[str, Any]:
    return asdict(residual) | {
        "residual": residual.residual,
        "leave_one_out_error": residual.leave_one_out_error,
    }
