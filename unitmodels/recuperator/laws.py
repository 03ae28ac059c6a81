"""Heat transfer in a counterflow exchanger.

Each node's temperature difference is carried as ``u = ln(dT / 1 K)``. It then stays positive, and
keeps its precision where an unbalanced exchanger pinches exponentially.
"""

from cryocycle.core.dimensions import Conductance, Number, Power, Temperature, ThermalResistance
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, smooth_abs, smooth_max, smooth_min, tanh


@law
def difference(log_difference: Number) -> Temperature:
    """The temperature difference that ``log_difference`` stands for."""
    return exp(log_difference)


@law
def cell_conductance(duty: Power, log_start: Number, log_end: Number) -> Conductance:
    """UA of one cell: its duty over the log-mean of the differences at its ends.

    With m the mean of the two logarithms and s half their distance, 1 / LMTD = exp(-m) s / sinh s.
    As written here it neither overflows for large s nor is 0 / 0 for equal ends, and is within 2e-9
    of the exact form.
    """
    spread = smooth_abs((log_end - log_start) / 2, 1e-4)
    return duty * spread * (1 + 1 / tanh(spread)) * exp(-(log_start + log_end) / 2 - spread)


@law
def axial_heat(warm: Temperature, cold: Temperature, resistance: ThermalResistance) -> Power:
    """Heat conducted along the exchanger, between the cold stream's ends (Fraser 2006, 5.1.2)."""
    return (warm - cold) / resistance


@law
def smaller_duty(first: Power, second: Power) -> Power:
    """The smaller of two duties, rounded by 1e-7 where they are equal."""
    return smooth_min(first, second, 1e-7 * (first + second))


@law
def within(temperature: Temperature, lowest: Temperature, highest: Temperature) -> Temperature:
    """``temperature``, held inside a fluid's range."""
    return smooth_min(smooth_max(temperature, lowest, 1e-6), highest, 1e-6)
