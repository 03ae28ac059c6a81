"""The ``cryocycle`` command, and the tables, figures and reports that it shows."""

import os


def main() -> None:
    """Run the command line."""
    # The matrices are small, so more threads only slow the start and crowd the workers of a sweep.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from cryocycle.cli.app import app

    app(prog_name="cryocycle")
