"""Solves and optimises a case of each model through the command, with its report.

Prints the answers as JSON. Given a file of such answers, it instead checks that it gets the same.
"""

import json
import math
import shlex
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from cryocycle.cli.app import app
from cryocycle.flowsheet.schema import MODELS

#: For each model, a case with its changes, and the goal if the case has none.
CASES = {
    "brayton": ("brayton-optimum", ""),
    "liquefier": ("collins-optimum", ""),
    "turbine": ("turbine-nitrogen", "--maximize turbine.power --vary supply.temperature=118K:126K"),
    # A flung piston amplifies any difference in how numba rounds.
    "piston": (
        "piston-stage1 --set piston.cutoff_volume=30cc",
        "--maximize piston.cooling --vary piston.cutoff_volume=28cc:32cc",
    ),
    "collins-cooler": ("collins-two-stage", ""),
    "flowsheet": (shlex.quote(str(Path(__file__).with_name("flowsheet.toml"))), ""),
}
#: The cooler's first piston rings at its optimum, which is then sought only to 0.2 %.
TOLERANCE, TOLERANCES = 1e-5, {"collins-cooler: best compressor.power": 2e-3}


def run(command: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*shlex.split(command), "--json", "--report", str(Path(folder, "report.html"))]
        outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if outcome.exit_code:
        sys.exit(f"cryocycle {command}\n{outcome.stderr}")
    return json.loads(outcome.stdout)


def answers() -> dict[str, float]:
    """The objective of each model, as solved and as optimised."""
    found = {}
    for model in MODELS:
        case, goal = CASES[model]
        solved, best = run(f"solve {case}"), run(f"optimize {case} {goal}")
        name = best["optimization"]["objective"]
        found[f"{model}: solved {name}"] = solved["values"][name]
        found[f"{model}: best {name}"] = best["values"][name]
    return found


def compare(expected: dict[str, float]) -> None:
    found = answers()
    wrong = [
        name
        for name, number in expected.items()
        if not math.isclose(found[name], number, rel_tol=TOLERANCES.get(name, TOLERANCE))
    ]
    for name, number in expected.items():
        print(f"{name} = {found[name]!r}, against {number!r}{' DIFFERS' * (name in wrong)}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    if sys.argv[1:]:
        compare(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
    print(json.dumps(answers()))
