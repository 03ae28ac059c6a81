"""The benchmarks' commands run, at their smallest. Their times are not judged here."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("benchmarks.convergence turbine --seed 2 --count 2", "turbine: 2 cases, seed 2"),
        ("benchmarks.speed cold --repeats 1", "| Build, initialise and solve"),
        ("benchmarks.bundled jt-hydrogen --repeats 1", "jt-hydrogen"),
    ],
)
def test_a_benchmark_prints_its_figures(command, printed):
    done = subprocess.run(
        [sys.executable, "-m", *command.split()],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert printed in done.stdout
    assert "Traceback" not in done.stderr
