from itertools import product

import pytest

import bineq_env as be
from bineq_agents import Anticipating, Farmer
from tests.markets import one_node, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


def rewards(episode, name):
    return [day["rewards"][name] for day in episode.to_dict()["days"]]


def test_anticipating_takes_the_95_only_if_the_price_holds():
    def earned(agent, settlement):
        return rewards(be.simulate("six-node", "make-whole", f"g9={agent}", settlement=settlement), "g9")[0]

    assert earned("anticipating", "announced") == 95
    assert earned("best-response", "ex-post") < 0 == earned("anticipating", "ex-post")


def test_anticipating_withholds_for_its_firm():
    market = one_node([unit("base", 60, 10), unit("small", 30, 15), unit("spare", 30, 20)], [100], 50)
    alone = be.simulate(market, "make-whole", "small=anticipating", settlement="ex-post")
    owned = be.simulate(
        market, "make-whole", "small=anticipating", settlement="ex-post", firms={"f": ["base", "small"]}
    )
    assert (rewards(alone, "small"), rewards(owned, "small")) == ([30 * 5], [60 * 40])


def test_anticipating_is_exact_on_a_short_day():
    env = be.parallel_env(be.synthetic_scenario(4, 2, 5, seed=1), "make-whole", settlement="ex-post")
    env.reset(0)
    gains = []
    for name in env.agents:
        every = {plan: env.preview({name: plan}).earnings[name].reward for plan in product((0, 1), repeat=5)}
        assert every[Anticipating().act(env.view(name)).plan] == pytest.approx(max(every.values()))
        gains.append(max(every.values()) - every[env.view(name).schedule])
    assert max(gains) > 0


def test_anticipating_comes_close_on_a_long_day():
    market = be.synthetic_scenario(4, 2, 24, seed=3)
    best = be.exploit(market, "make-whole", "moving-prices").best
    episode = be.simulate(market, "make-whole", {best.player: Anticipating}, settlement="ex-post")
    assert 0.9 * best.gain < rewards(episode, best.player)[0] - best.baseline <= best.gain + 1e-4


def test_the_farmer_is_refunded_costs_that_it_never_had():
    # It is marginal, so its whole start-up offer is refunded. Above 180 the rival is cheaper.
    market = one_node([unit("farm", 100, 10, startup_cost=100), unit("rival", 100, 10, startup_cost=180)], [40], 50)
    episode = be.simulate(market, "make-whole", {"farm": Farmer(patience=2)}, days=9, carry_over=False)
    assert rewards(episode, "farm") == [0, 25, 50, 75, 0, 75, 75, 75, 0]
    assert not episode.generators.deviated.any()
    assert max(rewards(be.simulate(market, "uncompensated", "farm=farmer", days=5, carry_over=False), "farm")) <= 0


def test_the_farmer_keeps_to_the_caps():
    episode = be.simulate("six-node", "make-whole", {"g8": Farmer(step=1)}, days=5, carry_over=False, max_markup=0.01)
    assert rewards(episode, "g8") == [680] * 5


@pytest.mark.parametrize("make", [lambda: Farmer(step=0), lambda: Farmer(patience=-1), lambda: Anticipating(0)])
def test_bad_settings(make):
    with pytest.raises(be.InputError, match="Give a"):
        make()
