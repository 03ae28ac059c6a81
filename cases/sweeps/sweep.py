"""A sweep from end to end: its checks, its columns, its run and its DataFrame."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cryocycle.cases import display
from cryocycle.cases.definition import Definition
from cryocycle.cases.entries import GOAL, Vocabulary, within
from cryocycle.cases.files import StrPath, csv_text, real_path
from cryocycle.cases.goals import read_goal, with_varied_inputs
from cryocycle.cases.result import Start
from cryocycle.cases.studies import check_count, check_starts, starting_values
from cryocycle.cases.sweeps import workers
from cryocycle.cases.sweeps.points import Points
from cryocycle.cases.sweeps.table import STAMP_COLUMNS, open_table
from cryocycle.cases.sweeps.task import Row, Task
from cryocycle.core import deadline
from cryocycle.core.errors import InputError
from cryocycle.core.names import FREE, Quantity, given_names

if TYPE_CHECKING:
    from pandas import DataFrame

_TEXT_COLUMNS = ("label", "status", "reason", "warnings", "binding")
#: How many points are tried before a sweep is refused because none is valid input.
_SAMPLE = 200


class Sweep:
    """The same study of a case at many points."""

    #: The columns that say how a point ended.
    OUTCOME = ("status", "reason", "warnings")

    def __init__(
        self,
        case: Definition,
        points: Points,
        optimize: bool = False,
        starts: int = 1,
        seed: int = 0,
        start: Start | None = None,
        time_limit: float | None = None,
    ) -> None:
        check_starts(starts, seed)
        with deadline.time_limit(time_limit):  # This checks the limit itself.
            pass
        # A swept input is held at each point, even if the case would vary it.
        case = case.replace({f"{GOAL}.vary.{name}": None for name in points.names})
        self.case = with_varied_inputs(case) if optimize else case
        self.points = points
        self.optimize = optimize
        self._example = self._first_valid_case()
        self.quantities = self._quantities()
        self.columns = [
            *(["label"] if points.labels else []),
            *points.names,
            *self.OUTCOME,
            *(["binding"] if optimize else []),
            *(name for name in self.quantities if name not in points.names),
        ]
        self.task = Task(
            self._identify(starts, seed),
            self.case,
            optimize,
            starts,
            seed,
            starting_values(case, start),
            time_limit,
        )

    def _first_valid_case(self) -> Definition:
        bounds = [name for name in self.points.names if within(name, GOAL)]
        if bounds and not self.optimize:
            raise InputError(f"{bounds[0]} has an effect only in a sweep with --optimize.")
        count = len(self.points.rows)
        errors = []
        for index in (*range(0, count, 1 + count // _SAMPLE), count - 1):
            try:
                case = self.case.replace(self.points.changes(index))
                _ = read_goal(case) if self.optimize else case.spec
            except InputError as error:
                errors.append(error)
            else:
                return case
        raise errors[0]

    def _quantities(self) -> dict[str, Quantity]:
        """Every name that applies at some point, the swept ones and the headline first."""
        names, schema = self.points.names, self.case.schema
        found: dict[str, Quantity] = {}
        cells = (zip(names, row, strict=True) for row in self.points.rows)
        written = (given_names({n: v for n, v in row if v is not None}) for row in cells)
        for given in dict.fromkeys(map(tuple, written)):
            found |= Vocabulary(schema, [*self.case.given, *given]).applicable
        words = Vocabulary(schema, [*self.case.given, *names])
        first = {name: words[name] for name in names}
        ordered = first | {name: found[name] for name in self.headline if name in found} | found
        return {name: self.case.with_fluid(quantity) for name, quantity in ordered.items()}

    @property
    def headline(self) -> list[str]:
        """The results that matter most: the objective, what was varied or freed, the model's."""
        spec = self._example.spec
        names = self.case.schema.headline_of(spec)
        if self.optimize:
            goal = read_goal(self._example)
            names = [goal.objective, *goal.vary, *names]
        return [
            n for n in dict.fromkeys(names) if n in spec.quantities and n not in self.points.names
        ]

    def _identify(self, starts: int, seed: int) -> str:
        """A digest of all that decides the rows. Titles, comments and units are no part of it."""
        case, points = self.case, self.points
        values = dict(case.entries.values if self.optimize else case.values)
        search = [int(starts), int(seed)] if self.optimize else None
        digest = hashlib.sha256(
            json.dumps(
                [case.model, case.fluid, values, search, points.names], sort_keys=True
            ).encode()
        )
        for row in points.rows:
            digest.update(repr(row).encode())
        return f"sweep-{digest.hexdigest()[:16]}"

    @contextmanager
    def run(
        self,
        out: StrPath | None = None,
        resume: bool = False,
        overwrite: bool = False,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Iterator[Path]:
        """Solve the points that ``out`` lacks, and give the path of the finished table."""
        check_count("jobs", jobs, 1, workers.MAX_JOBS)
        if resume and (out is None or overwrite):
            raise InputError("--resume needs --out FILE.csv, and cannot go with --overwrite.")
        if scheduler is not None and (jobs > 1 or not scheduler.strip()):
            raise InputError("--scheduler needs an address, and cannot go with --jobs.")
        count = len(self.points.rows)
        report = progress or (lambda done, total: None)
        with ExitStack() as stack:
            client = stack.enter_context(workers.connect(scheduler)) if scheduler else None
            if out is None:
                out = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "sweep.csv"
            path, columns = real_path(out), ["point", *self.columns]
            with open_table(path, columns, self.task.sweep_id, count, resume, overwrite) as table:
                report(len(table.done), count)
                order = (index for index in self.points.tour() if index not in table.done)
                points = ((index, self.points.changes(index)) for index in order)
                if client is not None:
                    rows = workers.on_cluster(self.task, points, client)
                elif min(jobs, count - len(table.done)) > 1:
                    rows = workers.on_this_machine(self.task, points, jobs)
                else:
                    rows = workers.in_this_process(self.task, points)
                with closing(rows):
                    for index, row in rows:
                        table.append(index, self._cells(index, row))
                        report(len(table.done), count)
                table.sort()
            yield path

    def _cells(self, index: int, row: Row) -> list[Any]:
        """A failed point shows where it is and why it failed, and no other number."""
        kept = {name: self.case.entries.values.get(name) for name in self.points.names}
        # Where a word or "free" stands for a number, the cell shows the number that was found.
        place = {
            name: value
            for name, value in (kept | self.points.changes(index)).items()
            if value not in (None, FREE, *self.quantities[name].words)
        }
        cells = row | place
        if self.points.labels:
            cells["label"] = self.points.labels[index]
        values = (cells.get(column) for column in self.columns)
        return [json.dumps(v) if isinstance(v, list | tuple) else v for v in values]

    def frame(self, path: Path, columns: Sequence[str] | None = None) -> DataFrame:
        """The table at ``path``. Its ``attrs`` describe the sweep as plain data."""
        import pandas

        texts = [column for column in self.columns if column in _TEXT_COLUMNS]
        frame = pandas.read_csv(
            path,
            index_col="point",
            usecols=lambda name: (
                name == "point" or (name in columns if columns else name not in STAMP_COLUMNS)
            ),
            converters=dict.fromkeys(texts, csv_text),
            dtype={
                name: float
                for name, q in self.quantities.items()
                if q.kind is float and not q.words
            },
            keep_default_na=False,
            na_values={name: [""] for name in self.quantities},
        )
        case, spec = self.case, self._example.spec
        varied = [*self.points.names, *(read_goal(self._example).vary if self.optimize else ())]
        held = {n: v for n, v in {**spec.inputs, **spec.targets}.items() if n not in varied}
        frame.attrs = {
            "study": "sweep",
            "name": case.name,
            "title": case.title,
            "model": case.model,
            "fluid": case.fluid,
            "swept": list(self.points.names),
            "inputs": held,
            "assumed": sorted(self._example.assumed.intersection(held)),
            "headline": self.headline,
            "objective": read_goal(self._example).objective if self.optimize else None,
            "units": {name: quantity.unit for name, quantity in self.quantities.items()},
            "fluids": {name: q.fluid for name, q in self.quantities.items() if q.fluid},
            "shown": {name: self.unit_shown(name) for name in self.quantities},
        }
        return frame

    def unit_shown(self, name: str) -> str:
        return self.points.units.get(name) or display.unit_for(self.case, self.quantities[name])
