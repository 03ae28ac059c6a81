from dataclasses import replace

from cryocycle.unitmodels.piston.design import GIVEN, INERTIAL, PARAMETERS, Design

HELIUM = 2077.26
START = (9e5, 6e5, 3.5e5, 1.5e5)


def design(level=INERTIAL, **changes):
    """Hogan's first stage, or his ideal piston at the same temperatures."""
    numbers = {n: p.defaults[level] for n, p in PARAMETERS.items() if p.applies(level, GIVEN)}
    whole = Design(level, GIVEN, HELIUM, 1e6, 95.0, 1e5, (1e-3,) * 4, (320.0,) * 4, **numbers)
    return replace(whole, **changes)
