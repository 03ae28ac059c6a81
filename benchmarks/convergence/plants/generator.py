"""The cases of the benchmark. Each depends on its seed and its index alone."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.convergence.plants.construction import construct
from benchmarks.convergence.plants.impossible import Fault, draw_fault
from benchmarks.convergence.plants.specification import Specifier
from benchmarks.convergence.plants.tables import give, to_toml

#: The last case of each so many is impossible.
_IMPOSSIBLE_EVERY = 6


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


def generate(seed: int, index: int) -> Generated:
    rng = np.random.default_rng([seed, index])
    while True:
        plant = construct(rng)
        try:
            specifier = Specifier(plant)
            if (index + 1) % _IMPOSSIBLE_EVERY:
                return Generated(specifier.case(specifier.choose(rng)), specifier.values)
            if fault := draw_fault(rng, plant):
                case = specifier.case(specifier.choose(rng, [*fault.given, *fault.changed]))
                for name, value in fault.changed.items():
                    give(case, name, float(value))
                return Generated(case, {}, fault)
        except ValueError:
            continue
