from importlib import import_module

import pytest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("solving", "studies.solving"),
        ("piston.names", "machines.piston.names"),
        ("screening.expansion", "machines.screening.expansion"),
        ("liquefier.layout", "templates.liquefier.layout"),
    ],
)
def test_a_moved_module_is_the_same_one_under_its_old_name(old, new):
    module = import_module(f"cryocycle.flowsheet.{old}")
    assert module is import_module(f"cryocycle.flowsheet.{new}")
    assert module.__spec__.name == f"cryocycle.flowsheet.{new}"


def test_a_module_that_is_gone_is_reported_under_the_name_asked_for():
    with pytest.raises(ModuleNotFoundError, match=r"flowsheet\.liquefier\.coarse"):
        import_module("cryocycle.flowsheet.liquefier.coarse")
