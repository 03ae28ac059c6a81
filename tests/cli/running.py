"""Runs the command line, in this process or in one of its own."""

import json
import sys

from click.testing import CliRunner

from cryocycle.cli.app import app

COMMAND = [sys.executable, "-m", "cryocycle.cli"]


def run(*arguments, status=0):
    """Run a command, check its exit status, and return what it printed."""
    outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def run_json(*arguments, status=0):
    """The one object that a command prints with ``--json``, which must be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(run(*arguments, "--json", status=status).stdout, parse_constant=refuse)
