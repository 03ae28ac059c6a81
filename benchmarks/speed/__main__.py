"""``python -m benchmarks.speed [ROWS]...``. The exit status is 1 if a target is missed."""

import pkgutil
from importlib import import_module

import click
from CoolProp.CoolProp import PropsSI

from benchmarks.speed import brayton, fit, flowsheets, liquefier, piston

#: Each takes the number of repeats and yields rows.
GROUPS = {**brayton.GROUPS, **flowsheets.GROUPS, **liquefier.GROUPS, **piston.GROUPS, **fit.GROUPS}


def _import_everything() -> None:
    """Both tools put off some of their imports, which are not to be timed."""
    import_module("threadpoolctl")
    for package in (
        import_module(f"cryocycle.{name}") for name in ("unitmodels", "flowsheet", "cases")
    ):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if ".examples" not in module.name:
                import_module(module.name)
    for fluid in ("Helium", "Nitrogen"):
        PropsSI("H", "T", 300, "P", 1e6, fluid)


@click.command()
@click.argument("groups", type=click.Choice(list(GROUPS)), nargs=-1)
@click.option("--repeats", type=click.IntRange(1), default=5, show_default=True)
def main(groups: tuple[str, ...], repeats: int) -> None:
    """Time the GROUPS of rows, or all of them: the median CPU time of each, in Markdown."""
    _import_everything()
    met = True
    print("| Measure | CPU time | Target |\n|---|---|---|")
    for group in groups or GROUPS:
        for row in GROUPS[group](repeats):
            label, _, figures = row.text.partition(": ")
            print(f"| {label} | {figures} | {'met' if row.met else '**missed**'} |", flush=True)
            met &= row.met
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
