import subprocess
import sys

import pytest

from cryocycle.cases import load
from cryocycle.core.errors import InputError
from cryocycle.core.names import Role
from cryocycle.flowsheet.machines.piston.stage_names import SECOND_STAGE, stage_names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"piston.cutoff_volume": "120 cc"},
            "piston.cutoff_volume is 120 cm³.*beyond the cylinder",
        ),
        ({"piston.recompression_volume": "2 cc"}, "between 5.29 and 105.29 cm³"),
        ({"exhaust.pressure": "12 bar"}, "exhaust.pressure is 12 bar, but must be below"),
        ({"switching.blow_out_ratio": 9.5}, "above the pressure that ends blow-in"),
        ({"reservoirs.volume_c": "10 cc"}, "reservoir C is 10 cm³"),
        ({"gap.length": "1 m"}, "longer than the piston"),
        ({"reservoirs.initial_pressures": [9e5, 1e5]}, "needs four"),
        ({"fluid": "nitrogen"}, "runs on helium"),
        ({"fluid": "helium", "supply.temperature": "1.8 K"}, "2.17"),
        ({"controller.settled_cycle": 3, "reservoirs.throttle": "free"}, "result of `simulate`"),
    ],
)
def test_impossible_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        load("piston-stage1").replace(changes).solve()


def test_a_numbered_stage_takes_its_own_defaults_and_roles():
    given = {"reservoirs2.volume_d": 2e-3, "rejection1.emissivity": 0.9}
    names = {q.name: q for q in stage_names(given, "2", SECOND_STAGE)}
    assert names["piston2.mass"].default == 0.591
    assert names["reservoirs2.volume_d"].role is Role.INPUT
    assert names["reservoirs2.volume_c"].role is Role.RESULT
    assert "rejection2.emissivity" not in names


def test_names_need_no_heavy_import():
    script = (
        "import sys, cryocycle.flowsheet.machines.piston.names;"
        "print([m for m in ('pyomo', 'numba', 'pandas') if m in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
