"""What a fit is asked, and what it answers. All numbers are SI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Quantity, Specification

#: Called with the stage of the fit in words, the points finished in that stage, and their total.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Parameter:
    """A given value to estimate, from ``start`` and between two bounds that may be infinite."""

    quantity: Quantity
    start: float
    lower: float
    upper: float

    @property
    def name(self) -> str:
        return self.quantity.name


@dataclass(frozen=True)
class Measurement:
    """A reading and its standard uncertainty."""

    value: float
    uncertainty: float


@dataclass(frozen=True)
class DataPoint:
    """One steady test point: the case at its operating conditions, and what was measured there.

    Attributes:
        row: Its place in the data, from 1.
        spec: The problem to solve, or the reason why its conditions make none.
    """

    row: int
    label: str
    spec: Specification | str
    measured: Mapping[str, Measurement]


@dataclass(frozen=True)
class Estimate:
    """A fitted value.

    Attributes:
        standard_error: None if the data do not determine the value at all.
        bound: The end of its range at which it stopped, if any.
    """

    value: float
    standard_error: float | None
    start: float
    bound: Literal["min", "max"] | None


@dataclass(frozen=True)
class Residual:
    """One measurement beside the model.

    Attributes:
        calculated: The fitted model's value, or None if the point does not solve.
        predicted: The value from a fit to all the other points, or None if they do not give one.
    """

    row: int
    label: str
    name: str
    measured: float
    uncertainty: float
    calculated: float | None = None
    predicted: float | None = None
    outlier: bool = False

    @property
    def residual(self) -> float | None:
        """Calculated less measured."""
        return None if self.calculated is None else self.calculated - self.measured

    @property
    def leave_one_out_error(self) -> float | None:
        """Predicted less measured."""
        return None if self.predicted is None else self.predicted - self.measured


@dataclass(frozen=True)
class FailedPoint:
    """A point that takes no part in the fit, and why."""

    row: int
    label: str
    reason: str


@dataclass(frozen=True)
class Fit:
    """The estimates, and how far to trust them.

    Attributes:
        correlations: Of each pair of estimates, by their names.
        indistinguishable: The groups of inputs whose effects the data cannot tell apart.
        undetermined: The other inputs that have too little effect on what was measured.
        chi_square: The sum of the squared residuals, each over its uncertainty.
        error_scale: What the uncertainties were multiplied by, to find the standard errors.
        poor: The residuals are larger than the uncertainties can explain.
        obstacle: Why the search stopped short of a minimum. It is empty if it did not.
        point_warnings: The model's own warnings at each row that has any.
    """

    estimates: Mapping[str, Estimate]
    correlations: Mapping[str, Mapping[str, float]]
    residuals: tuple[Residual, ...]
    failed: tuple[FailedPoint, ...]
    indistinguishable: tuple[tuple[str, ...], ...]
    undetermined: tuple[str, ...]
    chi_square: float
    degrees_of_freedom: int
    error_scale: float
    poor: bool
    iterations: int
    obstacle: str
    point_warnings: Mapping[int, tuple[DesignWarning, ...]]
