import numpy as np
import pytest

import bineq_env as be


@pytest.mark.parametrize(("name", "generators", "nodes"), [("small-week", 7, 4), ("medium-week", 16, 10)])
def test_the_bundled_weeks_come_from_the_generator(name, generators, nodes):
    bundled, made = be.load_scenario(name), be.synthetic_scenario(generators, nodes, 24, 7, seed=2)
    assert (bundled.generators, bundled.lines) == (made.generators, made.lines)


def test_the_seed_decides():
    assert be.synthetic_scenario(seed=1) == be.synthetic_scenario(seed=1) != be.synthetic_scenario(seed=2)


@pytest.mark.parametrize(("generators", "nodes", "periods"), [(1, 1, 1), (2, 2, 3), (3, 3, 48), (200, 150, 24)])
def test_any_size_is_a_connected_market_with_enough_capacity(generators, nodes, periods):
    market = be.Market.of(be.synthetic_scenario(generators, nodes, periods, wind=0.3))
    assert (len(market.units), len(market.network.nodes), market.periods * market.hours) == (generators, nodes, 24)
    assert market.network.island.max() == 0
    assert market.loads.upper.sum(axis=0).max() < sum(unit.capacity for unit in market.units)
    assert market.renewables.upper.sum() / market.loads.upper.sum() == pytest.approx(0.3, abs=0.01)


def test_on_the_small_week_rules_differ_and_lines_congest():
    today, joint = (be.clear("small-week", rule, day=4) for rule in ("make-whole", "binary-equilibrium"))
    assert today.max_deviation_gain > 1000 and joint.welfare < today.welfare - 100
    assert np.ptp(today.prices.to_numpy(), axis=1).max() > 1


def test_absurd_sizes_are_refused():
    for arguments in ({"generators": 0}, {"generators": 10**8}, {"nodes": 10**6}, {"days": 10**8}):
        with pytest.raises(be.InputError):
            be.synthetic_scenario(**arguments)
