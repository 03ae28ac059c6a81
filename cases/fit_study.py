"""A fit from end to end: its checks, its run, and the fitted case."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cryocycle.cases import fit_warnings
from cryocycle.cases.definition import AnyCase, Definition
from cryocycle.cases.display import difference
from cryocycle.cases.entries import Vocabulary
from cryocycle.cases.fit_data import read_data
from cryocycle.cases.fit_result import FitResult
from cryocycle.cases.fit_table import DATA, ESTIMATE, FIT, UNCERTAINTY
from cryocycle.cases.model_cache import EXCLUSIVE
from cryocycle.cases.result import Start
from cryocycle.cases.studies import as_written, starting_values
from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import DesignWarning, InputError, NoSolutionError
from cryocycle.core.lazy import resolve
from cryocycle.core.names import Quantity, Role
from cryocycle.core.threads import one_blas_thread
from cryocycle.flowsheet.studies.fit_problem import Estimate, Fit, Parameter, Progress


def with_arguments(case: AnyCase, data: Any, estimate: Any, uncertainty: Any) -> AnyCase:
    """``case`` with the arguments of a fit written into its ``[fit]`` table."""
    changes: dict[str, Any] = {}
    if isinstance(estimate, Mapping):
        case = case.replace({ESTIMATE: None})
        estimate = {name: [] if ends is None else ends for name, ends in estimate.items()}
    if data is not None:
        changes[DATA] = data if isinstance(data, str | os.PathLike) else None
    if estimate is not None:
        changes[ESTIMATE] = estimate
    if uncertainty is not None:
        changes[UNCERTAINTY] = uncertainty
    case = case.replace(changes)
    case.fit_table = case.fit_table.read_from(Path())
    return case


def fit(
    case: AnyCase, source: Any, leave_one_out: bool, start: Start | None, progress: Progress | None
) -> FitResult[AnyCase]:
    """Fit ``case`` as its ``[fit]`` table asks, to ``source`` or else to the table's own data."""
    _check_table(case, source)
    state = starting_values(case, start)
    case = _with_starting_values(case)
    data = read_data(case, case.fit_table.data if source is None else source)
    parameters = [_parameter(case, name) for name in case.fit_table.estimate]
    with EXCLUSIVE, one_blas_thread():
        found: Fit = resolve("cryocycle.flowsheet.studies.fitting:fit")(
            data.solving_order(),
            parameters,
            stated=data.stated,
            leave_one_out=leave_one_out,
            start=state,
            progress=progress,
        )
        values = {name: as_written(case, name, e.value) for name, e in found.estimates.items()}
        warnings = fit_warnings.warnings(found, data, case, leave_one_out)
        try:
            fitted = case.replace(values)
            solution, state = fitted.cache.solve(fitted.spec, state)
        except (InputError, NoSolutionError) as error:
            check_deadline()
            first = next(r for r in found.residuals if r.calculated is not None)
            fitted = case.replace({**data.conditions[first.row - 1], **values})
            solution, state = fitted.cache.solve(fitted.spec)
            message = (
                "With the fitted values the case has no solution at its own operating point, so "
                f"the fitted case is at that of {first.label}. {error}"
            )
            warnings.append(DesignWarning("operating-point-moved", message))
    notes = {name: _note(fitted, name, found) for name in found.estimates}
    fitted.fit_notes = {**fitted.fit_notes, **notes}
    return FitResult(fitted, solution, state, found, data, warnings)


def _check_table(case: Definition, source: Any) -> None:
    problems = []
    if source is None and not case.fit_table.data:
        problems.append(
            f'There are no data to fit. Give --data FILE.csv, or data = "FILE.csv" in a [{FIT}] '
            "table."
        )
    if not case.fit_table.estimate:
        problems.append(
            f'There is nothing to estimate. Give --estimate NAME, or estimate = ["NAME"] in a '
            f"[{FIT}] table."
        )
    if problems:
        raise InputError(*problems)


def _with_starting_values(case: AnyCase) -> AnyCase:
    """``case`` with a number written for each estimated input."""
    problems: list[str] = []
    for name in case.fit_table.estimate:
        try:
            case = _with_starting_value(case, name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return case


def _with_starting_value(case: AnyCase, name: str) -> AnyCase:
    spec = case.spec
    given = {**spec.inputs, **spec.targets}
    if name in given:
        return case if name in case.values else case.replace({name: given[name]})
    if name in spec.unused:
        raise InputError(f"{name} cannot be estimated: other values of this case switch it off.")
    solved_for = InputError(
        f"{name} is solved for in this case, so it cannot be estimated. Estimate an input that "
        "decides it, or give it a starting value in the place of such an input."
    )
    written = Vocabulary(case.schema, [*case.given, name]).applicable.get(name)
    if name in spec.free or written is None or written.role is not Role.INPUT:
        raise solved_for
    changed = case.replace({name: _starting_value(case, written)})
    try:
        _ = changed.spec
    except InputError:
        raise solved_for from None
    return changed


def _starting_value(case: Definition, quantity: Quantity) -> float:
    """For an input that the case leaves out: a correlation's value, its default, or mid-range."""
    name = quantity.name
    if name in case.spec.quantities and case.spec.quantities[name].role is Role.RESULT:
        with EXCLUSIVE, contextlib.suppress(NoSolutionError, KeyError):
            return float(case.cache.solve(case.spec)[0].values[name])
    if quantity.default is not None:
        return float(quantity.default)
    lower, upper = case.fit_table.bounds(case.quantity(name))
    if not math.isfinite(upper - lower):
        raise InputError(
            f"{name} has no value from which to start. Give it one in the case, or bounds, as in "
            f"--estimate {name}=LOW:HIGH."
        )
    return math.sqrt(lower * upper) if lower > 0 else (lower + upper) / 2


def _parameter(case: Definition, name: str) -> Parameter:
    quantity = case.quantity(name)
    lower, upper = case.fit_table.bounds(quantity)
    return Parameter(quantity, min(max(case.values[name], lower), upper), lower, upper)


def _note(case: Definition, name: str, found: Fit) -> str:
    """The comment that marks a value as fitted in a case file."""
    estimate: Estimate = found.estimates[name]
    parts = ["fitted"]
    if estimate.standard_error is not None:
        parts.append(
            f"standard error {difference(case, case.quantity(name), estimate.standard_error)}"
        )
    if doubt := fit_warnings.doubt(found, name):
        parts.append(doubt)
    return "; ".join(parts)
