"""Owners and storage as agents."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

import bineq_env as be
from tests.markets import one_node, unit
from tests.settlement.featured import featured, with_storage

FIRM = {"firms": {"big": ["base", "mid"]}, "owners": True}


def three_units():
    """Honestly, mid sets a price of 20, and base earns 600. Without mid the price is 50, and base earns 2,400."""
    return one_node([unit("base", 60, 10), unit("rival", 100, 50), unit("mid", 40, 20)], [70])


def started(scenario, **options):
    env = be.parallel_env(scenario, "make-whole", **{"actions": "strategy", "effort": 1, **options})
    env.reset(0)
    return env


class Cartel:
    whole_firm = True

    def __init__(self):
        self.seen = []

    def offer(self, portfolio):
        return {name: be.Offer(withheld=40) for name in portfolio.outlooks if name == "mid"}

    def learn(self, portfolio, action, reward, following):
        self.seen.append((portfolio.name, list(portfolio.views), reward))


def test_an_owner_acts_and_is_paid_for_all_its_units():
    env = started(three_units(), reward="gain", **FIRM)
    assert env.plants == {"big": ["base", "mid"], "rival": ["rival"]} and env.agents == ["big", "rival"]
    assert env.action_space("big") == env.action_space("rival") and env.action_space("big").shape == (2,)
    _, rewards, _, _, infos = env.fork().step({"big": {"mid": be.Offer(withheld=40)}, "rival": [0, 4]})
    assert (rewards, infos["big"]["profit"]) == ({"big": 1800, "rival": 0}, 2400)
    assert env.fork().step({"big": np.array([0, 4]), "rival": 0})[1]["big"] == 60 * 20 + 10 * 20
    assert env.step({"big": "energy+50%", "rival": 0})[1]["big"] == 60 * 10 + 10 * 10


def test_an_owner_sees_each_unit_and_a_small_one_is_padded():
    alone, owned = started(three_units()), started(three_units(), **FIRM)
    single, joint = alone.reset()[0], owned.reset()[0]
    own, both = alone.observation_fields["costs"], owned.observation_fields["costs"]
    assert joint["big"][both].tolist() == [*single["base"][own], *single["mid"][own]]
    assert joint["rival"][both].tolist() == [*single["rival"][own], 0, 0, 0, 0]
    assert joint["big"][owned.observation_fields["net_demand"]].shape == (1,)
    masks = owned.action_masks()["rival"].reshape(2, -1)
    assert masks[0].tolist() == alone.action_masks()["rival"].tolist() and np.flatnonzero(masks[1]).tolist() == [0]


def test_an_owner_self_schedules():
    env = started(three_units(), actions="schedule", settlement="ex-post", **FIRM)
    _, rewards, _, _, infos = env.step({"big": [1, 0], "rival": [1, 0]})
    assert (rewards["big"], infos["big"]["deviated"], env.settlement.earnings["mid"].plan) == (2400, 1, (0,))


@pytest.mark.parametrize("actions", ["strategy", "choice"])
def test_an_owner_in_a_simulation_and_as_a_rival(actions):
    run = be.simulate(three_units(), "make-whole", {"big": Cartel()}, days=2, actions=actions, **FIRM)
    assert run.agents["big"].seen == [("big", ["base", "mid"], 2400)] * 2
    assert run.to_dict()["agents"] == {"base": "Cartel", "mid": "Cartel", "rival": "follow"}
    seat = be.GeneratorEnv(three_units(), "make-whole", "rival", Cartel(), actions=actions, **FIRM)
    seat.reset(seed=0)
    seat.step([0, 0])
    assert seat.market.settlement.earnings["base"].reward == 2400


def test_an_agent_for_one_unit_is_copied_for_each_of_a_firms():
    run = be.simulate(three_units(), "make-whole", "big=best-response", **FIRM)
    assert run.agents["base"] is not run.agents["mid"] and run.to_dict()["days"][0]["rewards"]["big"] == 600


@pytest.mark.parametrize("actions", ["schedule", "choice", "offer", "strategy", "bid"])
@pytest.mark.filterwarnings("error")
def test_the_checkers_accept_owners(actions):
    options = {"rule": "make-whole", "actions": actions, "days": 2, "owners": True}
    options |= {"firms": {"big": ["cheap", "dear"]}, "scenario": with_storage()}
    if actions in ("strategy", "bid"):
        options |= {"storage_agents": True, "firms": {"big": ["cheap", "battery"]}}
    parallel_api_test(be.parallel_env(**options), num_cycles=2)
    check_env(be.GeneratorEnv(generator="big", **options), skip_render_check=True)


def lone_peak(**storage):
    """Honestly the battery buys 10 MWh at 10 and covers the peak alone, so that both prices are 10."""
    return with_storage((20, 60), **storage)


@pytest.mark.parametrize(
    ("offer", "prices", "profit"),
    [
        (be.StorageOffer(), [10, 10], 0),
        (be.StorageOffer(discharge=20), [10, 30], 10 * 20),
        (be.StorageOffer(charge=[15, 0]), [10, 25], 10 * 15),
        (be.StorageOffer(withheld=12), [10, 40], 8 * 30),
        (be.StorageOffer(discharge=20, charge=20), [10, 40], 0),
    ],
)
def test_storage_bids(offer, prices, profit):
    env = started(lone_peak(), storage_agents=True, reward="gain")
    _, rewards, _, _, infos = env.step({"cheap": 0, "dear": 0, "battery": offer})
    assert env.outcome.prices["a"].tolist() == pytest.approx(prices)
    assert (rewards["battery"], infos["battery"]["profit"], env.settlement.accounts.storage) == pytest.approx(
        [profit] * 3
    )


def test_storage_pays_its_true_cost_and_keeps_to_its_level():
    env = started(lone_peak(cost=2), storage_agents=True)
    day = env.preview({"battery": be.StorageOffer(discharge=20)})
    assert (day.storage_profits["battery"], day.system_cost) == pytest.approx((10 * 20, 80 * 10 + 10 * 2))
    draining = started(lone_peak(initial_energy=20, energy=[20, 0]), storage_agents=True)
    assert draining.preview({"battery": be.StorageOffer(withheld=20)}).storage_profits["battery"] > 0


@pytest.mark.parametrize(
    ("seed", "rule", "options"),
    [
        (0, "make-whole", {"forecast_error": 0.1}),
        (1, "binary-equilibrium", {"settlement": "ex-post"}),
        (2, "convex-hull", {"settlement": "ex-post", "forecast_error": 0.1}),
    ],
)
def test_the_reward_of_storage_is_what_it_traded(seed, rule, options):
    scenario = featured(seed, ("storage",))
    env = be.parallel_env(scenario, rule, actions="bid", storage_agents=True, days=3, **options)
    env.reset(seed)
    env.action_space("battery").seed(seed)
    while env.agents:
        rewards = env.step(dict.fromkeys(env.agents, "truth") | {"battery": env.action_space("battery").sample()})[1]
        day = env.settlement
        planned, real = (np.ravel(table.discharge - table.charge) for table in (day.outcome.storage, day.storage))
        ahead = planned * (env.options.settlement == "two-settlement")
        traded = ahead @ day.outcome.prices["a"] + (real - ahead) @ day.prices["a"]
        profit = (traded - day.storage.discharge.values.sum()) * scenario.period_hours  # its cost is 1 per MWh
        assert rewards["battery"] == pytest.approx(profit, abs=1e-6)
        assert sum(day.accounts) == pytest.approx(day.welfare)


def test_storage_is_seated_only_by_name():
    class Greedy:
        def offer(self, outlook):
            return be.StorageOffer(withheld=0.6 * outlook.store.power[0]) if outlook.store else "truth"

    for agents, profit in (({"battery": Greedy()}, 240), (Greedy(), 0), ("best-response", 0)):
        day = be.simulate(lone_peak(), "make-whole", agents, storage_agents=True).to_dict()["days"][0]
        assert day["rewards"]["battery"] == day["storage_profits"]["battery"] == pytest.approx(profit)


def test_a_firm_gains_from_the_price_that_its_storage_sets():
    options = {"actions": "strategy", "storage_agents": True, "owners": True, "firms": {"f": ["cheap", "battery"]}}
    seat = be.GeneratorEnv(lone_peak(), "make-whole", "f", **options)
    seat.reset(seed=0)
    assert seat.step({"battery": be.StorageOffer(withheld=12)})[1] == pytest.approx((8 + 50) * 30)


@pytest.mark.parametrize(
    ("options", "actions", "message"),
    [
        ({"owners": True}, {}, "there are no firms"),
        ({"owners": True, "firms": {"dear": ["cheap"]}}, {}, "rename the firm"),
        ({"firms": {"f": ["battery"]}}, {}, "storage_agents=True"),
        ({"storage_agents": True, "actions": "choice"}, {}, "Use 'strategy' or 'bid'"),
        ({"storage_agents": True}, {"battery": be.Offer(energy=1)}, "a StorageOffer"),
        ({"storage_agents": True}, {"battery": be.StorageOffer(discharge=99)}, "max_markup"),
        ({"storage_agents": True}, {"battery": be.StorageOffer(charge=[1, 2, 3])}, "3 values"),
        ({"owners": True, "firms": {"f": ["cheap", "dear"]}}, {"f": [0, 0, 0]}, "2 values, or a mapping"),
        ({"owners": True, "firms": {"f": ["cheap"]}}, {"f": {"dear": 1}}, "not for 'dear'"),
        ({"owners": True, "firms": {"f": ["cheap", "dear"]}}, {"f": [0, 0], "dear": 1}, "and for its firm"),
    ],
)
def test_wrong_ownership(options, actions, message):
    with pytest.raises(be.InputError, match=message):
        started(lone_peak(), **options).announce(actions)


@pytest.mark.parametrize(
    ("agents", "options", "message"),
    [
        ("battery=farmer", {}, "storage_agents=True"),
        ("battery=best-response", {"storage_agents": True}, "no method `offer"),
        ("dear=random", {"owners": True, "firms": {"f": ["cheap", "dear"]}}, "belongs to 'f'"),
    ],
)
def test_wrong_seats(agents, options, message):
    with pytest.raises(be.InputError, match=message):
        be.simulate(lone_peak(), "make-whole", agents, **options)
