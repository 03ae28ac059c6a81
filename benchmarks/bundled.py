"""``python -m benchmarks.bundled [CASE]...`` times each bundled case's solve and optimisation.

Each is the whole command in a process of its own, imports included. The exit status is 1 if one
fails or misses its aim.
"""

import os
import statistics
import subprocess
import sys
import tomllib

import click

from cryocycle.cases.case_file import bundled_cases

#: The CPU seconds within which each study should finish, and the peak memory for any.
_SECONDS = {"solve": 30, "optimize": 120}
_MEGABYTES = 2000


def measure(study: str, case: str) -> tuple[float, float, bool]:
    """The CPU seconds and peak megabytes of one command, and whether it succeeded."""
    command = [sys.executable, "-m", "cryocycle.cli", study, case, "--json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return usage.ru_utime + usage.ru_stime, megabytes, status == 0


@click.command()
@click.argument("cases", type=click.Choice(list(bundled_cases())), nargs=-1)
@click.option("--repeats", type=click.IntRange(1), default=1, show_default=True)
def main(cases: tuple[str, ...], repeats: int) -> None:
    """Time CASES, or all of them: the median CPU time and the largest peak memory."""
    met = True
    print(f"{'case':<20}{'study':<10}{'CPU s':>7}{'peak MB':>9}")
    for case in cases or bundled_cases():
        has_goal = "optimize" in tomllib.loads(bundled_cases()[case].read_text("utf-8"))
        for study in _SECONDS if has_goal else ["solve"]:
            times, sizes, solved = zip(*(measure(study, case) for _ in range(repeats)), strict=True)
            seconds, megabytes = statistics.median(times), max(sizes)
            in_bounds = seconds < _SECONDS[study] and megabytes < _MEGABYTES
            verdict = "FAILED" if not all(solved) else "met" if in_bounds else "MISSED"
            print(f"{case:<20}{study:<10}{seconds:7.1f}{megabytes:9.0f}  {verdict}", flush=True)
            met &= verdict == "met"
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
