"""``python -m benchmarks.convergence [MODEL]``. The exit status is 1 if a target is missed."""

from importlib import import_module
from pathlib import Path

import click

from benchmarks.convergence.frame import run

_MODULES = {
    "flowsheet": "flowsheet",
    "brayton": "brayton",
    "liquefier": "liquefier",
    "liquefier-restated": "liquefier_restated",
    "turbine": "turbine",
    "piston": "piston",
    "collins-cooler": "collins",
}


@click.command()
@click.argument("model", type=click.Choice(list(_MODULES)), required=False)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option("--count", type=click.IntRange(1), help="Cases to draw; each model has a default.")
@click.option("--case", "cases", type=click.IntRange(0), multiple=True, help="Show only this case.")
@click.option(
    "--write",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the flowsheet cases to this folder, and solve nothing.",
)
def main(
    model: str | None, seed: int, count: int | None, cases: tuple[int, ...], folder: Path | None
) -> None:
    """Solve seeded random cases of MODEL, or of every model, from cold."""
    if folder and model != "flowsheet":
        raise click.UsageError("--write needs the MODEL flowsheet.")
    met = []
    for name in [model] if model else _MODULES:
        benchmark = import_module(f"benchmarks.convergence.{_MODULES[name]}")
        indices = cases or range(count or benchmark.COUNT)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            for index in indices:
                click.echo(benchmark.draw(seed, index).write(folder, index))
        else:
            met.append(run(benchmark, seed, indices, bool(cases)))
    raise SystemExit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
