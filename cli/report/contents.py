"""What the page says of a result, as plain text in tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cryocycle.cases import FitResult, OptimizedResult, Result
from cryocycle.cases.display import describe_binding, in_unit, show, unit_for
from cryocycle.cli import fit_tables
from cryocycle.cli.summaries import Column, fluids_of, is_wiring, stream_columns, unit_tables
from cryocycle.cli.tables import Table
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Role

ASSUMED = "assumed"
_DEFAULT = "default"
_INPUTS_NOTE = "Assumed values are estimates, not measurements. The results depend on them."
_STUDIES = {
    "solve": "Design point",
    "optimize": "Optimisation",
    "fit": "Fit to test data",
    "simulate": "Simulation",
    "screen": "Expander screening",
}
_SYMBOLS = {"pressure": "p", "temperature": "T", "enthalpy": "h", "entropy": "s"}
#: A model with more defaults than this has them listed at the end.
_FEW_DEFAULTS = 10
_MOST_RESIDUALS = 500


@dataclass(frozen=True)
class Contents:
    """All of a page but its figures, which stand between ``tables`` and ``appendices``.

    Attributes:
        headline: The name, value and meaning of each chief result.
    """

    title: str
    facts: Sequence[str]
    headline: Sequence[tuple[str, str, str]]
    warnings: Sequence[DesignWarning]
    tables: Sequence[Table]
    appendices: Sequence[Table]


def result_contents(result: Result) -> Contents:
    case = result.case
    study = _STUDIES.get(result.study, result.study)
    if "cycles" in result.tables:
        study += f" of {len(result.tables['cycles'])} cycles, with the values of the last"
    inputs = list(_input_rows(result))
    defaults = [row for row in inputs if row[2] == _DEFAULT]
    defaults = defaults if len(defaults) > _FEW_DEFAULTS else []
    wiring = [
        row for row in inputs if row[0] in result and is_wiring(case, result.quantities[row[0]])
    ]
    shown = {*(row[0] for row in inputs), *result.headline, *result.margins}
    others = [name for name in result if name not in shown]
    fluids = fluids_of(case.schema, case.fluid, case.values)
    return Contents(
        title=case.title or case.name,
        facts=(study, case.name, f"{case.model} model", fluids),
        headline=_rows(result, result.headline),
        warnings=result.warnings,
        tables=[
            *(_optimum(result) if isinstance(result, OptimizedResult) else ()),
            *(fit_tables.summary(result) if isinstance(result, FitResult) else ()),
            _values(result, "Margins", result.margins),
            inputs_table("Inputs", [row for row in inputs if row not in (*defaults, *wiring)]),
            _streams(result),
            *(_of_columns(title, columns) for title, columns in unit_tables(result)),
        ],
        appendices=[
            *(
                [fit_tables.residuals(result, _MOST_RESIDUALS)]
                if isinstance(result, FitResult)
                else []
            ),
            _values(result, "Other results", others),
            inputs_table("Inputs left at their defaults", defaults),
            _connections(result, [row[0] for row in wiring]),
        ],
    )


def _input_rows(result: Result) -> Iterator[tuple[str, str, str, str]]:
    """The name, value, origin and meaning of each input."""
    case, spec = result.case, result.case.spec
    quantities, values = dict(result.quantities), dict(result.values)
    if result.study == "screen":
        # Its values are only the screening's own, though they follow from the whole case.
        quantities, values = (
            {**spec.quantities, **quantities},
            {**spec.inputs, **spec.targets, **values},
        )
    varied = result.goal.vary if isinstance(result, OptimizedResult) else ()
    assumed = case.assumed
    for name, quantity in quantities.items():
        is_input = name in spec.targets or (
            quantity.role is not Role.RESULT and name not in spec.free
        )
        if not is_input or name not in values:
            continue
        origin = "" if name in spec.given else ASSUMED if quantity.assumed else _DEFAULT
        origin = "optimised" if name in varied else ASSUMED if name in assumed else origin
        origin = "fitted" if name in case.fitted else origin
        yield (
            name,
            in_unit(values[name], case.with_fluid(quantity), unit_for(case, quantity)),
            origin,
            quantity.meaning,
        )


def _rows(result: Result, names: Iterable[str]) -> list[tuple[str, str, str]]:
    return [(name, show(result, name), result.quantities[name].meaning) for name in names]


def _values(result: Result, title: str, names: Iterable[str]) -> Table:
    kinds = ("name", "number", "words")
    return Table(title, ("Name", "Value", "Meaning"), kinds, _rows(result, names))


def inputs_table(title: str, rows: Sequence[Sequence[str]]) -> Table:
    note = _INPUTS_NOTE if any(row[2] == ASSUMED for row in rows) else ""
    kinds = ("name", "number", "tag", "words")
    return Table(title, ("Name", "Value", "", "Meaning"), kinds, rows, note)


def _connections(result: Result, names: Sequence[str]) -> Table:
    """What a flowsheet's file says of the type and streams of each unit, a table to a row."""
    tables: dict[str, list[str]] = {}
    for name in names:
        table, _, key = name.partition(".")
        tables.setdefault(table, []).append(f"{key} = {result[name]}")
    rows = [(table, "; ".join(entries)) for table, entries in tables.items()]
    return Table("Connections", ("Table", "As written"), ("name", "words"), rows)


def _streams(result: Result) -> Table:
    numbers = Column("no.", "", [str(number + 1) for number in range(len(result.streams))])
    return _of_columns("Streams", [numbers, *stream_columns(result, density=True)])


def _of_columns(title: str, columns: Sequence[Column]) -> Table:
    headings = [_SYMBOLS.get(c.heading, c.heading[0].upper() + c.heading[1:]) for c in columns]
    return Table(
        title,
        [f"{h} ({c.unit})" if c.unit else h for h, c in zip(headings, columns, strict=True)],
        ["words" if column.unit is None else "number" for column in columns],
        list(zip(*(column.cells for column in columns), strict=True)),
    )


def _optimum(result: OptimizedResult) -> Iterator[Table]:
    goal, before = result.goal, result.before
    rows = [
        (name, show(result, name, before[name]) if name in before else "", show(result, name))
        for name in dict.fromkeys([goal.objective, *goal.vary, *goal.limits])
        if name in result
    ]
    note = "This optimum is local."
    if result.starts > 1:
        reached = result.starts - result.failed_starts - sum(o.starts for o in result.others)
        note += (
            f" Of {result.starts} starts, {reached} reached it and {result.failed_starts} failed."
        )
    if not result.binding:
        note += " No limit binds."
    title = f"{'Greatest' if goal.maximize else 'Least'} {goal.objective}"
    yield Table(title, ("Name", "Before", "After"), ("name", "number", "number"), rows, note)
    yield Table(
        "Limits that bind",
        ("Name", "Limit", f"Change in {goal.objective} if it is relaxed"),
        ("name", "words", "words"),
        [(binding.name, *describe_binding(result, binding)) for binding in result.binding],
    )
    if others := result.others:
        rows_of_others = [
            (goal.objective, *(show(result, goal.objective, o.objective) for o in others)),
            *((name, *(show(result, name, o.inputs[name]) for o in others)) for name in goal.vary),
            ("starts", *(str(other.starts) for other in others)),
        ]
        headings = ["Name", *(f"Optimum {number + 2}" for number in range(len(others)))]
        kinds = ["name", *["number"] * len(others)]
        yield Table("Other local optima", headings, kinds, rows_of_others)
