"""The pictures of a study, as matplotlib figures."""

from cryocycle.cli.figures.gallery import figures

__all__ = ["figures"]
