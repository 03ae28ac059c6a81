"""Studies that the tests of figures and reports share, each run once."""

from functools import cache

from cryocycle.cases import load

#: Text that HTML, SVG, a spreadsheet or matplotlib's mathematics would each take for their own.
AWKWARD = ["<script>alert(1)</script>", "=1+1", "$x^$", "冷凍機の設計 مبرد Ψυκτήρας", "a & b \\$"]


@cache
def solved(name):
    return load(name).solve()


@cache
def optimised(name):
    return load(name).optimize()


@cache
def screened():
    return load("collins-helium").screen()


@cache
def simulated():
    return load("piston-stage1").replace({"controller.idle_cycles": 5}).simulate(30, traces=[30])


@cache
def swept_line():
    """The first point is bad input, and the last a load too large to carry."""
    return load("brayton-cycle").sweep({"load.duty": [-1, 0.5, 1, 2, 40]})


@cache
def swept_grid():
    axes = {"supply.flow": "0.6 g/s:1.2 g/s:4", "load.duty": [-1, 1, 2]}
    return load("brayton-cycle").sweep(axes)


@cache
def swept_awkward():
    labels = [*AWKWARD, "W" * 150]
    points = [{"label": label, "load.duty": duty} for duty, label in enumerate(labels, -1)]
    title = " ".join(AWKWARD) + " " + "W" * 400
    return load("brayton-cycle").replace({"title": title}).sweep(points)
