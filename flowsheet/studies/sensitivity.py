"""Which inputs matter most to a result."""

from dataclasses import dataclass
from difflib import get_close_matches

from cryocycle.core.errors import InputError
from cryocycle.core.names import Role
from cryocycle.flowsheet.plant import Plant, smooth
from cryocycle.flowsheet.studies.goal import SlopeMethod
from cryocycle.solver.derivatives import total_derivatives


@dataclass(frozen=True)
class Sensitivity:
    """The effect of one given value on a result, in SI.

    Attributes:
        derivative: The change in the result per unit change in this value.
        elasticity: The result's change in per cent for one per cent of this value. It is zero
            where either is zero.
        method: ``"jacobian"`` for an exact derivative of the equations, or ``"secant"`` where a
            ringing piston's part in it comes from time stepping to either side.
        span: The ends of that secant, if this value is an input of the piston.
    """

    name: str
    value: float
    derivative: float
    elasticity: float
    method: SlopeMethod = "jacobian"
    span: tuple[float, float] | None = None


def sensitivities(plant: Plant, name: str) -> list[Sensitivity]:
    """The effect of every given value on ``name``, greatest first."""
    spec = plant.spec
    if name not in plant.quantities or name in plant.undefined():
        nearest = get_close_matches(name, plant.quantities, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise InputError(f"{name} is not a result of this case, so it has no sensitivities.{hint}")
    given = [n for n in spec.inputs if spec.quantities[n].role is Role.INPUT] + list(spec.targets)
    handles = [plant.handle(n) for n in given]
    spans = {id(variable): span for variable, span in plant.measure_slopes(handles)}
    method: SlopeMethod = "secant" if spans else "jacobian"
    derivatives = total_derivatives(plant.model, smooth(plant.quantities[name]), handles)
    result = plant[name]
    effects = [
        Sensitivity(
            n,
            plant[n],
            slope,
            slope * plant[n] / result if result else 0.0,
            method,
            spans.get(id(plant.handle(n))),
        )
        for n, slope in zip(given, derivatives, strict=True)
    ]
    return sorted(
        effects, key=lambda e: (abs(e.derivative * e.value), e.derivative != 0), reverse=True
    )
