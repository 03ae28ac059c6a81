"""``collins-helium`` beside TESPy at equal cell counts, and the time of each bundled liquefier."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.speed.tespy_collins import collins_yield
from benchmarks.speed.timing import Row, Work, beside, measure
from cryocycle.cases import load

_CELLS = (50, 250)
#: Those of ``collins-helium``, from the warm end.
_CONDUCTANCES = (8868.0, 2250.0, 3736.0, 790.0, 468.0)


def _ours(cells: int, conductances: tuple[float, ...] | None) -> Work:
    changes: dict[str, Any] = {f"hx{j}.cells": cells for j in range(1, 6)}
    for j, ua in enumerate(conductances or (), 1):
        changes |= {f"hx{j}.effectiveness": None, f"hx{j}.ua": ua}
    return lambda: load("collins-helium").replace(changes).solve()["liquefier.yield"]


def _theirs(cells: int, conductances: tuple[float, ...] | None) -> Work:
    return partial(collins_yield, cells, conductances)


def _beside_tespy(repeats: int) -> Iterator[Row]:
    for rating, conductances in (("UA", _CONDUCTANCES), ("effectiveness", None)):
        for cells in _CELLS:
            ours, theirs = (
                measure(partial(task, cells, conductances), repeats) for task in (_ours, _theirs)
            )
            # Given effectivenesses, TESPy solves for the end states alone.
            target = 2 if conductances else 1
            yield beside(f"Collins liquefier by {rating}, {cells} cells each", ours, theirs, target)


def _study(case: str, study: str) -> Work:
    return lambda: getattr(load(case), study)()["liquefier.yield"]


def _bundled(repeats: int) -> Iterator[Row]:
    cases = ("jt-hydrogen", "claude-hydrogen", "collins-helium", "collins-optimum")
    for case, study, most in (*((c, "solve", 30) for c in cases), (cases[-1], "optimize", 120)):
        timing = measure(partial(_study, case, study), repeats)
        text = (
            f"{study} {case}: {timing.seconds:.3g} s (target {most}), "
            f"{timing.megabytes:.0f} MB beyond the imports"
        )
        yield Row(text, timing.seconds < most and timing.megabytes < 1500)


GROUPS: dict[str, Callable[[int], Iterator[Row]]] = {
    "collins-helium": _beside_tespy,
    "liquefiers": _bundled,
}
