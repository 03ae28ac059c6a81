"""Flows written as moles or standard volumes, which are mass flows once the fluid is known."""

import re

from cryocycle.cases.units import ATMOSPHERE, conversion, tidy
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity
from cryocycle.properties import get_fluid

_ZERO_CELSIUS, _FIFTEEN_CELSIUS, _SEVENTY_FAHRENHEIT = 273.15, 288.15, 529.67 / 1.8
_CUBIC_FOOT = 0.3048**3

_MOLES = {"mmol": 1e-3, "mol": 1.0, "mole": 1.0, "kmol": 1e3, "kgmol": 1e3, "lbmol": 453.59237}
# Each one's size in m3, and the temperature at which it is measured, at one atmosphere.
_VOLUMES = {
    "nm3": (1.0, _ZERO_CELSIUS),  # DIN 1343
    "nl": (1e-3, _ZERO_CELSIUS),
    "sm3": (1.0, _FIFTEEN_CELSIUS),  # ISO 13443
    "sl": (1e-3, _ZERO_CELSIUS),  # as mass flow controllers are calibrated
    "scc": (1e-6, _ZERO_CELSIUS),
    "scf": (_CUBIC_FOOT, _SEVENTY_FAHRENHEIT),  # as in the industrial gas trade
}
_ABBREVIATIONS = {
    "slpm": "sl/min",
    "slm": "sl/min",
    "nlpm": "nl/min",
    "sccm": "scc/min",
    "scfm": "scf/min",
    "scfh": "scf/h",
}
_RATE = re.compile(r"(?P<amount>[^/]+)(?P<time>/[^/]+)|(?P<first>\S+)[ ·*](?P<inverse>\w+\^?-1)")


def _split(unit: str) -> tuple[str, str] | None:
    """The amount of gas in ``unit``, and the mass flow that has a kilogram in its place."""
    text = tidy(unit)
    match = _RATE.fullmatch(_ABBREVIATIONS.get(text.lower(), text))
    if match is None:
        return None
    amount = re.sub(r"[\s^*]", "", match["amount"] or match["first"]).lower()
    rate = f"kg{match['time']}" if match["time"] else f"kg {match['inverse']}"
    return (amount, rate) if amount in _MOLES or amount in _VOLUMES else None


def is_gas_flow(unit: str) -> bool:
    """Whether ``unit`` is a flow whose mass depends on the fluid."""
    return _split(unit) is not None


def conversion_for(unit: str, quantity: Quantity) -> tuple[float, float]:
    """The factor and offset that turn a number in ``unit`` into the SI value of ``quantity``."""
    parts = _split(unit)
    if parts is None:
        return conversion(unit, quantity.unit, quantity.difference)
    amount, rate = parts
    if not quantity.fluid:
        wanted = f"a unit such as {quantity.unit}" if quantity.unit else "a plain number"
        raise InputError(f"{unit!r} serves only for the mass flow of one fluid. Expected {wanted}.")
    try:
        factor, _ = conversion(rate, quantity.unit)
    except InputError:
        raise InputError(f"{unit!r} is not a known unit. Expected one such as Nm3/h.") from None
    fluid = get_fluid(quantity.fluid)
    if amount in _MOLES:
        return factor * _MOLES[amount] * fluid.molar_mass, 0.0
    volume, temperature = _VOLUMES[amount]
    return factor * volume * fluid.state(temperature=temperature, pressure=ATMOSPHERE).density, 0.0
