import multiprocessing
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from cryocycle.cases import load
from cryocycle.cases.sweeps import workers
from cryocycle.core.errors import InputError, NoSolutionError
from tests.cases.sweeps.rows import DUTIES, assert_same_rows, upwards

LOOPBACK = "127.0.0.1"


def test_two_processes_give_the_same_rows():
    assert_same_rows(load("brayton-cycle").sweep({"load.duty": DUTIES}, jobs=2), upwards())
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_workers_leave_no_semaphore_behind():
    command = [sys.executable, "-m", "cryocycle.cli", "sweep", "brayton-cycle", "--jobs", "2"]
    done = subprocess.run([*command, "--vary", "load.duty=0W:2W:4"], capture_output=True, text=True)
    assert done.returncode == 0
    assert "leaked" not in done.stderr


def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch):
    asked = []

    def pool(jobs):
        asked.append(jobs)
        return nullcontext()

    monkeypatch.setattr(workers, "_pool", pool)
    for platform in ("win32", "linux"):
        monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
        list(workers.on_this_machine(None, iter(()), 100))
    assert asked == [61, 100]


class Fragile:
    """A task whose process dies at point 3 always, and at point 6 the first time."""

    sweep_id, time_limit = "fragile", None

    def __init__(self, marker):
        self.marker = marker

    def __call__(self, changes):
        if changes["n"] == 6 and not self.marker.exists():
            self.marker.touch()
            os._exit(1)
        return os._exit(1) if changes["n"] == 3 else {"status": "solved"}


@pytest.mark.slow
def test_only_a_point_that_kills_its_process_again_is_given_up(tmp_path):
    points = ((n, {"n": n}) for n in range(12))
    rows = sorted(
        workers.on_this_machine(Fragile(tmp_path / "died"), points, 2), key=lambda r: r[0]
    )
    assert [(n, row["status"]) for n, row in rows] == [
        (n, "crashed" if n == 3 else "solved") for n in range(12)
    ]


@pytest.fixture
def scheduler():
    settings = {"host": LOOPBACK, "scheduler_port": 0, "dashboard_address": f"{LOOPBACK}:0"}
    with LocalCluster(n_workers=0, processes=True, **settings) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(scheduler, tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, "--no-nanny"]
    command += ["--nthreads", "1", "--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0"]
    with ExitStack() as stack:
        processes = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        with Client(scheduler) as client:
            client.wait_for_workers(2, timeout=120)

        def kill_half_way(done, total):
            if done == total // 2:
                processes[0].kill()

        frame = load("brayton-cycle").sweep(
            {"load.duty": DUTIES}, scheduler=scheduler, progress=kill_half_way
        )
        assert processes[0].poll() is not None
    assert_same_rows(frame, upwards())


def test_a_cluster_without_workers_is_not_waited_on_for_ever(scheduler, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(NoSolutionError, match="no workers"):
        load("brayton-cycle").sweep({"load.duty": [1]}, scheduler=scheduler)


def test_a_scheduler_that_does_not_answer_is_refused_before_any_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.create_server((LOOPBACK, 0)) as silent:
        address = f"tcp://{LOOPBACK}:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            load("brayton-cycle").sweep({"load.duty": [1]}, scheduler=address, out=tmp_path / "o")
    assert not list(tmp_path.iterdir())
