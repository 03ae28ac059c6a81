"""A plate-fin core as differential equations along its length, on CoolProp.

Each pass has its own temperature and exchanges heat with one wall, which conducts along the core.
Nothing here is shared with the model: no composite curve, no cell and no formula of Kroeger's.
"""

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

NIST_3003 = (0.63736, -1.1437, 7.4624, -12.6905, 11.9165, -6.18721, 1.63939, -0.172667)
PITCH, SPACING, FIN, STRIP, PLATE = 2e-3, 6.5e-3, 2e-4, 5e-3, 1e-3


def aluminium(temperature):
    return 10 ** np.polyval(NIST_3003[::-1], np.log10(temperature))


def surface(flow, breadth, cp, viscosity, conductivity, metal, together):
    """The conductance of one metre, and its pressure gradient times the density."""
    s, h, t = PITCH - FIN, SPACING - FIN, FIN
    wetted = 2 * (s * STRIP + h * STRIP + t * h) + t * s
    diameter, channels = 4 * s * h * STRIP / wetted, breadth / PITCH
    flux = flow / (channels * s * h)
    re, a, d, g = flux * diameter / viscosity, s / h, t / STRIP, t / s
    j = 0.6522 * re**-0.5403 * a**-0.1541 * d**0.1499 * g**-0.0678
    j *= (1 + 5.269e-5 * re**1.340 * a**0.504 * d**0.456 * g**-1.055) ** 0.1
    f = 9.6243 * re**-0.7422 * a**-0.1856 * d**0.3053 * g**-0.2659
    f *= (1 + 7.669e-8 * re**4.429 * a**0.920 * d**3.767 * g**0.236) ** 0.1
    film = j * flux * cp * (cp * viscosity / conductivity) ** (-2 / 3)
    ml = np.sqrt(2 * film / (metal * t) * (1 + t / STRIP)) * h / 2 * together
    direct = s / (s + h) / together
    efficiency = direct + (1 - direct) * np.tanh(ml) / ml
    return film * efficiency * channels * wetted / STRIP, 2 * f * flux**2 / diameter


def rate(passes, length, width):
    """The outlet temperature and the drop of each pass of helium, whose properties ignore the drop.

    A pass is (is_hot, flow, pressure, inlet temperature, layers).
    """
    count, inlets = len(passes), np.array([each[3] for each in passes])
    grid = np.geomspace(0.95 * inlets.min(), 1.05 * inlets.max(), 60)
    tables = [
        CubicSpline(grid, np.c_[*(PropsSI(k, "T", grid, "P", each[2], "helium") for k in "CVLD")])
        for each in passes
    ]
    layers = [sum(each[4] for each in passes if each[0] == side) for side in (False, True)]
    solid = SPACING - (PITCH - FIN) * (SPACING - FIN) / PITCH
    section = width * (sum(layers) * solid + (sum(layers) + 1) * PLATE)

    def slopes(_, y):
        wall, conducted = y[-2:]
        metal = aluminium(np.clip(wall, grid[0], grid[-1]))
        warming, falling, taken = [], [], 0
        for (is_hot, flow, _, _, own), table, t in zip(passes, tables, y, strict=False):
            cp, viscosity, conductivity, density = table(np.clip(t, grid[0], grid[-1])).T
            together = layers[is_hot] / min(layers)
            film, friction = surface(
                flow, own * width, cp, viscosity, conductivity, metal, together
            )
            plates = PLATE / 2 / (metal * 2 * own / together * width)
            heat = (t - wall) / (1 / film + plates)
            warming.append(heat / (flow * cp) * (1 if is_hot else -1))
            falling.append(friction / density)
            taken = taken + heat
        return np.array([*warming, *falling, conducted / (metal * section), -taken])

    def ends(cold, warm):
        entering = [(warm if each[0] else cold)[k] - each[3] for k, each in enumerate(passes)]
        return np.array([*entering, *cold[count : 2 * count], cold[-1], warm[-1]])

    x = length * (1 - np.cos(np.linspace(0, np.pi, 80))) / 2
    line = np.interp(x, [0, length], [inlets.min(), inlets.max()])
    start = np.array([*[line] * count, *[0 * x] * count, line, 0 * x])
    found = solve_bvp(slopes, ends, x, start, tol=1e-4, max_nodes=20000)
    assert found.success
    leaving = [found.y[k, 0 if each[0] else -1] for k, each in enumerate(passes)]
    return leaving, found.y[count : 2 * count, -1].tolist()
