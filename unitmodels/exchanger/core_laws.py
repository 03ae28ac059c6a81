"""The algebra that turns an exchanger's cells into the length of a core."""

from cryocycle.core.dimensions import Area, Conductivity, Number, Power, Temperature
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, smooth_min, smooth_step, tanh
from cryocycle.unitmodels.exchanger.strip_fins import LengthResistance

#: A cell with much less than this fraction of the duty counts for nothing.
_NO_DUTY = 3e-5


@law
def end_weight(log_start: Number, log_end: Number) -> Number:
    """The weight of a cell's end in a mean over its UA, which gathers where it is pinched.

    This is (1 - coth s + 1 / s) / 2 to within 0.012, and exact for small and for large s.
    """
    spread = (log_end - log_start) / 2
    return (1 - spread / (1 + (4 + spread**2) ** 0.5)) / 2


@law
def squared_fraction(own: Number, whole: Number) -> Number:
    """The square of the fraction of a cell's duty that one pass carries."""
    return own**2 / (whole**2 + _NO_DUTY**2)


@law
def banking(layers: Number, others: Number) -> Number:
    """How many of a side's layers lie together, between those of the other side."""
    return layers / smooth_min(layers, others, 5e-3 * (layers + others))


@law
def within_dome(above_bubble: Number, above_dew: Number) -> Number:
    """1 for a wet state and 0 for any other, from its enthalpy over each line in units of R Tc."""
    return smooth_step(above_bubble, 1e-4) - smooth_step(above_dew, 1e-4)


@law
def conduction_resistance(
    metal: Conductivity,
    section: Area,
    hot_rise: Temperature,
    cold_rise: Temperature,
    duty: Power,
    part: Number,
) -> LengthResistance:
    """k A / (C_hot C_cold), for a cell that has a ``part`` of the duty.

    The heat that the metal conducts along the core narrows the difference between the streams,
    as would this resistance in series with the films.
    """
    return metal * section * hot_rise * cold_rise / (duty**2 * (part**2 + _NO_DUTY**2))


@law
def conduction_factor(ratio: Number, transfer_units: Number) -> Number:
    """The fraction of UA that is left in effect (Kroeger, Adv. Cryog. Eng. 12 (1967) 363).

    ``ratio`` is the resistance of conduction over that of the films: his lambda times N. The
    second term allows for the ends of the core, through which nothing is conducted.
    """
    ratio = smooth_max(ratio, 0.0, 1e-5)
    root = (ratio / (1 + ratio)) ** 0.5
    return (1 + ratio * root * tanh(transfer_units / root) / transfer_units) / (1 + ratio)
