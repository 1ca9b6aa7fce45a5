import json

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import one_node, unit
from tests.rules.shown import evening, most, secure

pytestmark = [
    pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning"),
    pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning"),
]


def changed(scenario, **fields):
    return be.Scenario(**scenario.to_dict() | fields)


def test_reserves_are_those_of_most():
    outcome = be.clear(most(), "make-whole")
    assert outcome.system_cost == approx(13_344) and outcome.demand_is_firm
    assert outcome.prices.loc[1].tolist() == approx([29, 40, 51])
    assert outcome.reserves["spin"].loc[1].to_dict() == approx({"g1": 44, "g2": 100, "g3": 6})
    assert outcome.generators.reserve_revenue.tolist() == approx([220, 500, 30])
    document = json.loads(json.dumps(outcome.to_dict(), allow_nan=False))
    assert document["reserves"] == {"spin": {"g1": [44], "g2": [100], "g3": [6]}}
    assert (document["reserve_prices"], document["reserve_payments"]) == ({"spin": [5]}, {"spin": 750})


def test_incentives_count_reserves():
    """g2 loses 65 on energy and earns 200 on reserve, so it wants to be on only if both are counted."""
    outcome = be.clear(most(), "make-whole")
    assert outcome.incentives.loc["g2", ["switch_value", "case"]].tolist() == [approx(135), "I"]
    idle = be.dispatch(most(), {"g1": [1], "g2": [0], "g3": [1]})
    idle = idle.replace(prices=outcome.prices, reserve_prices=outcome.reserve_prices)
    assert idle.incentives.loc["g2", ["lost_opportunity", "case"]].tolist() == [approx(135), "IV"]
    assert idle.alternatives().query("generator == 'g2'").profit.tolist() == approx([135, 0])


def test_storage_and_shortfall():
    with pytest.warns(be.MarketWarning, match="2.5 MWh of the reserve 'spin' are missing"):
        outcome = be.clear(evening(), "make-whole")
    assert outcome.system_cost == approx(2100) and outcome.reserve_shortfall.spin.tolist() == [0, 5]
    series = {"charge": [20, 0], "discharge": [0, 16], "spill": [0, 0], "level": [8, 0]}
    assert {quantity: outcome.storage[quantity].battery.tolist() for quantity in series} == series
    assert outcome.stores.loc["battery", ["charged", "discharged", "profit"]].tolist() == approx([10, 8, 200])
    assert outcome.rents.total["storage"] == approx(200) and outcome.rents.total.sum() == approx(outcome.welfare)
    assert (series | {"profit": 200, "initial_level": 0}).items() <= outcome.to_dict()["storage"]["battery"].items()


def test_many_missing_reserves_give_one_warning():
    scenario = one_node([unit("g", 50, 20)], [40], reserves=[{"name": name, "requirement": 5} for name in "wxyz"])
    assert be.clear(scenario, "make-whole").warnings == ("20 MWh are missing of 4 reserves. See `reserve_shortfall`.",)


def test_each_holding_is_under_its_own_product_and_provider():
    offers = {"up": {"cost": 2}, "fast": {"capacity": 3, "cost": 1}}
    scenario = one_node(
        [unit("g", 100, 20, reserves=offers)],
        [40],
        reserves=[{"name": "up", "requirement": 10}, {"name": "fast", "requirement": 7}],
        storage=[
            {"name": "s", "node": "a", "power": 9, "energy": 9, "initial_energy": 9, "cost": 30}
            | {"reserves": {"up": {"capacity": 2}, "fast": {"cost": 4}}}
        ],
    )
    outcome = be.clear(scenario, "make-whole")
    held = {("up", "g"): 8, ("up", "s"): 2, ("fast", "g"): 3, ("fast", "s"): 4}
    assert list(outcome.reserves.loc[1].items()) == list(held.items())
    assert outcome.stores.reserve_revenue["s"] == approx(2 * 2 + 4 * 4) and outcome.stores.profit["s"] == approx(4)
    for same in (outcome.reserves, outcome.to_dict()["reserves"]):
        assert outcome.replace(reserves=same).reserves.equals(outcome.reserves)
    halved = outcome.replace(reserves=outcome.reserves / 2)
    assert halved.reserve_shortfall.loc[1].tolist() == [5, 3.5]


def test_a_reserve_price_can_tie():
    """Coal holds all that it offers, and just enough: any price up to the shortfall cost will do."""
    outcome = be.clear(evening(product="a"), "make-whole")
    assert outcome.tied_prices.drop(columns=["node", "price"]).to_numpy().tolist() == [[1, "a", 0, 100]]
    assert outcome.tied_prices.node.isna().all()
    assert {"node": None, "product": "a"}.items() <= outcome.to_dict()["price_ties"]["prices"][0].items()


def test_a_rule_sets_each_kind_of_price_alone():
    class FreeReserves:
        name = "free-reserves"

        def clear(self, market, options):
            return be.clear(market, "uncompensated", options=options).replace(reserve_prices={"spin": [0]})

    free = be.clear(most(), FreeReserves())
    assert free.prices.loc[1].tolist() == approx([29, 40, 51]) and free.generators.profit["g2"] == approx(-65 - 300)
    flat = be.clear(most(), "uncompensated").replace(prices=[[30, 30, 30]])
    assert flat.reserve_prices.spin.tolist() == [5] and flat.generators.profit["g2"] == approx(200)
    with pytest.raises(be.InputError, match="reserve_prices: give exactly"):
        flat.replace(reserve_prices={"other": [0]})


def test_an_audit_refuses_other_products_stores_and_offers():
    outcome = be.clear(evening(), "make-whole")
    assert be.audit(evening(), outcome).passed
    swapped = [unit("coal", 100, 20), unit("gas", 100, 50, reserves=["spin"])]
    for other in (evening(product="up"), changed(evening(), storage=[]), changed(evening(), generators=swapped)):
        with pytest.raises(be.InputError, match="components differ"):
            be.audit(other, outcome)


def test_limits_after_an_outage():
    outcome = be.clear(secure(), "make-whole")
    assert outcome.flows.loc[1].tolist() == approx([-30, 30, 20, 0])
    assert outcome.binding_contingencies.to_numpy().tolist() == [[1, "north", "south", -60, -60]]
    document = outcome.to_dict()
    assert document["congested"] == {"north": 1, "cable": 1} and document["congested_after_outage"] == {"north": 1}
    assert document["link_losses"] == {"cable": [2], "cable (reverse)": [0]}


def test_a_plain_market_keeps_its_tables():
    outcome = be.clear("six-node", "make-whole")
    assert list(outcome.rents.index) == ["consumers", "generators", "renewables", "congestion", "operator"]
    assert "reserve_revenue" not in outcome.generators and "product" not in outcome.tied_prices
    assert not outcome.demand_is_firm
    for name in ("reserves", "reserve_prices", "reserve_shortfall", "storage", "stores", "binding_contingencies"):
        assert getattr(outcome, name).empty
    same = outcome.replace(reserve_prices=outcome.reserve_prices, reserves=outcome.reserves)
    assert same.prices.equals(outcome.prices)
