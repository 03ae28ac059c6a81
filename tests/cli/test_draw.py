from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from tests.cli.running import run


def texts(path):
    svg = ElementTree.parse(path).getroot()
    assert "@font-face" in svg.find("{*}style").text
    return [text.text for text in svg.findall(".//{*}text")]


def test_a_template_cycle_is_drawn_in_the_format_of_the_suffix():
    run("draw", "brayton-cycle", "stage.svg", "--solve", "--set", "load.duty=1.25 W")
    assert any(text.startswith("1.25 W at ") for text in texts("stage.svg"))
    run("draw", "brayton-cycle", "stage.PNG")
    assert imread("stage.PNG", format="png")[..., :3].min() < 0.2


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["brayton-cycle", "old.jpg"], 2, "must end in .svg or .png"),
        (["brayton-cycle", "missing/old.svg"], 2, "cannot be written"),
        (["piston-ideal", "old.svg"], 2, "no flow diagram"),
        (["turbine-nitrogen", "old.svg"], 2, "no flow diagram"),
        (["brayton-cycle", "old.svg", "--solve", "--set", "load.duty=40"], 1, "No solution"),
    ],
)
def test_a_refusal_gives_the_cause_and_keeps_the_old_file(arguments, status, message):
    Path("old.svg").write_text("old")
    assert message in run("draw", *arguments, status=status).stderr
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
