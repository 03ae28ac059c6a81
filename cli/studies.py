"""The commands that run a study. Each checks all that it can before the work starts."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from typing import Any

import click

from cryocycle.cases import Result
from cryocycle.cases.case import read_case
from cryocycle.cases.entries import GOAL, Vocabulary, canonical
from cryocycle.cases.files import real_path, write_table
from cryocycle.cases.result import JSON_FORMAT, SOLVED, records
from cryocycle.cases.sweeps.points import as_points
from cryocycle.cases.sweeps.sweep import Sweep
from cryocycle.cases.text import printable
from cryocycle.cli import options, views
from cryocycle.cli.options import assignments, check_outputs, file_option, goal_changes
from cryocycle.cli.terminal import print_json, progress_bar
from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import InputError
from cryocycle.core.lazy import resolve


@contextmanager
def _working(seconds: float | None = None) -> Iterator[None]:
    """Keep standard output for the result, whatever a library prints meanwhile."""
    with redirect_stdout(sys.stderr), time_limit(seconds):
        yield


def _write_report(outcome: Any, path: str | None) -> None:
    if path is not None:
        with _working():
            resolve("cryocycle.cli.report:write_report")(outcome, path)


def _present(result: Result, report: str | None, as_json: bool, everything: bool) -> None:
    _write_report(result, report)
    if as_json:
        print_json(result.to_dict())
    else:
        views.show_result(result, everything)


@click.command()
@options.study
@options.start
@options.every_value
@click.option("--sensitivity", metavar="NAME", help="Rank the inputs by their effect on NAME.")
def solve(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    start: str | None,
    everything: bool,
    sensitivity: str | None,
) -> None:
    """Solve a case."""
    case = read_case(source, assignments(settings, "--set"))
    check_outputs({"--report": report}, source, start)
    if sensitivity is not None:
        sensitivity = Vocabulary(case.schema, case.values)[canonical(sensitivity)].name
    with _working(seconds):
        result = case.solve(start=start)
        ranking = result.sensitivities(sensitivity) if sensitivity else []
    if sensitivity and as_json:
        _write_report(result, report)
        effects = {"name": sensitivity, "inputs": [asdict(effect) for effect in ranking]}
        print_json(result.to_dict() | {"sensitivity": effects})
        return
    _present(result, report, as_json, everything)
    if sensitivity:
        views.show_sensitivities(result, sensitivity, ranking)


@click.command()
@options.study
@options.start
@options.every_value
@click.option(
    "--vary", metavar="NAME=FROM:TO", multiple=True, help="Let an input vary between two bounds."
)
@options.goal
@file_option("--save-case", "FILE.toml", "Write the optimum as a case file.")
def optimize(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    start: str | None,
    everything: bool,
    vary: Sequence[str],
    starts: int,
    seed: int,
    save_case: str | None,
    **goal: Any,
) -> None:
    """Find the best design within limits.

    The goal is the [optimize] table of the case. The options add to it.
    """
    ranges = assignments(vary, "--vary", "NAME=FROM:TO")
    changes = goal_changes(**goal) | {f"{GOAL}.vary.{name}": ends for name, ends in ranges.items()}
    case = read_case(source, assignments(settings, "--set") | changes)
    check_outputs({"--report": report, "--save-case": save_case}, source, start)
    with _working(seconds):
        result = case.optimize(starts=starts, seed=seed, start=start)
    if save_case is not None:
        result.case.save(save_case)
    _present(result, report, as_json, everything)


@click.command()
@options.study
@options.start
@click.option(
    "--vary",
    metavar="NAME=FROM:TO:COUNT",
    multiple=True,
    help="Evenly spaced values. Repeat it for every combination.",
)
@file_option("--points", "FILE.csv", "A table with a column for each name, in place of --vary.")
@file_option("--out", "FILE.csv", "Write each row here as it finishes.")
@click.option("--resume", is_flag=True, help="Solve only the points that --out still lacks.")
@click.option("--overwrite", is_flag=True, help="Replace the table at --out.")
@click.option("--jobs", default=1, metavar="N", help="Use N processes on this machine.")
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
@click.option("--optimize", "--optimise", is_flag=True, help="Optimise at each point.")
@options.goal
def sweep(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    start: str | None,
    vary: Sequence[str],
    points: str | None,
    out: str | None,
    resume: bool,
    overwrite: bool,
    jobs: int,
    scheduler: str | None,
    optimize: bool,
    starts: int,
    seed: int,
    **goal: Any,
) -> int:
    """Solve or optimise a case at many points.

    A point that fails gets a row with its reason. The exit status is 1 only if all of them fail.
    """
    if bool(vary) == (points is not None):
        raise InputError("Give either --vary NAME=FROM:TO:COUNT or --points FILE.csv.")
    changes = goal_changes(**goal)
    if (changes or starts != 1) and not optimize:
        raise InputError("--minimize, --maximize, --limit and --starts need --optimize.")
    case = read_case(source, assignments(settings, "--set") | changes, check=False)
    axes = assignments(vary, "--vary", "NAME=FROM:TO:COUNT")
    study = Sweep(case, as_points(case, axes or points), optimize, starts, seed, start, seconds)
    check_outputs({"--out": out, "--report": report}, source, start, points)
    # A long sweep is read back whole only if all of it is to be shown.
    columns = None if as_json or report else [*views.shown_columns(study), *Sweep.OUTCOME]
    with (
        _working(),
        progress_bar("points") as progress,
        study.run(out, resume, overwrite, jobs, scheduler, progress) as table,
    ):
        frame = study.frame(table, columns)
    _write_report(frame, report)
    solved = int((frame["status"] == SOLVED).sum())
    if as_json:
        print_json(_sweep_json(frame, solved))
    else:
        views.show_sweep(study, frame, out)
    return 0 if solved else 1


def _sweep_json(frame: Any, solved: int) -> dict[str, Any]:
    failed = len(frame) - solved
    counts = {"sweep.points": len(frame), "sweep.solved": solved, "sweep.failed": failed}
    warning = {"code": "points-failed", "message": f"{failed} of {len(frame)} points failed."}
    return {
        "format": JSON_FORMAT,
        "status": SOLVED if solved else "no-solution",
        **{key: frame.attrs[key] for key in ("study", "model", "fluid", "title", "swept")},
        "values": counts,
        "units": dict.fromkeys(counts, "") | frame.attrs["units"],
        "warnings": [warning] if failed else [],
        "rows": records(frame.reset_index()),
    }


@click.command()
@options.study
@options.every_value
@click.option("--cycles", default=100, show_default=True, metavar="N", help="How many to run.")
@file_option("--out", "FILE.csv", "Write a row for each cycle.")
@click.option(
    "--trace",
    "traces",
    type=int,
    metavar="CYCLE",
    multiple=True,
    help="Keep every step of this cycle (-1 is the last), for --traces-out and the report.",
)
@file_option("--traces-out", "FILE.csv", "Write the traces; without --trace, of the last cycle.")
def simulate(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    everything: bool,
    cycles: int,
    out: str | None,
    traces: Sequence[int],
    traces_out: str | None,
) -> None:
    """Step a piston expander and its controller in time."""
    case = read_case(source, assignments(settings, "--set"))
    check_outputs({"--out": out, "--traces-out": traces_out, "--report": report}, source)
    if traces and not (traces_out or report):
        raise InputError("--trace needs --traces-out FILE.csv or --report FILE.html.")
    if not traces and (traces_out or report):
        traces = [-1]
    with _working(seconds), progress_bar("cycles") as progress:
        result = case.simulate(
            cycles, traces=tuple(traces), progress=lambda done: progress(done, cycles)
        )
    for name, path in (("cycles", out), ("traces", traces_out)):
        if path is not None:
            write_table(path, result.tables[name])
    _present(result, report, as_json, everything)


@click.command()
@options.study
@options.every_value
def screen(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    everything: bool,
) -> None:
    """Find what kind of expander suits a case, and estimate its losses."""
    case = read_case(source, assignments(settings, "--set"))
    check_outputs({"--report": report}, source)
    with _working(seconds):
        result = case.screen()
    _present(result, report, as_json, everything)


@click.command()
@options.study
@click.argument("file", metavar="FILE")
@options.start
@click.option("--overwrite", is_flag=True, help="Replace FILE.")
def freeze(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    file: str,
    start: str | None,
    overwrite: bool,
) -> None:
    """Solve a design, and write the plant as built.

    FILE is a case with the hardware given, to solve or sweep off design.
    """
    case = read_case(source, assignments(settings, "--set"))
    check_outputs({"FILE": file, "--report": report}, source, start)
    if not overwrite and real_path(file).is_file():
        raise InputError(f"{printable(file)} exists. Name another file, or give --overwrite.")
    with _working(seconds):
        result = case.solve(start=start)
    result.freeze(file)
    _present(result, report, as_json, everything=False)
    click.echo(
        f"Wrote the plant as built. Run it with: cryocycle solve {printable(file)}", err=True
    )


@click.command()
@options.study
@options.start
@file_option("--save", "FILE", "Where to write the state.", required=True)
def init(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    start: str | None,
    save: str,
) -> None:
    """Solve a case and save its state, for --start."""
    case = read_case(source, assignments(settings, "--set"))
    check_outputs({"--save": save, "--report": report}, source)
    with _working(seconds):
        result = case.solve(start=start)
    result.save_state(save)
    _present(result, report, as_json, everything=False)
    click.echo(f"Saved the state. Pass it to a study with --start {printable(save)}", err=True)
