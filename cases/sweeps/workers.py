"""Shares the points of a sweep among processes, on this machine or on a Dask cluster.

Only a few points are out at a time, in the order of solving. Each worker's last point is then
near its next, and memory does not grow with the sweep.
"""

import asyncio
import atexit
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from cryocycle.cases.sweeps.task import Row, Task, crashed, solve_in_worker
from cryocycle.cases.text import printable, quote
from cryocycle.core.errors import InputError, NoSolutionError

MAX_JOBS = 256
#: Python cannot wait on more processes than this on Windows.
_WINDOWS_JOBS = 61
CONNECT_SECONDS = 10
#: How long a cluster may be without workers before the sweep gives up.
PATIENCE_SECONDS = 60

Point = tuple[int, dict[str, Any]]
Rows = Generator[tuple[int, Row], None, None]

_KILLED = "The process that was solving this point died, and did so again when it was retried."


def in_this_process(task: Task, points: Iterator[Point]) -> Rows:
    for index, changes in points:
        yield index, task(changes)


def on_this_machine(task: Task, points: Iterator[Point], jobs: int) -> Rows:
    """Rows from ``jobs`` processes. If one dies, the points that were out are tried one by one."""
    if sys.platform == "win32":
        jobs = min(jobs, _WINDOWS_JOBS)
    while suspects := deque((yield from _until_broken(task, points, jobs, 2 * jobs))):
        queue = (suspects.popleft() for _ in range(len(suspects)))
        while lost := (yield from _until_broken(task, queue, 1, 1)):
            yield lost[0][0], crashed(_KILLED)


def _until_broken(
    task: Task, points: Iterator[Point], jobs: int, window: int
) -> Generator[tuple[int, Row], None, list[Point]]:
    """Yield rows until the points run out or a worker dies. Return the points then unfinished."""
    out: dict[Future[Row], Point] = {}
    with _pool(jobs) as pool:
        while True:
            for point in islice(points, window - len(out)):
                try:
                    out[pool.submit(solve_in_worker, task, point[1])] = point
                except BrokenProcessPool:
                    return [*out.values(), point]
            if not out:
                return []
            for future in wait(out, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenProcessPool):
                    return list(out.values())
                yield out.pop(future)[0], future.result()


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    # Forking would copy locks that the threads of a notebook or a progress bar hold.
    context = multiprocessing.get_context("spawn")
    lifeline, holder = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _become_worker, (lifeline,))
    try:
        try:
            pool.submit(os.getpid).result()
        except BrokenProcessPool:
            raise InputError(
                "The worker processes could not start. In a script, put the sweep under "
                '`if __name__ == "__main__":`.'
            ) from None
        yield pool
        pool.shutdown()  # Workers that end by themselves release their semaphores.
    finally:
        holder.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _become_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and stop at once when it lets go of the pipe or is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    # Pyomo makes a lock on import. Under the spawn method it has a name in the system, which an
    # abrupt exit would leak. A worker starts no process, so the method has no other effect.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    atexit.register(gc.freeze)  # Searching IDAES's objects for garbage would delay the exit.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at ``address``."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'cryocycle[cluster]'.") from None
    try:
        # A thread has an event loop of its own, even in a notebook.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Which kind depends on what listens there.
        cause = printable(str(error)) or "it timed out"
        raise InputError(
            f"No Dask scheduler answers at {quote(address)} ({cause}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        yield client
    finally:
        # Closing a client that has lost its scheduler logs a traceback that helps nobody.
        with silence_logging_cmgr(logging.CRITICAL):
            client.close()


async def _greet(address: str) -> None:
    """Shake hands within a time limit. Dask's client waits for ever on a port that stays silent."""
    from distributed import Security, comm

    credentials = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS):
        await (await comm.connect(address, **credentials)).close()


def on_cluster(task: Task, points: Iterator[Point], client: Any) -> Rows:
    """Rows from Dask's workers. Dask hands the points of a worker that dies to the others."""
    import distributed

    out: dict[Any, int] = {}
    threads, counted, staffed = 0, 0.0, time.monotonic()
    try:
        while True:
            if time.monotonic() > counted + 1:
                threads, counted = sum(client.nthreads().values()), time.monotonic()
                staffed = counted if threads else staffed
            if counted > staffed + PATIENCE_SECONDS:
                raise _stopped(f"The cluster has had no workers for {PATIENCE_SECONDS} s")
            for index, changes in islice(points, max(0, 3 * max(threads, 1) - len(out))):
                out[client.submit(solve_in_worker, task, changes, pure=False)] = index
            if not out:
                return
            with client.as_current(), suppress(TimeoutError):
                distributed.wait(list(out), timeout=1, return_when=FIRST_COMPLETED)
            for future in [future for future in out if future.done()]:
                try:
                    row = future.result(timeout=1)
                except distributed.KilledWorker:
                    row = crashed(_KILLED)
                except TimeoutError:
                    continue  # Its worker died holding the answer, so it is being solved again.
                yield out.pop(future), row
    except NoSolutionError:
        raise
    except CancelledError:
        raise _stopped("The connection to the scheduler was lost") from None
    except Exception as error:  # Dask raises many kinds, and passes on those of its workers.
        raise _stopped(
            f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler "
            "runs, and that every worker has this version of cryocycle"
        ) from None


def _stopped(cause: str) -> NoSolutionError:
    return NoSolutionError(f"{cause}. Rows written to a file are kept; continue with --resume.")
