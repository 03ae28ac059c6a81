"""The cases of the benchmark. Each depends on its seed and its index alone."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.convergence.plants.construction import construct
from benchmarks.convergence.plants.impossible import Fault, draw_fault
from benchmarks.convergence.plants.off_design import design_point
from benchmarks.convergence.plants.plant import Plant
from benchmarks.convergence.plants.specification import NODES, Specifier
from benchmarks.convergence.plants.tables import give, to_toml
from benchmarks.convergence.plants.units import quantities

#: The kinds of case, in turn. Of those with a solution, one in ten is frozen and moved off design,
#: and one in five is to have hardware.
KINDS: tuple[str, ...] = ("plain", "hardware", "plain", "frozen", "plain", "impossible")
KINDS += ("plain", "hardware", "plain", "plain", "plain", "impossible")


@dataclass(frozen=True)
class Generated:
    """A case's tables, with the values it was constructed from, or the fault put into it."""

    case: dict[str, Any]
    constructed: dict[str, float]
    fault: Fault | None = None

    def to_toml(self) -> str:
        if self.fault is None:
            return to_toml(self.case)
        units = " or ".join(self.fault.units)
        return f"# Impossible at {units}: {self.fault.reason}.\n{to_toml(self.case)}"

    def write(self, folder: Path, index: int) -> Path:
        """Write the case, and beside it as JSON the constructed values if it has a solution."""
        path = folder / f"{'impossible-' if self.fault else ''}{index:03d}.toml"
        path.write_text(self.to_toml(), "utf-8")
        if self.fault is None:
            path.with_suffix(".json").write_text(json.dumps(self.constructed, indent=0), "utf-8")
        return path


def kind_of(index: int) -> str:
    return KINDS[index % len(KINDS)]


def _freeze(rng: np.random.Generator, plant: Plant) -> None:
    load = rng.uniform(0.6, 1.1)
    for name, unit in plant.units.items():
        found = quantities(name, plant.units, plant.streams, NODES)
        own = {path.partition(".")[2]: value for path, value in found.items()}
        unit.update(design_point(rng, unit, plant.streams, own, load))


def generate(seed: int, index: int) -> Generated:
    return next(candidates(np.random.default_rng([seed, index]), kind_of(index)))


def candidates(rng: np.random.Generator, kind: str) -> Iterator[Generated]:
    """Cases of a kind, without end. None has hardware yet."""
    while True:
        plant = construct(rng)
        try:
            if kind == "frozen":
                _freeze(rng, plant)
            specifier = Specifier(plant)
            if kind != "impossible":
                yield Generated(specifier.case(specifier.choose(rng)), specifier.values)
            elif fault := draw_fault(rng, plant):
                case = specifier.case(specifier.choose(rng, [*fault.given, *fault.changed]))
                for name, value in fault.changed.items():
                    give(case, name, float(value))
                yield Generated(case, {}, fault)
        except ValueError:
            continue
