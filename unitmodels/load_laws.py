"""Heat transfer between a stream and a body at one temperature."""

from cryocycle.core.dimensions import Conductance, Power, Temperature
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs, tanh


@law
def load_temperature(
    inlet: Temperature,
    outlet: Temperature,
    duty: Power,
    conductance: Conductance,
    capacity: Conductance,
) -> Temperature:
    """The uniform temperature of a load that passes ``duty`` to a stream through ``conductance``.

    T = T_out + (Q / G) NTU / (exp(NTU) - 1), where NTU = G (T_out - T_in) / Q. That is 0 / 0 at no
    load, so below a rise of a millikelvin NTU becomes G over the local ``capacity``, m cp.
    """
    small = 1e-3 * capacity
    ntu = conductance * ((outlet - inlet) * duty + small**2 / capacity) / (duty**2 + small**2)
    half = smooth_abs(ntu / 2, 1e-4)
    return outlet + duty / conductance * (half / tanh(half) - ntu / 2)
