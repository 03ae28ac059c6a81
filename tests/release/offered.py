"""Lists what the installed version offers, in the form in which the release was recorded."""

import importlib
import inspect

from cryocycle.cli.app import app

#: A bundled case of each model, and an input to sweep with three values for it.
EXAMPLES = {
    "brayton": ("brayton-10k", "load.duty=0.2W:0.6W:3"),
    "liquefier": ("collins-helium", "supply.temperature=296K:300K:3"),
    "turbine": ("turbine-nitrogen", "supply.temperature=118K:122K:3"),
    "piston": ("piston-stage1", "supply.temperature=93K:95K:3"),
    "collins-cooler": ("collins-two-stage", "compressor.efficiency=0.6:0.7:3"),
}
PACKAGES = (
    "core",
    "solver",
    "properties",
    "unitmodels",
    "unitmodels.piston",
    "flowsheet.screening",
    "cases",
    "cli.figures",
    "cli.report",
)


def exports():
    """Each exported name by package, and the parameters of those that are plain functions."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"cryocycle.{package}")
        for name in module.__all__:
            item = getattr(module, name)
            found[f"{package}.{name}"] = parameters(item) if inspect.isfunction(item) else []
    return found


def parameters(function):
    """The names of the parameters in order. Those that may be left out end in ``=``."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def methods():
    """The parameters of the methods that the manual shows."""
    from cryocycle.cases import Case, Result

    shown = {
        Case: ("replace", "save", "solve", "optimize", "simulate", "screen", "sweep"),
        Result: ("sensitivities", "save_state", "to_dict"),
    }
    return {
        f"{owner.__name__}.{name}": parameters(getattr(owner, name))
        for owner, names in shown.items()
        for name in names
    }


def options():
    """The options of each command."""
    return {
        name: sorted(o for p in app.get_command(None, name).params for o in p.opts if o[0] == "-")
        for name in app.list_commands(None)
    }


def flowsheet_names(model):
    """The units and variables of ``model.fs``, each unit with its variables, ports and states."""
    from idaes.core import PhysicalParameterBlock, StateBlock, UnitModelBlockData
    from pyomo.environ import Expression, Var
    from pyomo.network import Port

    def shown(block):
        for name, part in block.component_map().items():
            is_value = part.ctype in (Var, Expression, Port)
            is_holder = isinstance(part, StateBlock) or name == "control_volume"
            if (is_value or is_holder) and not name.startswith("_"):
                yield name

    names = {name: [] for name in shown(model.fs)}
    for name, part in model.fs.component_map().items():
        if isinstance(part, UnitModelBlockData):
            names[name] = list(shown(part))
        elif isinstance(part, PhysicalParameterBlock):
            names[name] = []
    return names
