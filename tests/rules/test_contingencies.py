"""Line outages and lossy links, worked out by hand. Power costs 10 at a, and 50 at b, where 100 MW are wanted."""

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import two_nodes


@pytest.mark.parametrize(
    ("contingencies", "first", "second", "imported"),
    [
        ([], {}, {}, 60),
        (["l1"], {}, {}, 30),
        (["l2"], {}, {}, 40),
        ("all", {}, {}, 30),
        ("all", {}, {"emergency_capacity": 35}, 35),
        ("all", {"emergency_capacity": 90}, {"emergency_capacity": 90}, 60),
        ("all", {"phase_shift": -0.1}, {}, 30),  # What is left carries all, whatever the shift.
        (["l1"], {"susceptance": 1e8, "capacity": None}, {}, 30),
    ],
    ids=str,
)
def test_imports_survive_the_loss_of_a_line(contingencies, first, second, imported):
    outcome = be.clear(two_nodes(contingencies, first, second))
    assert outcome.dispatch.loc[1].tolist() == approx([imported, 100 - imported])
    assert outcome.prices.loc[1].tolist() == approx([10, 50])
    assert outcome.audit.is_equilibrium


def test_outages_change_nothing_where_no_line_has_a_limit():
    outcome = be.clear(two_nodes("all", {"capacity": None}, {"capacity": None}))
    assert outcome.dispatch.loc[1].tolist() == approx([100, 0])


@pytest.mark.parametrize(("ends", "capacity", "price"), [("ab", 200, (10 + 2) / 0.8), ("ba", 200, 15), ("ab", 50, 50)])
def test_a_lossy_link_charges_for_what_is_sent(ends, capacity, price):
    link = {"name": "dc", "from": ends[0], "to": ends[1], "capacity": capacity, "efficiency": 0.8, "cost": 2}
    outcome = be.clear(two_nodes().replace(lines=[], links=[link]))
    sent = min(capacity, 125)
    assert outcome.prices.loc[1].tolist() == approx([10, price])
    assert outcome.system_cost == approx(sent * 12 + (100 - 0.8 * sent) * 50)
