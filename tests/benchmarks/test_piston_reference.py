import ast
from pathlib import Path

import pytest

from benchmarks.convergence import piston_reference
from cryocycle.cases import load
from tests.flowsheet.piston.common import STAGES


def test_it_imports_nothing_of_the_product():
    tree = ast.parse(Path(piston_reference.__file__).read_text(encoding="utf-8"))
    imports = [ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "cryocycle" in line or "benchmarks" in line]


@pytest.mark.slow
def test_it_reproduces_an_earlier_calculation_of_the_first_stage():
    figures, scatter = piston_reference.periodic_cycle(load("piston-stage1").spec.inputs)
    *pressures, period, work, _, flow = STAGES["piston-stage1"]
    assert figures[5] == pytest.approx(work, rel=0.002)
    # One swing more or less before a valve trips is worth 1 % of the period here.
    assert list(figures) == pytest.approx([*pressures, period, work, flow], rel=0.012)
    assert scatter < 0.005
