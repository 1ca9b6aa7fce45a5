import pytest

import bineq_env as be

ALL = {"reserves": True, "storage": True, "contingencies": True}


def test_without_them_the_market_is_the_one_that_was_published():
    assert be.synthetic_scenario(7, 4, 24, 7, seed=2).replace(name="small-week") == be.load_scenario("small-week")


def test_each_changes_nothing_else():
    plain, full = be.synthetic_scenario(12, 9), be.synthetic_scenario(12, 9, **ALL)
    assert full.storage[0].reserves and full.reserves and full.contingencies
    assert (full.loads, full.renewables) == (plain.loads, plain.renewables)
    assert tuple(unit.replace(reserves={}) for unit in full.generators) == plain.generators
    assert tuple(line.replace(emergency_capacity=None) for line in full.lines) == plain.lines
    assert be.synthetic_scenario(12, 9, reserves=True).generators == full.generators
    assert be.synthetic_scenario(12, 9, contingencies=True).contingencies == full.contingencies


@pytest.mark.parametrize(("generators", "nodes", "periods"), [(1, 1, 1), (2, 2, 3), (200, 150, 24)])
def test_they_grow_with_the_market(generators, nodes, periods):
    scenario = be.synthetic_scenario(generators, nodes, periods, **ALL)
    demand = be.Market.of(scenario).loads.upper.sum(axis=0)
    assert scenario.reserves[0].requirement == pytest.approx(0.06 * demand, abs=0.051)
    assert sum(store.power for store in scenario.storage) == pytest.approx(0.06 * demand.max(), rel=0.01)
    assert bool(scenario.outages) == (nodes > 2)
