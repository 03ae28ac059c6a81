"""How far to trust a least-squares fit, from its residuals and their derivatives.

Residuals are in units of their uncertainties throughout.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, stdtrit

#: A singular value of the Jacobian with unit columns that is taken for zero.
_SINGULAR = 1e-7
#: A large change in an input moves the residuals by less than this if it has no effect.
_NO_EFFECT = 1e-7
#: Variance inflation factors. For two inputs they are correlations of 0.999 and 0.98.
_ALIKE, _SIMILAR = 500, 25
#: A standard error that leaves an input as good as unknown: in the search's coordinates, or as a
#: fraction of the value.
_VAGUE = 0.5
#: The chance of calling sound data poor, or one of their measurements an outlier.
_FALSE_ALARM = 0.01
#: With fewer degrees of freedom, a small scatter may be luck.
_ENOUGH_FREEDOM = 5


class Trust(NamedTuple):
    """The statistics of a fit. Inputs are numbered by their columns in the Jacobian.

    Attributes:
        errors: The standard errors; infinite where the data do not determine an input.
    """

    errors: np.ndarray
    correlations: np.ndarray
    indistinguishable: list[list[int]]
    undetermined: list[int]
    degrees_of_freedom: int
    error_scale: float
    poor: bool


def _unit_columns(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``jacobian`` with columns of length one, or zero if they have no effect; and the lengths."""
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(lengths > _NO_EFFECT, lengths, math.inf)
    return jacobian / lengths, lengths


def rank(jacobian: np.ndarray) -> int:
    """How many combinations of the inputs the measurements determine."""
    if not len(jacobian):
        return 0
    return int(np.linalg.matrix_rank(_unit_columns(jacobian)[0], tol=_SINGULAR))


def assess(residuals: np.ndarray, jacobian: np.ndarray, stated: bool, values: Any = 1.0) -> Trust:
    """The statistics at a minimum.

    Args:
        stated: The uncertainties are the user's own.
        values: The size of each estimate, in the units of its column.
    """
    freedom = len(residuals) - rank(jacobian)
    chi_square = float(residuals @ residuals)
    scatter = math.sqrt(chi_square / freedom) if freedom else 1.0
    poor = bool(freedom and chdtrc(freedom, chi_square) < _FALSE_ALARM)
    if stated:
        scale = scatter if poor else 1.0
    else:
        scale = scatter if freedom >= _ENOUGH_FREEDOM else max(scatter, 1.0)

    columns, lengths = _unit_columns(jacobian)
    _, singular, directions = np.linalg.svd(columns, full_matrices=False)
    null = singular <= _SINGULAR
    free = (directions[null] ** 2).sum(axis=0) > 1e-8
    covariance = (directions.T / np.maximum(singular, _SINGULAR) ** 2) @ directions
    inflation = np.diag(covariance)
    correlations = np.clip(covariance / np.sqrt(np.outer(inflation, inflation)), -1, 1)
    spread = np.sqrt(((directions[~null].T / singular[~null]) ** 2).sum(axis=1)) / lengths

    # Whether an input is determined does not hang on a scatter that happens to be small.
    vague = free | (spread * max(scale, 1.0 if stated else 0.1) > _VAGUE)
    loose = spread * max(scale, 1.0) > _VAGUE * np.minimum(values, 1.0)
    alike = np.isfinite(lengths) & (inflation > np.where(loose, _SIMILAR, _ALIKE))
    groups = _groups(correlations, alike)
    grouped = {member for group in groups for member in group}
    undetermined = [column for column in np.flatnonzero(vague).tolist() if column not in grouped]
    errors = np.where(free, math.inf, scale * spread)
    return Trust(errors, correlations, groups, undetermined, freedom, scale, poor)


def _groups(correlations: np.ndarray, alike: np.ndarray) -> list[list[int]]:
    """Each input that others can stand in for, together with those others."""
    strength = np.abs(correlations) - np.eye(len(alike))
    links = np.outer(alike, alike) & (strength > 0.5)
    for column in np.flatnonzero(alike):
        links[column, strength[column].argmax()] = True
    count, labels = connected_components(links, directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return [group for group in groups if len(group) > 1]


def outliers(
    residuals: np.ndarray, jacobian: np.ndarray, names: Sequence[str], stated: bool
) -> list[int]:
    """The measurements that lie far beyond both their uncertainty and the scatter of the rest.

    The worst are set aside one at a time, as in Rosner's generalised extreme studentised deviate
    test, so that two outliers cannot hide each other. ``names`` says what each one measures.
    """
    columns, kinds = _unit_columns(jacobian)[0], np.array(names)
    kept = np.arange(len(residuals))
    suspects: list[int] = []
    found = 0
    for _ in range(min(max(len(residuals) // 5, 1), 200)):
        basis, singular, _ = np.linalg.svd(columns[kept], full_matrices=False)
        basis = basis[:, singular > _SINGULAR]
        freedom = len(kept) - basis.shape[1] - 1
        if freedom < 2:
            break
        left = residuals[kept] - basis @ (basis.T @ residuals[kept])
        redundancy = 1 - (basis**2).sum(axis=1)
        deviations = np.abs(left) / np.sqrt(np.where(redundancy > 1e-6, redundancy, math.inf))
        worst = int(deviations.argmax())
        others = max(left @ left - deviations[worst] ** 2, 0)
        limit = max(_limit(others, freedom, len(kept)), 3 if stated else 1)
        # One instrument may be noisier than the rest.
        peers = (kinds[kept] == kinds[kept[worst]]) & (np.arange(len(kept)) != worst)
        if redundancy[peers].sum() >= 3:
            shift = basis[peers] @ basis[worst] * left[worst] / max(redundancy[worst], 1e-6)
            squares = np.sum((left[peers] + shift) ** 2)
            limit = max(limit, _limit(squares, redundancy[peers].sum(), peers.sum() + 1))
        suspects.append(int(kept[worst]))
        if deviations[worst] > limit:
            found = len(suspects)
        kept = np.delete(kept, worst)
    return sorted(suspects[:found])


def _limit(squares: float, freedom: float, count: int) -> float:
    """What the largest of ``count`` deviations seldom exceeds, given the others' sum of squares."""
    return float(stdtrit(freedom, 1 - _FALSE_ALARM / (2 * count))) * math.sqrt(squares / freedom)
