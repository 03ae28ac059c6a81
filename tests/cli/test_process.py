"""What only a process of its own can show: imports, standard output, signals and memory."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from tests.cases.sweeps.rows import assert_same_rows, upwards
from tests.cases.test_case_file import PAST_LIMITS
from tests.cli.running import COMMAND, run

SWEEP = ["sweep", "brayton-cycle", "--vary", "load.duty=0.02:2:100", "--out", "out.csv"]

RUN_EACH = """
import json, sys
from cryocycle.cli import main

statuses = []
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        main()
    except SystemExit as exit:
        statuses.append(exit.code)
heavy = {"idaes", "pyomo", "pandas", "matplotlib", "numba", "casadi"} & set(sys.modules)
print(json.dumps([statuses, sorted(heavy)]))
"""


def statuses_and_heavy_imports(commands, **settings):
    command = [sys.executable, "-c", RUN_EACH, json.dumps(commands)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, **settings)
    return json.loads(printed.stdout.splitlines()[-1])


def test_quick_commands_import_no_modelling_library():
    names = [line.split()[0] for line in run("list").stdout.splitlines()[1:]]
    good = [["--help"], ["list"], ["new", "brayton-10k", "a.toml"], ["props", "He", "T=9", "p=1e5"]]
    good += [["describe", name] for name in names]
    bad = [["solve", "a.toml", "--set", "supply.temperature=1.8K"], ["optimize", "brayton-cycle"]]
    bad += [["solve", name, "--set", "supply.pressure=-1"] for name in names]
    bad += [["solve", "a.toml", "--start", "a.toml"], ["sweep", "a.toml", "--points", "a.toml"]]
    assert statuses_and_heavy_imports(good + bad) == [[0] * len(good) + [2] * len(bad), []]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on address space.")
def test_input_past_each_limit_is_refused_within_a_gigabyte():
    for name, (text, _) in PAST_LIMITS.items():
        Path(f"{name}.toml").write_text(text)
    commands = [["solve", f"{name}.toml"] for name in PAST_LIMITS]
    commands.append(["sweep", "brayton-cycle", "--vary", "load.duty=0:1:1000000000000"])

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    assert statuses_and_heavy_imports(commands, preexec_fn=cap) == [[2] * len(commands), []]


def test_json_is_all_that_a_solve_prints():
    printed = subprocess.run([*COMMAND, "solve", "brayton-cycle", "--json"], capture_output=True)
    assert (printed.returncode, printed.stderr) == (0, b"")
    assert json.loads(printed.stdout)["status"] == "solved"


def stop_part_way(how, *options):
    """Start the sweep, signal it once some rows are written, and wait for all its processes."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *SWEEP, *options], start_new_session=True, **pipes) as process:
        out = Path("out.csv")
        while process.poll() is None and not (out.exists() and out.read_text().count("\n") > 20):
            time.sleep(0.005)
        # Ctrl-C reaches the workers too; a kill does not.
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        # The pipes close only when the last worker has gone.
        _, errors = process.communicate(timeout=60)
    return process.returncode, errors


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_sweep_that_is_stopped_resumes_with_no_row_lost_or_doubled(how, status, jobs):
    returned, errors = stop_part_way(how, "--jobs", jobs)
    assert returned == status
    assert "Traceback" not in errors
    before = Path("out.csv").read_text().split("\n")[:-1]
    assert 20 < len(before) < 101

    run(*SWEEP, "--resume")
    assert set(before) < set(Path("out.csv").read_text().split("\n"))
    numbers = [*upwards().select_dtypes("float"), "status"]
    assert_same_rows(pd.read_csv("out.csv")[numbers], upwards()[numbers])
