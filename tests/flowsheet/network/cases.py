"""Small flowsheets as dicts, and the CoolProp judge of their answers."""

import copy
import tomllib

from benchmarks.convergence.plants.judge import check
from cryocycle.cases import load


def unit(kind, inlet, outlet, **values):
    return {"type": kind, "inlet": inlet, "outlet": outlet, **values}


def exchanger(hot, cold, **values):
    return {"type": "exchanger", "hot": hot, "cold": cold, **values}


def flowsheet(fluid="helium", **tables):
    return {"model": "flowsheet", "fluid": fluid, **tables}


def tables_of(name):
    return tomllib.loads(load(name).to_toml())


def changed(tables, changes):
    """A copy of ``tables`` with entries set by their full names, or removed by None."""
    tables = copy.deepcopy(tables)
    for name, value in changes.items():
        *path, key = name.split(".")
        table = tables
        for part in path:
            table = table.setdefault(part, {})
        if value is None:
            del table[key]
        else:
            table[key] = value
    return tables


def solved(tables):
    """The result of ``tables``, once CoolProp has confirmed its given values and balances."""
    result = load(tables).solve()
    assert check(tables, result.values).faults == []
    return result


BRAYTON = flowsheet(
    compressor=unit("compressor", "suction", "supply", isothermal_efficiency=0.6),
    hx=exchanger("supply -> cooled", "warmed -> suction", ua="600 W/K"),
    turbine=unit("turbine", "cooled", "exhaust", efficiency=0.75),
    load=unit("load", "exhaust", "warmed", duty="40 W"),
    supply={"flow": "2 g/s", "pressure": "8 bar", "temperature": "300 K"},
    suction={"pressure": "4 bar"},
)


def collins():
    """A Collins helium liquefier of six exchangers, with its compressor left out."""
    return flowsheet(
        hx1=exchanger("h0 -> h1", "l1 -> l0", effectiveness=0.95),
        hx2=exchanger("h1 -> h2", "l2 -> l1", effectiveness=0.95),
        split1=unit("splitter", "h2", ["a0", "h2b"]),
        expander1=unit("turbine", "a0", "a1", efficiency=0.75),
        hx3=exchanger("h2b -> h3", "l3m -> l2", effectiveness=0.95),
        mix1=unit("mixer", ["l3", "a1"], "l3m"),
        hx4=exchanger("h3 -> h4", "l4 -> l3", effectiveness=0.95),
        split2=unit("splitter", "h4", ["b0", "h4b"]),
        expander2=unit("turbine", "b0", "b1", efficiency=0.75),
        hx5=exchanger("h4b -> h5", "l5m -> l4", effectiveness=0.95),
        mix2=unit("mixer", ["l5", "b1"], "l5m"),
        hx6=exchanger("h5 -> h6", "vapour -> l5", effectiveness=0.95),
        jt=unit("valve", "h6", "wet"),
        dewar={"type": "separator", "inlet": "wet", "vapour": "vapour", "liquid": "liquid"},
        h0={"flow": 1, "pressure": "15 bar", "temperature": 300},
        a0={"flow": 0.4},
        b0={"flow": 0.4},
        l0={"pressure": "1 bar"},
    )
