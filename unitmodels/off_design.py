"""How hardware that is known only by its design point behaves away from it."""

from typing import Annotated, Any

from cryocycle.core.dimensions import Density, MassFlow, Number, Pressure
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, sqrt

#: The velocity ratio at which a radial turbine is most efficient (Fraser 2006, 5.1.1).
BEST_VELOCITY_RATIO = 0.7
#: The pressure ratio beyond which a turbine's flow is choked. Assumed: that of a nozzle and a
#: wheel in series, each near its critical ratio.
CHOKING_RATIO = 3.5
#: The power of the flow with which a film coefficient grows. Assumed: that of turbulent flow.
FLOW_EXPONENT = 0.8


@law
def turbine_flux(
    pressure: Pressure, density: Density, pressure_ratio: Number, choking_ratio: Number
) -> Annotated[Any, "kg/m**2/s"]:
    """A turbine's flow is in proportion to this: Stodola's ellipse, which levels off at choking.

    It is sqrt(p rho (1 - x^2)) at the inlet, where x is the exhaust's pressure on a scale from 0 at
    choking to 1 at the supply's.
    """
    x = (choking_ratio / pressure_ratio - 1) / (choking_ratio - 1)
    return sqrt(pressure * density * (1 - x * smooth_max(x, 0, 1e-4)))


def curve_efficiency(peak_efficiency: Any, ratio: Any, best: Any = BEST_VELOCITY_RATIO) -> Any:
    """A parabola through zero and the peak: eta = eta_peak (2 x - x^2), x = ratio / best.

    It stands in for Fraser's (2006) Fig 5-2, and is positive for velocity ratios below 2 best.
    """
    x = ratio / best
    return peak_efficiency * x * (2 - x)


@law
def conductance_ratio(hot_ratio: Number, cold_ratio: Number, exponent: Number) -> Number:
    """An exchanger's UA over that of its design, from each side's flow over that of its design.

    The two films are taken to have had equal resistances.
    """
    return 2 / (hot_ratio**-exponent + cold_ratio**-exponent)


@law
def pressure_drop_ratio(
    flow: MassFlow, density: Density, design_flow: MassFlow, design_density: Density
) -> Number:
    """A passage's pressure drop over that of its design, at a constant friction factor."""
    return (flow / design_flow) ** 2 * design_density / density
