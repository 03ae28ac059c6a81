"""The ``cryocycle`` command, and the tables, figures and reports that it shows."""

import gc
import os


def main() -> None:
    """Run the command line."""
    # The matrices are small, so more threads only slow the start and crowd the workers of a sweep.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Importing IDAES makes a million objects that live to the end. Searching them for garbage,
    # again and again and once more on leaving, would take a quarter of a short run.
    gc.set_threshold(100_000)
    from cryocycle.cli.app import app

    try:
        app(prog_name="cryocycle")
    finally:
        gc.freeze()
