"""What the liquefier accepts, and how it lays itself out."""

import pytest

from cryocycle.cases import load
from cryocycle.core import InputError
from cryocycle.flowsheet.templates.liquefier.layout import Layout


@pytest.mark.parametrize(
    ("names", "exchangers", "bypassed"),
    [
        (["supply.flow"], 1, []),
        (["hx2.ua"], 2, [1]),
        (["hx3.ua", "expander1.fraction"], 3, [2]),
        (["hx1.ua", "wheel2.blades"], 4, [1, 3]),
        (["hx5.ua"], 5, [2, 4]),
        (["hx99.ua", "hx0.ua"], 1, []),
    ],
)
def test_the_layout_follows_from_the_tables(names, exchangers, bypassed):
    layout = Layout.of(names)
    assert layout.exchanger_count == exchangers
    assert [layout.exchanger_across(k) for k in layout.expanders] == bypassed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid": "neon", "supply.temperature": 20}, r"neon at 20 K .* 24\.55"),
        ({"supply.temperature": 10}, r"hydrogen at 10 K .* 13\.957 K"),
        ({"supply.temperature": 18}, "hydrogen boils at exhaust.pressure"),
        ({"supply.temperature": 310}, "above the compressor.temperature"),
        ({"fluid": "ideal-helium"}, "never condenses"),
        ({"exhaust.pressure": "14 bar"}, "critical pressure"),
        ({"exhaust.pressure": "50 mbar"}, r"boil below 13\.957 K"),
        ({"supply.pressure": "1 bar"}, "must be the higher"),
        ({"hx1.hot_pressure_drop": "30 bar"}, "reach the valve"),
        ({"hx2.cold_pressure_drop": "12 bar"}, "put the separator at"),
        ({"hx1.effectiveness": 1}, "below 1"),
        ({"hx4.effectiveness": 0.9}, r"(?s)hx3\.effectiveness is missing.*expander2\.fraction"),
        ({"expander2.fraction": 0.1}, r"hx4\.effectiveness is missing"),
        ({"hx1.ua": 5000}, "One specification too many"),
        ({"supply.flow": "free", "precooler.power": 1, "compressor": None}, "applies only with"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        load("claude-hydrogen").replace(changes).solve()


def test_the_expanders_must_leave_flow_for_the_valve():
    with pytest.raises(InputError, match="no flow for the valve"):
        load("collins-helium").replace({"expander1.fraction": 0.6})
