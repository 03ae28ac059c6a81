"""The values of a plant's variables as plain data, from which another plant can start."""

from typing import Any

import numpy as np
from pyomo.environ import Block, Var

from cryocycle.flowsheet.plant import Plant, Snapshot
from cryocycle.solver.traversal import components, members


def capture(plant: Plant) -> dict[str, list[float]]:
    """The present values of ``plant``, ready for JSON."""
    snapshot = plant.named_state()
    for name, variables in _variables(plant):
        snapshot[name] = [float(variable.value or 0) for variable in variables]
    return snapshot


def restore(plant: Plant, snapshot: Snapshot) -> bool:
    """Load ``snapshot`` into the unknowns of ``plant``, and say whether it covered them all.

    A profile of another length is stretched, so a different count of cells does not matter.
    """
    for name, variables in _variables(plant):
        if all(variable.fixed for variable in variables):
            continue
        saved = snapshot.get(name)
        if not saved:
            return False
        stretched = np.interp(
            np.linspace(0, len(saved) - 1, len(variables)), np.arange(len(saved)), saved
        )
        for variable, number in zip(variables, stretched.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
    return True


def _variables(plant: Plant) -> list[tuple[str, list[Any]]]:
    """Each variable's members, named in one pass, since ``Var.name`` climbs the tree each time."""
    found, blocks = [], [] if plant.starts_from_names else [("fs", plant.model.fs)]
    for path, block in blocks:
        for component in components(block, Var):
            if not component.is_reference():
                found.append((f"{path}.{component.local_name}", list(members(component))))
        for component in components(block, Block):
            if not component.is_reference():
                name = f"{path}.{component.local_name}"
                blocks += [
                    (name if child is component else f"{name}[{child.index()}]", child)
                    for child in members(component)
                ]
    return found
