"""A case, with the studies that can be run on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from cryocycle.cases import expanding, fit_study, studies
from cryocycle.cases.definition import Definition, read_definition
from cryocycle.cases.entries import GOAL
from cryocycle.cases.files import StrPath
from cryocycle.cases.fit_result import FitResult
from cryocycle.cases.result import OptimizedResult, Result, Start

if TYPE_CHECKING:
    from pandas import DataFrame


class Case(Definition):
    """One design, as ``load`` reads it. It never changes; ``replace`` makes another.

    Attributes:
        name: The bundled name or the file that it came from.
        title: Its title, or an empty string. This is the user's text, to be escaped when shown.
        fluid: The name of its fluid.
    """

    def solve(self, *, start: Start | None = None) -> Result[Case]:
        """Solve the case, from ``start`` if given: an earlier result or a saved state's file."""
        return studies.solve(self, start)

    def optimize(
        self,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        vary: Mapping[str, Any] | None = None,
        limits: Mapping[str, Any] | None = None,
        starts: int = 1,
        seed: int = 0,
        start: Start | None = None,
    ) -> OptimizedResult[Case]:
        """Find a local optimum. An argument replaces that part of the ``[optimize]`` table.

        ``starts`` above 1 adds that many seeded starting designs, less one, within the bounds.
        """
        parts = {"minimize": minimize, "maximize": maximize, "vary": vary, "limits": limits}
        given = {f"{GOAL}.{part}": raw for part, raw in parts.items() if raw is not None}
        case = self.replace(dict.fromkeys(given)).replace(given) if given else self
        return studies.optimize(case, starts, seed, start)

    def fit(
        self,
        data: Any = None,
        estimate: Any = None,
        *,
        uncertainty: Mapping[str, Any] | str | None = None,
        leave_one_out: bool = True,
        start: Start | None = None,
        progress: Callable[[str, int, int], None] | None = None,
    ) -> FitResult[Case]:
        """Estimate some inputs from test data. What is left out is taken from the ``[fit]`` table.

        Args:
            data: The path of a CSV file, a DataFrame, a list of dicts or a dict of columns. A
                column that is an input of the case sets the operating point, and any other is a
                measurement.
            estimate: A list of names, or a dict from each name to ``[LOW, HIGH]`` or None.
            uncertainty: Standard uncertainties by name, such as ``"0.05 K"`` or ``"2 %"``, or one
                percentage for all. The default is 1 %.
            leave_one_out: Also predict each point from a fit to the others.
            progress: Called with the stage in words, its points finished, and their total.
        """
        case = fit_study.with_arguments(self, data, estimate, uncertainty)
        return fit_study.fit(case, data, leave_one_out, start, progress)

    def expand(self) -> Case:
        """The same plant as a ``flowsheet`` case, whose layout can be changed.

        ``save`` writes it with comments. The case is solved first only if it gives a value for
        which a flowsheet has no name.
        """
        return expanding.expand(self)

    def simulate(self, cycles: int = 100, **options: Any) -> Result[Case]:
        """Step a piston expander through ``cycles`` cycles in time."""
        return studies.run_study(self, "simulate", cycles=cycles, **options)

    def screen(self) -> Result[Case]:
        """Find what kind of expander suits the case, and estimate its losses."""
        return studies.run_study(self, "screen")

    def sweep(
        self,
        points: Any,
        *,
        out: StrPath | None = None,
        resume: bool = False,
        overwrite: bool = False,
        optimize: bool = False,
        starts: int = 1,
        seed: int = 0,
        jobs: int = 1,
        scheduler: str | None = None,
        start: Start | None = None,
        time_limit: float | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> DataFrame:
        """Solve or optimise at many points, and return a row for each with a column for each name.

        Args:
            points: A dict from names to lists of values or to ``"FROM:TO:COUNT"``, for every
                combination; or the points themselves, as a DataFrame, a list of dicts or the path
                of a CSV file.
            out: A CSV file that gets each row as it finishes. With ``resume``, the rows that it
                already holds are kept. An existing table is replaced only with ``overwrite``.
            jobs: The number of processes on this machine.
            scheduler: The address of a Dask scheduler, whose workers do the solving.
            time_limit: The seconds allowed for each point.
            progress: Called with the number of points finished and their total.
        """
        from cryocycle.cases.sweeps.points import as_points
        from cryocycle.cases.sweeps.sweep import Sweep

        study = Sweep(self, as_points(self, points), optimize, starts, seed, start, time_limit)
        with study.run(out, resume, overwrite, jobs, scheduler, progress) as table:
            return study.frame(table)


def load(source: StrPath | Mapping[str, Any]) -> Case:
    """Read a bundled case by name, a case file, or a dict that holds the tables of one.

    Raises ``InputError`` with all that is wrong.
    """
    return read_case(source)


def read_case(
    source: StrPath | Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
    *,
    check: bool = True,
) -> Case:
    """A case with ``changes`` made before it is checked. Unchecked, it need only be readable."""
    return read_definition(Case, source, changes, check)
