"""What the terminal shows of each kind of result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cryocycle.cases import OptimizedResult, Result
from cryocycle.cases.definition import Definition
from cryocycle.cases.display import describe_binding, figure, show, slope
from cryocycle.cases.entries import MAX_PROBLEMS
from cryocycle.cases.quantities import express
from cryocycle.cases.result import SOLVED
from cryocycle.cases.sweeps.sweep import Sweep
from cryocycle.cli.summaries import Column, fluids_of, layout_of, stream_columns, unit_tables
from cryocycle.cli.terminal import heading, line, table
from cryocycle.core.errors import InputError
from cryocycle.core.names import Role

if TYPE_CHECKING:
    from pandas import DataFrame

    from cryocycle.flowsheet.studies.sensitivity import Sensitivity

_MOST_ROWS = 40
_MOST_RESULTS = 4
_MOST_REASONS = 5


def show_title(case: Definition) -> None:
    if case.title:
        line(case.title, "bold")
    fluids = fluids_of(case.schema, case.fluid, case.values)
    line(f"{case.name}: {case.model} model, {fluids}", "dim" if case.title else "bold")


def show_wiring(case: Definition) -> None:
    """How a flowsheet's units are joined, and what still keeps it from being solved."""
    processes = (layout_of(case) or {}).get("processes", ())
    if processes:
        heading("Units")
    table(
        (p["unit"], case.values.get(f"{p['unit']}.type", p["kind"]), _joins(p)) for p in processes
    )
    show_free_ends(processes)
    show_check(case)


def _joins(process: Mapping[str, Any]) -> str:
    if process["kind"] == "shaft":
        return " drives ".join(", ".join(process[key]) for key in ("turbines", "compressors"))
    paths = process["paths"]
    ways = [[path] for path in paths] if process["kind"] == "exchanger" else [paths]
    return "; ".join(
        " -> ".join(", ".join(dict.fromkeys(p[end] or "?" for p in way)) for end in (0, 1))
        for way in ways
        if way
    )


def show_free_ends(processes: Sequence[Mapping[str, Any]]) -> None:
    """The feeds and the products, among which a mistyped stream stands out."""
    paths = [path for process in processes for path in process["paths"]]
    inlets, outlets = ({path[end] for path in paths if path[end]} for end in (0, 1))
    ends = {"feeds": inlets - outlets, "products": outlets - inlets}
    if any(ends.values()):
        heading("Free ends")
        table((title, ", ".join(sorted(names))) for title, names in ends.items() if names)


def show_check(case: Definition) -> None:
    try:
        _ = case.spec
    except InputError as error:
        heading("Before it can be solved")
        table((problem,) for problem in error.problems[:MAX_PROBLEMS])
    else:
        line()
        line("The case is complete: it has as many values as it needs.")


def show_result(result: Result, everything: bool = False) -> None:
    """The headline, streams, units and margins and last, where they are seen, the warnings."""
    show_title(result.case)
    if isinstance(result, OptimizedResult):
        _show_optimum(result)
    show_values(result, "Result", result.headline)
    _show_columns("Streams", stream_columns(result))
    for title, columns in unit_tables(result):
        _show_columns(title, columns)
    show_values(result, "Margins", result.margins)
    if everything:
        show_values(result, "All values", result)
    elif result.study == "screen":
        results = [name for name in result if result.quantities[name].role is Role.RESULT]
        show_values(result, "Estimates", (n for n in results if n not in result.headline))
    show_warnings(result)


def show_warnings(result: Result) -> None:
    if result.warnings:
        heading("Warnings")
        table((warning.code, warning.message) for warning in result.warnings)


def show_values(result: Result, title: str, names: Iterable[str]) -> None:
    rows = [(name, show(result, name), result.quantities[name].meaning) for name in names]
    if rows:
        heading(title)
        table(rows)


def _show_columns(title: str, columns: Sequence[Column]) -> None:
    if columns:
        heading(title)
        table(
            zip(*(column.cells for column in columns), strict=True),
            [f"{column.heading}\n{column.unit or ''}" for column in columns],
            numbers=(n for n, column in enumerate(columns) if column.unit is not None),
        )


def _show_optimum(result: OptimizedResult) -> None:
    goal, before = result.goal, result.before
    heading(f"{'Greatest' if goal.maximize else 'Least'} {goal.objective}")
    names = dict.fromkeys([goal.objective, *goal.vary, *goal.limits])
    table(
        (
            (name, show(result, name, before[name]) if name in before else "", show(result, name))
            for name in names
        ),
        ["", "before", "after"],
        numbers=(1, 2),
    )
    heading("Limits that bind" if result.binding else "No limit binds")
    table(
        ((binding.name, *describe_binding(result, binding)) for binding in result.binding),
        ["", "limit", f"change in {goal.objective} if it is relaxed"],
    )
    if result.others:
        heading("Other local optima")
        table(
            (
                (
                    show(result, goal.objective, other.objective),
                    *(show(result, name, other.inputs[name]) for name in goal.vary),
                    str(other.starts),
                )
                for other in result.others
            ),
            [goal.objective, *goal.vary, "starts"],
        )
    line()
    if result.starts == 1:
        line("This optimum is local. Search from more designs with --starts N.")
    else:
        reached = result.starts - result.failed_starts - sum(o.starts for o in result.others)
        line(
            f"This optimum is local. Of {result.starts} starts, {reached} reached it and "
            f"{result.failed_starts} failed."
        )


def show_sensitivities(result: Result, name: str, ranking: Sequence[Sensitivity]) -> None:
    heading(f"Effect of each input on {name}")
    table(
        (
            (
                effect.name,
                show(result, effect.name),
                f"{round(effect.elasticity, 4) + 0.0:.4f}",
                slope(result, name, effect.name, effect.derivative),
            )
            for effect in ranking
        ),
        ["", "value", "% per %", "derivative"],
        numbers=(2,),
    )
    if any(effect.method == "secant" for effect in ranking):
        line(
            "A piston rings here, so its slopes are secants: it was stepped through time at up "
            "to 10 % to either side of each input."
        )


def shown_columns(sweep: Sweep) -> list[str]:
    return [*sweep.points.names, *sweep.headline[:_MOST_RESULTS]]


def show_sweep(sweep: Sweep, frame: DataFrame, out: str | None) -> None:
    """The first rows, how many points solved, and why others did not."""
    names = shown_columns(sweep)
    units = {name: sweep.unit_shown(name) for name in names}

    def cell(value: Any, name: str) -> str:
        if isinstance(value, str):
            return value
        number = express(value, sweep.quantities[name], units[name])
        return figure(number) if number == number else ""

    show_title(sweep.case)
    line()
    table(
        (
            (*(cell(row[name], name) for name in names), f"{row.status} {row.warnings}".strip())
            for _, row in frame.head(_MOST_ROWS if out else len(frame)).iterrows()
        ),
        [*(f"{name}\n{units[name]}" for name in names), "status\n"],
        numbers=range(len(names)),
    )
    if out and len(frame) > _MOST_ROWS:
        line(f"  and {len(frame) - _MOST_ROWS} more", "dim")
    failed = frame[frame["status"] != SOLVED]
    if len(failed):
        heading("Why points failed" if len(failed) <= _MOST_REASONS else "Why the first failed")
        table((f"point {n}", reason) for n, reason in failed["reason"].head(_MOST_REASONS).items())
    line()
    where = f"Every value is in {out}." if out else "Keep every value with --out FILE.csv."
    line(f"{len(frame) - len(failed)} of {len(frame)} points solved. {where}")
