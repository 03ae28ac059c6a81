"""The nominal seal as a boundary-value problem on CoolProp, with no code of the unit's."""

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

from cryocycle.properties.solids import TITANIUM

INCH = 0.0254
RADIUS, LENGTH, WALL = 0.1 * INCH, 0.5 * INCH, 0.025 * INCH
GROOVES, WIDTH, DEPTH = 10, 0.01 * INCH, 0.03 * INCH
LAND = (LENGTH - GROOVES * WIDTH) / (GROOVES + 1)
LAND_SHARE = 1 - GROOVES * WIDTH / LENGTH
BORE = RADIUS + 0.0005 * INCH
AREA = np.pi * (
    RADIUS**2
    + LAND_SHARE * ((BORE + DEPTH + WALL) ** 2 - BORE**2)
    + (1 - LAND_SHARE) * ((BORE + DEPTH + WALL) ** 2 - (BORE + DEPTH) ** 2)
)


def seal(flow, cold, warm, pressure, speed, gap):
    """The heat leak, pressure drop and friction."""
    grid = np.geomspace(0.5 * cold, 1.5 * warm, 150)
    cp, density, viscosity = (
        CubicSpline(grid, PropsSI(key, "T", grid, "P", pressure, "Helium")) for key in "CDV"
    )

    def heating(temperature):
        shear = 2 * np.pi * viscosity(temperature) * (2 * np.pi * speed) ** 2 * RADIUS**3 / gap
        return shear * LAND_SHARE * LENGTH

    def slopes(_, y):
        temperature = np.clip(y[0], grid[0], grid[-1])
        gradient = y[1] * LENGTH / (AREA * TITANIUM.conductivity(temperature))
        return np.array([gradient, flow * cp(temperature) * gradient - heating(temperature)])

    x = 1 - np.linspace(1, 0, 300) ** 3
    layer = np.exp((x - 1) * (1 + flow * 5200 * LENGTH / (2 * AREA)))
    guess = np.array([cold + (warm - cold) * x * layer, (0.3 + flow * 5200 * warm) * layer])
    found = solve_bvp(
        slopes, lambda a, b: [a[0] - cold, b[0] - warm], x, guess, tol=1e-4, max_nodes=20000
    )
    assert found.success
    x = 1 - np.linspace(1, 0, 4000) ** 2
    temperature = found.sol(x)[0]

    flux = flow / (2 * np.pi * RADIUS * gap)
    reynolds = flux * 2 * gap / viscosity(temperature)
    plus = LAND / (2 * gap * reynolds)
    entry = 3.44 / np.sqrt(plus)
    fanning = (entry + (24 + 0.674 / (4 * plus) - entry) / (1 + 2.9e-5 / plus**2)) / reynolds
    head = flux**2 / (2 * density(temperature))
    heads = 4 * fanning * LAND_SHARE * LENGTH / (2 * gap) + GROOVES * 1.42
    drop = np.trapezoid(heads * head, x) + 0.42 * head[0] + head[-1]
    return found.y[1, 0], drop, np.trapezoid(heating(temperature), x)
