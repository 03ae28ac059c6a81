import pytest

from cryocycle.unitmodels.piston import Reading
from cryocycle.unitmodels.piston.commands import PHASES
from cryocycle.unitmodels.piston.controller import MassController, Regulation
from tests.unitmodels.piston.designs import design

TABLE_3_1 = Regulation(5e5, 5e3, 2, 0.1, 50e-6, 37.5e-6, 10e-6)


def cycle(controller, mean_pressure):
    """The commands of one cycle by name, with the gauges held still."""
    reading = Reading(0.0, 10e-6, 9e5, 9e5, (mean_pressure,) * 4)
    return {command.name: command for command in controller(lambda: reading)}


@pytest.mark.parametrize(
    ("pressure", "mode", "cutoff", "recompression", "dwell"),
    [
        (4.94e5, "add", 50e-6, 25e-6, {"warm dwell": "d"}),
        (4.96e5, "hold", 40e-6, 25e-6, {}),
        (5.04e5, "hold", 40e-6, 25e-6, {}),
        (5.06e5, "remove", 37.5e-6, 10e-6, {"cold dwell": "a"}),
    ],
)
def test_follows_the_published_table_after_idling(pressure, mode, cutoff, recompression, dwell):
    controller = MassController(design(), TABLE_3_1)
    for _ in range(2):
        assert tuple(cycle(controller, pressure)) == PHASES
        assert controller.mode == "idle"
    commands = cycle(controller, pressure)
    assert controller.mode == mode
    assert commands["intake"].until[0].level == cutoff
    assert commands["exhaust"].until[0].level == recompression
    assert {name: c.reservoir for name, c in commands.items() if name not in PHASES} == dwell


def test_shuts_down_and_then_gives_no_more_commands():
    controller = MassController(design(), shutdown_cycle=2)
    assert tuple(cycle(controller, 5e5)) == PHASES
    assert cycle(controller, 5e5)["exhaust"].until[0].level == design().clearance_volume
    assert list(cycle(controller, 5e5)) == ["vent A", "vent B", "vent C", "vent D"]
    assert not cycle(controller, 5e5)
