"""What learners rely on: observations, rewards against honest play, masks, shifts, the state and seeds."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import bineq_env as be
from bineq_env.envs import operator
from bineq_env.envs.shifts import shifted
from tests import brute
from tests.markets import one_node, random_market, unit

SPACES = ("schedule", "choice", "offer", "strategy", "bid")


def two_units(demand=(90, 60), **cheap):
    """The reference price is 20, and the fleet has 200 MW."""
    return one_node([unit("cheap", 100, 10, **cheap), unit("dear", 100, 30)], list(demand))


def started(scenario, seed=0, **options):
    env = be.parallel_env(scenario, "make-whole", **{"actions": "strategy", "days": 3, **options})
    env.reset(seed)
    return env


def named(env, observation):
    return {name: observation[span].tolist() for name, span in env.observation_fields.items()}


@pytest.fixture
def clearings(monkeypatch):
    cleared, apply_rule = [], operator.apply_rule
    monkeypatch.setattr(operator, "apply_rule", lambda *given: cleared.append(given) or apply_rule(*given))
    return cleared


def test_a_morning_shows_the_forecast_and_the_day_before():
    env = be.parallel_env(two_units(), "make-whole", actions="strategy", days=4)
    first = named(env, env.reset()[0]["cheap"])
    assert first["net_demand"] == pytest.approx([-0.2, -0.8]) and first["pivotal"] == pytest.approx([-0.1])
    assert first["demand_summary"] == pytest.approx([-0.2, -0.5, -0.8, 0])
    assert (first["first_day"], first["days_left"], first["last_profit"]) == ([1], [1], [0])
    second = named(env, env.step({"cheap": be.Offer(withheld=20), "dear": 0})[0]["cheap"])
    assert np.sinh(second["last_prices"]) == pytest.approx([30 / 20 - 1, 10 / 20 - 1])
    assert np.sinh(second["last_profit"]) == pytest.approx([80 * 20 / (100 * 20)])
    assert second["last_output"] == pytest.approx([0.8, 0.6])
    assert second["last_offer"] == pytest.approx([0] * 6 + [0.2] + [0] * 3)
    assert (second["first_day"], second["days_left"], second["state"][0]) == ([0], [0.75], 1)


def test_an_observation_does_not_give_real_time_away():
    calm, stormy = (started(two_units(), noise=0.1, forecast_error=error) for error in (0, 0.3))
    assert np.array_equal(calm.state(), stormy.state())


@pytest.mark.parametrize("actions", SPACES)
def test_fields_state_and_info_keep_their_form(actions):
    env = be.parallel_env("six-node", "make-whole", actions=actions, days=2, noise=0.1)
    observations, infos = env.reset(0)
    keys = list(infos["g1"])
    for fields, vector in ((env.observation_fields, observations["g9"]), (env.state_fields, env.state())):
        assert np.array_equal(np.concatenate([vector[span] for span in fields.values()]), vector)
    while env.agents:
        observations, *_, infos = env.step({name: env.action_space(name).sample() for name in env.agents})
        assert env.state() in env.state_space and all(list(info) == keys for info in infos.values())
        assert {type(value) for info in infos.values() for value in info.values()} == {float}
        field = "last_prices" if actions in ("strategy", "bid") else "prices"
        everyones = env.state()[env.state_fields[field]].reshape(9, 2)
        assert everyones.tolist() == [named(env, seen)[field] for seen in observations.values()]


def test_an_observation_of_chosen_fields():
    whole, part = started(two_units()), started(two_units(), observe=["pivotal", "net_demand"])
    all_of_it = named(whole, whole.reset()[0]["dear"])
    assert part.reset()[0]["dear"].tolist() == all_of_it["pivotal"] + all_of_it["net_demand"]
    assert part.outlook("dear").observation.shape == part.observation_space("dear").shape == (3,)


def test_the_gain_is_measured_against_the_others_real_offers(clearings):
    env = started(two_units(), reward="gain")
    rewards = env.step({"cheap": be.Offer(withheld=20), "dear": "energy+50%"})[1]
    # Had it been honest, cheap would set the price at its cost. Dear sells 10 MW either way, at 45 or at 30.
    assert rewards == pytest.approx({"cheap": 80 * 35, "dear": 10 * 15}) and len(clearings) == 3


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_is_that_over_a_twin_that_is_honest(seed):
    options = {"seed": seed, "noise": 0.1, "forecast_error": 0.1, "outage_rate": 0.2, "firms": {"f": ["g7", "g8"]}}
    plain, gain = started("six-node", **options), started("six-node", reward="gain", **options)
    offers = {"g7": "energy+50%", "g9": "deviate", "g3": "self-commit"}
    actions = dict.fromkeys(plain.agents, 0) | offers
    while plain.agents:
        honest = {name: plain.fork().step(actions | {name: 0})[1][name] for name in offers}
        earned = plain.step(actions)[1]
        expected = dict.fromkeys(actions, 0) | {name: earned[name] - honest[name] for name in offers}
        assert gain.step(actions)[1] == pytest.approx(expected)


def test_the_gain_of_leaving_the_schedule_needs_no_clearing(clearings):
    env = started("six-node", actions="choice", reward="gain", days=1)
    gain = env.view("g9").deviation_gain
    assert env.step(dict.fromkeys(env.agents, 0) | {"g9": 1})[1]["g9"] == pytest.approx(gain) and gain > 0
    assert len(clearings) == 1


def test_one_seat_pays_for_no_other_gain(clearings):
    class Greedy:
        def offer(self, outlook):
            return "energy+50%"

    env = be.GeneratorEnv(two_units(), "make-whole", "cheap", Greedy(), actions="strategy", reward="gain", noise=0.01)
    for action, count in ((0, 1), ("fixed+100%", 2), ("withhold", 4)):  # it has no fixed costs to mark up
        env.reset(seed=count)
        assert (env.step(action)[1] > 0) == (action == "withhold") and len(clearings) == count


@pytest.mark.parametrize(("scale", "money"), [(400, 400), ("auto", 100 * 20)])
def test_scaled_rewards(scale, money):
    env = started(two_units(), reward_scale=scale)
    _, rewards, _, _, infos = env.step({"cheap": be.Offer(withheld=20), "dear": 0})
    assert (rewards["cheap"], infos["cheap"]["profit"], env.reward_scales["cheap"]) == (1600 / money, 1600, money)


def test_strategies_that_change_nothing_are_masked():
    env = started(two_units(available=[0, 0]))
    allowed = {name: set(np.array(env.strategies)[mask]) for name, mask in env.action_masks().items()}
    assert set(env.strategies) - allowed["dear"] == {"fixed+100%", "fixed-50%"}
    assert "truth" in allowed["cheap"] and not allowed["cheap"] & {"self-commit", "withhold", "self-commit+50%"}
    seat = be.GeneratorEnv(two_units(), "make-whole", actions="strategy", mask_in_observation=True)
    seen = seat.reset(seed=0)[0]
    assert seen in seat.observation_space and seen["action_mask"].tolist() == seat.action_masks().tolist()
    assert seat.action_masks().tolist() == env.action_masks()["dear"].tolist()


def test_masks_of_plans():
    held = two_units((90, 60, 50), initially_on=True, initial_periods=1, min_up=2, available=[100, 100, 0])
    assert started(held, actions="schedule").action_masks()["cheap"].tolist() == [0, 1, 1, 1, 1, 0]
    assert started(held, actions="choice").action_masks()["cheap"].tolist() == [1, 0, 1, 0]
    with pytest.raises(be.InputError, match="continuous"):
        started(held, actions="bid").action_masks()


@pytest.mark.parametrize(
    ("action", "plan"),
    [
        ((0, 0, 0), "00111000"),
        ((4, 0, 0), "01111000"),
        ((2, 0, 0), "00011000"),  # no later, because of its minimum up time
        ((1, 2, 0), "00011110"),
        ((0, 4, 0), "00110000"),
        ((0, 0, 1), "11111000"),
        ((0, 0, 2), "00011000"),
    ],
)
def test_shifts(action, plan):
    units = [unit("base", 100, 10, must_run=True), unit("mid", 20, 20, min_output=5, no_load_cost=50, min_up=2)]
    market = one_node([*units, unit("peak", 90, 50, must_run=True)], [50, 50, 110, 130, 130, 50, 50, 50])
    view = started(market, actions="schedule", shifts=2).view("mid")
    assert "".join(map(str, view.decode(np.array(action)).plan)) == plan
    signed = [(value - size * (value > size // 2)) / (size // 2) for value, size in zip(action, (5, 5, 3))]
    decision = started(market, actions="offer", shifts=2).view("mid").decode([*signed, 0.5, 0, 0])
    assert ("".join(map(str, decision.plan)), decision.markup.energy) == (plan, 0.5)


@pytest.mark.parametrize("seed", range(6))
def test_every_shift_of_a_feasible_plan_is_feasible(seed):
    scenario = random_market(seed, extras=True, shape=(2, 6))
    for generator, true in zip(scenario.generators, be.Market.of(scenario).units):
        plans = set(brute.feasible_plans(scenario, generator))
        for plan, action in product(plans, product((-2, 0, 1), (-1, 0, 2), (-1, 0, 1))):
            assert shifted(true, plan, [3, 1, 4, 1, 5, 9], *action) in plans


def test_noise_follows_an_assigned_generator():
    options = {"actions": "strategy", "days": 2, "noise": 0.2, "forecast_error": 0.1}
    seeded, assigned = (be.GeneratorEnv(two_units(), "make-whole", **options) for _ in range(2))
    assigned.reset(seed=1)
    assigned.np_random = np.random.default_rng()
    assigned.np_random.bit_generator.state = np.random.default_rng(7).bit_generator.state
    days = [[env.reset(seed=seed), env.step(0), env.step(0)] for env, seed in ((seeded, 7), (assigned, None))]
    assert data_equivalence(*days, exact=True)
    market = started(two_units(), **options)
    market.np_random = np.random.default_rng(7)
    assert np.array_equal(market.reset()[0]["dear"], days[0][0][0])


def test_offers_at_reset_and_a_misspelt_option():
    env = started(two_units(), actions="offer")
    env.reset(options={"offers": {"cheap": "withhold"}, "markups": {"dear": be.Markup(energy=0.5)}})
    assert env.outcome.prices["a"].tolist() == pytest.approx([45, 45])
    with pytest.warns(be.MarketWarning, match="no option 'markup'.*markups"):
        env.reset(options={"markup": {}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observe": ["net_demnd"]}, "net_demand"),
        ({"reward": "advantage"}, "gain"),
        ({"reward_scale": 0}, "reward_scale"),
        ({"shifts": 2}, "no meaning"),
        ({"actions": "bid", "mask_in_observation": True}, "no meaning"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(be.InputError, match=message):
        started(two_units(), **options)


@pytest.mark.thorough
def test_the_example_of_a_centralised_critic(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setattr("sys.argv", ["centralised_critic.py", "2"])
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "centralised_critic.py"))
    assert found["error"] < found["earned"].square().mean()  # which a critic that says 0 would have
