"""Lets a program import the modules of release 0.1 from where they were then."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_PACKAGE = "cryocycle.flowsheet."
_STUDIES = ("continuation", "goal", "optimizing", "sensitivity", "snapshot", "solving")
#: The folder that now holds each module or package.
_FOLDERS = {
    **dict.fromkeys(("piston", "screening", "turbine"), "machines"),
    **dict.fromkeys(_STUDIES, "studies"),
    **dict.fromkeys(("cycle_names", "liquefier"), "templates"),
}


class MovedModules(MetaPathFinder, Loader):
    """Gives the one module under both names, and imports nothing until it is asked for."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        old = name.removeprefix(_PACKAGE)
        folder = _FOLDERS.get(old.partition(".")[0])
        # The package ``screening`` is public, and so is still there.
        if old in (name, "screening") or folder is None:
            return None
        new = f"{_PACKAGE}{folder}.{old}"
        return ModuleSpec(name, self, loader_state=new) if find_spec(new) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)
