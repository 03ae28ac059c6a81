"""The check that solved streams conserve mass and energy, and that their pressures add up."""

from cryocycle.core.errors import NoSolutionError
from cryocycle.flowsheet.network.formulas import Formula, Point, Sum
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.plant import Plant

#: Mass, energy and pressure must close, and limits hold, to this fraction of their terms.
CLOSURE = 1e-7


def check_balances(network: Network, point: Point, plant: Plant) -> None:
    """Raise ``NoSolutionError`` unless the streams at ``point`` agree with ``plant``'s units."""
    equations: list[tuple[str, Formula, float | None]]
    equations = [(unit.name, formula, x) for unit, formula, x in network.balances]
    equations += [(n, f, None) for n, f in network.formulas.items() if n in plant.quantities]
    for name, formula, number in equations:
        if not (isinstance(formula, Sum) and len(formula.atoms) > 1):
            continue
        if "temperature" in (keys := {atom.key for atom in formula.atoms}):
            continue
        error = formula.value(point)[0] - (plant[name] if number is None else number)
        if not abs(error) <= CLOSURE * formula.size(point):
            what = "Mass" if keys == {"flow"} else "Pressure" if keys == {"pressure"} else "Energy"
            raise NoSolutionError(f"{what} does not close in {name}, by {error:.3g} in SI units.")
