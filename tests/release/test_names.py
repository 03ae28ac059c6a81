"""No name that the release offered has vanished."""

import pytest

from cryocycle.cases import load
from tests.release import offered
from tests.release.test_stored import stored

BUNDLED = stored("bundled.json")
QUICK = ("brayton-cycle", "brayton-10k", "jt-hydrogen", "turbine-nitrogen", "piston-ideal")


def test_every_export_takes_the_arguments_that_it_took():
    found = offered.exports() | offered.methods()
    for name, released in stored("exports.json").items():
        # A parameter may have gained a default, and new ones must have one.
        now = [parameter.rstrip("=") for parameter in found[name]]
        by_position = [p.rstrip("=") for p in released if not p.startswith("*")]
        assert now[: len(by_position)] == by_position, name
        assert {p.strip("*=") for p in released} <= {p.strip("*=") for p in now}, name
        required = {p for p in found[name] if not p.endswith("=")}
        assert required <= set(released), name


def test_every_command_keeps_its_options():
    found = offered.options()
    for command, released in stored("options.json").items():
        assert set(found[command]) >= set(released), command


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in BUNDLED]
)
def test_a_bundled_case_keeps_its_names_and_warning_codes(name):
    released, result = BUNDLED[name], load(name).solve()
    assert result.units.items() >= released["units"].items()
    assert {warning.code for warning in result.warnings} >= set(released["warnings"])
    assert {stream.name for stream in result.streams} >= set(released["streams"])
    assert set(result.details) >= set(released["details"])
    fs = result.model.fs
    lost = [
        f"fs.{unit}.{part}".rstrip(".")
        for unit, parts in released["fs"].items()
        for part in ("", *parts)
        if not hasattr(fs, unit) or (part and not hasattr(getattr(fs, unit), part))
    ]
    assert lost == []
