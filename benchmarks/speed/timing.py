"""Times tasks in fresh processes, and prints the rows of the benchmark.

Each run is forked from a process that has imported both tools and solved nothing. It therefore
pays for no import, and gains nothing from what an earlier run has compiled or tabulated.
"""

import gc
import multiprocessing
import resource
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

#: What is timed. It returns its answer.
Work = Callable[[], Any]
#: Does its untimed preparation, and returns the work.
Task = Callable[[], Work]

_started = 0.0


@dataclass(frozen=True)
class Timing:
    """CPU seconds, the rise in peak memory in MB, and the answer."""

    seconds: float
    megabytes: float
    answer: Any

    def each(self, count: int) -> "Timing":
        return replace(self, seconds=self.seconds / count)


@dataclass(frozen=True)
class Row:
    """One line of the table, and whether it meets its target."""

    text: str
    met: bool


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def restart_clock() -> None:
    """Leave out of its time what the work has done so far."""
    global _started
    _started = time.process_time()


def _run(task: Task) -> Timing:
    before = _peak_megabytes()
    work = task()
    restart_clock()
    answer = work()
    return Timing(time.process_time() - _started, _peak_megabytes() - before, answer)


def _median(timings: Sequence[Timing]) -> Timing:
    return Timing(
        statistics.median(timing.seconds for timing in timings),
        statistics.median(timing.megabytes for timing in timings),
        timings[0].answer,
    )


def measure(task: Task, repeats: int) -> Timing:
    """The median of ``repeats`` runs of ``task``, which must be picklable."""
    # Otherwise each child's collector would copy every page that the imports filled.
    gc.freeze()
    timings = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            timings.append(pool.submit(_run, task).result())
    return _median(timings)


def measure_process(command: Sequence[str], read: Callable[[str], Any], repeats: int) -> Timing:
    """The median for a whole process. ``read`` finds the answer in its output."""
    timings = []
    for _ in range(repeats):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        timings.append(Timing(seconds, 0.0, read(output)))
    return _median(timings)


def beside(label: str, ours: Timing, theirs: Timing, target: float, rtol: float = 1e-5) -> Row:
    """Our time beside TESPy's. The row fails unless the answers agree to ``rtol``."""
    error = float(np.max(np.abs(np.divide(ours.answer, theirs.answer) - 1)))
    ratio = theirs.seconds / ours.seconds
    text = (
        f"{label}: {ours.seconds:.3g} s, TESPy {theirs.seconds:.3g} s; {ratio:.2f} times as fast "
        f"(target {target:g}); answers differ by {error:.0e}"
    )
    return Row(text, ratio >= target and error <= rtol)


def growth(label: str, small: Timing, large: Timing, target: float = 12) -> Row:
    """Ten times the size may take ``target`` times the time, 10 times the memory, and 2 GB."""
    ratio = large.seconds / small.seconds
    total = _peak_megabytes() + large.megabytes
    text = (
        f"{label}: {small.seconds:.3g} s to {large.seconds:.3g} s, {ratio:.1f} times "
        f"(target {target:g}); {small.megabytes:.0f} MB to {large.megabytes:.0f} MB "
        f"beyond the imports, {total:.0f} MB in all"
    )
    return Row(text, ratio <= target and large.megabytes <= 10 * small.megabytes and total < 2000)
