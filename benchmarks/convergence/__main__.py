"""``python -m benchmarks.convergence [MODEL]``. The exit status is 1 if a target is missed."""

import pkgutil
from importlib import import_module

import click

from benchmarks import convergence
from benchmarks.convergence.frame import run
from cryocycle.flowsheet.schema import MODELS

# A model's module is named by the first word of the model: collins.py for collins-cooler.
_PRESENT = {module.name for module in pkgutil.iter_modules(convergence.__path__)}
_MODULES = {model: name for model in MODELS if (name := model.partition("-")[0]) in _PRESENT}


@click.command()
@click.argument("model", type=click.Choice(list(_MODULES)), required=False)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option("--count", type=click.IntRange(1), help="Cases to draw; each model has a default.")
@click.option("--case", "cases", type=click.IntRange(0), multiple=True, help="Show only this case.")
def main(model: str | None, seed: int, count: int | None, cases: tuple[int, ...]) -> None:
    """Solve seeded random cases of MODEL, or of every model, from cold."""
    met = []
    for name in [model] if model else _MODULES:
        benchmark = import_module(f"{convergence.__name__}.{_MODULES[name]}")
        met.append(run(benchmark, seed, cases or range(count or benchmark.COUNT), bool(cases)))
    raise SystemExit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
