"""First estimates of a turbine's losses (Brown 1959, section 6). All arguments are floats in SI."""

from math import log, pi, sqrt

from scipy.special import lambertw

#: The Reynolds number below which flow in a pipe is laminar, and the Prandtl-Karman law fails.
LAMINAR_REYNOLDS = 2300.0


def _logarithmic_law(reynolds: float, slope: float, offset: float) -> float:
    """The f for which 1 / sqrt(f) = slope log10(Re sqrt(f)) + offset."""
    ln_slope = slope / log(10)
    return float((ln_slope * lambertw(reynolds * 10 ** (offset / slope) / ln_slope).real) ** -2)


def pipe_friction(reynolds: float) -> float:
    """The Darcy factor of a smooth pipe, by the Prandtl-Karman law, or 64 / Re if laminar.

    The law is 1 / sqrt(f) = 2 log10(Re sqrt(f)) - 0.8.
    """
    if reynolds < LAMINAR_REYNOLDS:
        return 64 / reynolds
    return _logarithmic_law(reynolds, 2.0, -0.8)


def passage_reynolds(flow: float, velocity: float, density: float, viscosity: float) -> float:
    """The Reynolds number of one round pipe that carries the whole flow at ``velocity``."""
    return 2 * sqrt(flow * velocity * density / pi) / viscosity


def passage_loss(reynolds: float, length_ratio: float, velocity: float) -> float:
    """The head lost in a nozzle or rotor passage, in J/kg: f (L / D) v^2 / 2."""
    return pipe_friction(reynolds) * length_ratio * velocity**2 / 2


def disk_coefficient(reynolds: float, gap_ratio: float) -> float:
    """The moment on both faces of a disk, over rho omega^2 R^5 / 2, with Re = omega R^2 / nu.

    It is the greater of that for laminar shear, pi / (Re gap / D), and Goldstein's for a free disk
    in turbulent flow, 1 / sqrt(c) = 1.97 log10(Re sqrt(c)) + 0.03.
    """
    return max(pi / (gap_ratio * reynolds), _logarithmic_law(reynolds, 1.97, 0.03))


def disk_friction(coefficient: float, density: float, tip_speed: float, diameter: float) -> float:
    """The power that both faces of the wheel lose, in W."""
    return coefficient * density * tip_speed**3 * (diameter / 2) ** 2 / 2


def laminar_leakage(
    area: float, diameter: float, pressure_drop: float, kinematic_viscosity: float
) -> float:
    """Brown's leak, in kg/s: A^2 dp / (4 pi D nu), for a round passage one diameter long.

    It holds only while the leak is laminar, and is far too high otherwise.
    """
    return area**2 * pressure_drop / (4 * pi * diameter * kinematic_viscosity)
