"""Runnable scripts: ``python -m cryocycle.cases.examples.NAME``."""
