"""A study as one HTML page that needs no other file and no network."""

from cryocycle.cli.report.page import write_report

__all__ = ["write_report"]
