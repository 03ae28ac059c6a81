"""What the page says of a sweep."""

from collections import Counter
from typing import Any

from pandas import DataFrame

from cryocycle.cases.display import figure, in_unit
from cryocycle.cli.figures.sweep import SweepView
from cryocycle.cli.report.contents import ASSUMED, Contents, Table, inputs_table
from cryocycle.cli.summaries import fluids_of
from cryocycle.core.errors import DesignWarning
from cryocycle.flowsheet.schema import get_schema

_MOST_ROWS = 200
_MOST_COLUMNS = 7


def sweep_contents(frame: DataFrame) -> Contents:
    view, attrs = SweepView(frame), frame.attrs
    study = f"Sweep, optimising {attrs['objective']}" if attrs["objective"] else "Sweep"
    solved = ("points", f"{view.solved.sum()} of {len(frame)}", "solved")
    ranges = [(name, _range(view, name), view.quantity(name).meaning) for name in view.results[:5]]
    swept = [(name, _range(view, name), view.quantity(name).meaning) for name in view.swept]
    fluids = fluids_of(get_schema(attrs["model"]), attrs["fluid"], attrs["inputs"])
    return Contents(
        title=attrs["title"] or attrs["name"],
        facts=(study, attrs["name"], f"{attrs['model']} model", fluids),
        headline=[solved, *ranges],
        warnings=_warnings(view),
        tables=[Table("Swept", ("Name", "Values", "Meaning"), ("name", "number", "words"), swept)],
        appendices=[_failures(view), _points(view), _inputs(view)],
    )


def _range(view: SweepView, name: str) -> str:
    values = view.frame[name].dropna()
    if values.empty:
        return "not given"
    if view.quantity(name).kind in (str, list):
        return f"{values.nunique()} different"
    low, high = (view.scale(name).text(end) for end in (values.min(), values.max()))
    return high if low == high else f"{low.partition(' ')[0]} to {high}"


def _warnings(view: SweepView) -> list[DesignWarning]:
    total, failed = len(view.frame), int((~view.solved).sum())
    counts = Counter(code for codes in view.frame.get("warnings", ()) for code in codes.split())
    warnings = [
        DesignWarning(code, f"At {count} of {total} points. Solve one of them for the details.")
        for code, count in counts.most_common()
    ]
    if failed:
        message = f"{failed} of {total} points failed. Their reasons follow the figures."
        warnings.insert(0, DesignWarning("points-failed", message))
    return warnings


def _cut(count: int) -> str:
    return f"These are the first {_MOST_ROWS} of {count}. " if count > _MOST_ROWS else ""


def _failures(view: SweepView) -> Table:
    failed = view.frame[~view.solved]
    rows = [
        (
            str(number),
            ", ".join(f"{name} = {view.text(name, row[name])}" for name in view.varied),
            row.get("reason") or row["status"],
        )
        for number, row in failed.head(_MOST_ROWS).iterrows()
    ]
    kinds = ("number", "words", "words")
    return Table("Why points failed", ("Point", "At", "Reason"), kinds, rows, _cut(len(failed)))


def _points(view: SweepView) -> Table:
    frame = view.frame
    names = view.swept[: _MOST_COLUMNS - 2]
    names += view.results[: _MOST_COLUMNS - len(names) - ("label" in frame) - ("binding" in frame)]
    before = ["label"] * ("label" in frame)
    after = ["binding"] * ("binding" in frame)

    def cell(name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        return figure(float(view.scale(name)(value))) if value == value else ""

    rows = [
        (
            str(number),
            *(cell(name, row[name]) for name in (*before, *names, *after)),
            f"{row['status']} {row.get('warnings', '')}".strip(),
        )
        for number, row in frame.head(_MOST_ROWS).iterrows()
    ]
    headings = ("Point", *before, *map(view.title, names), *after, "Status")
    kinds = ["number", *["words"] * len(before), *["number"] * len(names)]
    kinds += ["words"] * (len(after) + 1)
    note = f"{_cut(len(frame))}The table that --out writes has every value of every point."
    return Table("Points", headings, kinds, rows, note)


def _inputs(view: SweepView) -> Table:
    attrs = view.frame.attrs
    rows = []
    for name, value in attrs["inputs"].items():
        quantity = view.quantity(name)
        text = in_unit(value, quantity, view.scale(name).unit)
        rows.append((name, text, ASSUMED if name in attrs["assumed"] else "", quantity.meaning))
    return inputs_table("Inputs held fixed", rows)
