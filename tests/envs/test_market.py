import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.data.cache import BoundedCache
from bineq_env.envs.noise import with_noise
from tests.markets import one_node, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


def started(*arguments, **options):
    env = be.parallel_env(*arguments, **options)
    env.reset(seed=0)
    return env


def follow(env, **changes):
    return env.step({name: be.Decision(env.view(name).schedule) for name in env.agents} | changes)


def test_under_make_whole_g9_deviates_and_earns_95(six_node):
    day = be.simulate(six_node, "make-whole", "best-response").to_dict()["days"][0]
    assert (day["deviators"], day["rewards"]["g9"], day["max_deviation_gain"]) == (["g9"], 95, 95)


def test_under_the_binary_equilibrium_no_deviation_pays_in_200_noisy_days(six_node):
    env, random, schedules = started(six_node, days=200, noise=0.15), np.random.default_rng(0), set()
    while env.agents:
        followed = env.preview({}).earnings
        tried = env.preview(dict(zip(env.agents, random.integers(2, size=(9, 2))))).earnings
        assert all(tried[name].reward <= followed[name].reward + 1e-4 for name in followed)
        schedules.add(tuple(earned.plan for earned in followed.values()))
        infos = env.step({name: env.view(name).best_response for name in env.agents})[4]
        assert all(info["deviated"] == 0 and info["is_equilibrium"] == 1 for info in infos.values())
    assert len(schedules) > 3


def test_the_next_day_starts_where_the_last_one_ended():
    units = [unit("base", 50, 10, min_output=1), unit("peak", 50, 40, min_output=10, min_up=3, startup_cost=70)]
    scenario = one_node(units, [40, 90, 40, 40, 40, 40], periods=2, days=3)
    table = be.simulate(scenario, "make-whole", "follow").generators.query("generator == 'peak'")
    assert table.commitment.tolist() == ["01", "11", "00"]
    table = be.simulate(scenario, "make-whole", "follow", carry_over=False, days=4).generators.query(
        "generator == 'peak'"
    )
    assert table.commitment.tolist() == ["01", "00", "00", "01"]


def test_what_carries_over_is_what_really_ran():
    tiers = [{"time_off": 3, "cost": 500}]
    units = [unit("g", 100, 10, min_output=10, ramp_up=20, startup_ramp=30, startup_cost=50, startup_tiers=tiers)]
    env = started(one_node([*units, unit("backup", 100, 50)], [95, 95]), "make-whole", days=4)
    assert env.outcome.dispatch["g"].tolist() == [30, 50] and env.outcome.generators.cost["g"] == 800 + 500
    follow(env)
    assert env.outcome.dispatch["g"].tolist() == [70, 90]
    follow(env, g=[0, 0])
    assert env.outcome.dispatch["g"].tolist() == [30, 50] and env.outcome.generators.cost["g"] == 800 + 50


def test_a_switch_waits_until_it_is_allowed():
    env = started(one_node([unit("g", 50, 10, min_up=3, min_down=2)], [30] * 7))
    info = env.step({"g": [1, 0, 0, 0, 1, 1, 0]})[4]["g"]
    assert env.settlement.earnings["g"].plan == (1, 1, 1, 0, 0, 1, 1) and info["repaired"] == 1


def test_choices(six_node):
    view = started(six_node, "make-whole", actions="choice").view("g9")
    assert [view.decode(choice).plan for choice in (0, np.int64(1), 2, np.array(3))] == [(0, 0), (1, 1), (0, 0), (1, 1)]


def test_offers_move_tomorrows_clearing_and_rewards_use_true_costs():
    units = [unit("g", 100, 20, no_load_cost=100, startup_cost=40), unit("rival", 100, 90)]
    env = started(one_node(units, [50], 200), "make-whole", actions="offer", days=3, carry_over=False, offer_cap=28)
    assert follow(env, g=np.array([1, 0.25, 0.5, -1]))[1]["g"] == 0
    assert (env.outcome.prices.iloc[0, 0], env.outcome.compensation) == approx((25, 150 + 20))
    _, rewards, _, _, infos = follow(env, g=np.array([1, 1, 0, 0]))
    assert rewards["g"] == approx(50 * 5 - 140 + 170)
    assert env.settlement.welfare == approx(50 * 180 - 140)
    # At a price of 25 and its true cost it would rather make 100 MW.
    assert (infos["g"]["offered_deviation_gain"], infos["g"]["deviation_gain"]) == approx((0, 360 - 280))
    assert env.outcome.prices.iloc[0, 0] == approx(28)


def test_offers_for_the_first_day(six_node):
    env = be.parallel_env(six_node, "make-whole", actions="offer")
    env.reset(options={"markups": {"g9": be.Markup(energy=-0.5)}})
    assert env.view("g9").schedule == (1, 1) and env.view("g9").unit.blocks == ((50, 14),)


def test_a_firm_shares_one_reward(six_node):
    env = started(six_node, "make-whole", firms={"south": ["g7", "g8"]})
    assert env.view("g7").anticipate([1, 1]) == approx(690 + 680)
    rewards = follow(env)[1]
    assert (rewards["g7"], rewards["g8"], rewards["g6"]) == approx((1370, 1370, 200))


def test_observations_tell_nothing_of_a_rivals_costs_beyond_prices(six_node):
    dearer = [g.replace(startup_cost=9999) if g.name == "g1" else g for g in six_node.generators]
    ours, theirs = (be.parallel_env(s).reset()[0] for s in (six_node, six_node.replace(generators=dearer)))
    assert np.array_equal(ours["g9"], theirs["g9"]) and not np.array_equal(ours["g1"], theirs["g1"])
    assert ours["g9"].shape == (3 * 2 + 13,) and ours["g9"][2:6].tolist() == approx([1, 1, 1, 0.5], abs=0.2)


def test_rules_and_agents_face_the_same_noise(six_node):
    first, second = started(six_node, days=3, noise=0.2), started(six_node, "uncompensated", days=3, noise=0.2)
    before = first.outcome.market.loads.upper
    follow(first), follow(second, g1=[1, 1])
    assert np.array_equal(first.outcome.market.loads.upper, second.outcome.market.loads.upper)
    assert not np.array_equal(first.outcome.market.loads.upper, before)


def test_noise_has_the_stated_size_and_a_pool_repeats(six_node):
    market = be.Market.of(six_node)
    factors = np.array([with_noise(market, 0.2, draw).loads.upper / market.loads.upper for draw in range(2000)])
    assert (factors.mean(), factors.std()) == approx((1, 0.2), abs=0.01)
    days = be.simulate(six_node, "make-whole", "follow", days=30, noise=0.2, noise_pool=3, carry_over=False).days
    assert days.welfare.nunique() == 3


def test_a_fork_is_independent(six_node):
    env = started(six_node, "make-whole", days=3, noise=0.1)
    twin = env.fork()
    rewards = [follow(twin)[1] for _ in range(3)]
    assert env.day == 1 and [follow(env)[1] for _ in range(3)] == rewards


def test_the_cache_keeps_only_what_was_used_last():
    cache, made = BoundedCache(2), []
    for key in "abacab":
        cache.get(key, made.append, key)
    assert made == list("abcb") and len(cache) == 2


def test_text_rendering(six_node, capsys):
    env = started(six_node, "make-whole", render_mode="ansi", days=2)
    assert "Day 1 of 2" in env.render() and "announced" in env.render()
    follow(env, g9=[1, 1])
    assert "Day 1 of 2" in env.render() and "welfare 1,375.00" in env.render()
    assert next(line for line in env.render().splitlines() if line.startswith("g9")).split()[1::4] == ["++", "deviated"]
    follow(started(six_node, render_mode="human"))
    assert "settled" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"setlement": "ex-post"}, "Did you mean 'settlement'"),
        ({"settlement": "expost"}, "settlement is 'expost'"),
        ({"days": 0}, "at least 1"),
        ({"seed": 1}, "Pass it to `reset`"),
        ({"firms": {"x": ["g10"]}}, "no generator 'g10'"),
        ({"firms": {"x": ["g1"], "y": ["g1"]}}, "more than once"),
        ({"render_mode": "text"}, "render_mode"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(be.InputError, match=message):
        be.parallel_env(**options)


@pytest.mark.parametrize(
    ("actions", "action"),
    [
        *(
            ("schedule", action)
            for action in ([1], [0, 2], [0.5, 1], None, "11", [[1], [1]], be.Decision([1, 1], (0.1, 0, 0)))
        ),
        *(("choice", action) for action in (4, -1, 0.5, [0, 1])),
        *(("offer", action) for action in ([0] * 4, [np.nan] * 5, "x", be.Decision([1, 1], (2, 0, 0)))),
    ],
)
def test_a_bad_action_names_its_agent_and_changes_nothing(six_node, actions, action):
    env = started(six_node, actions=actions, days=2)
    with pytest.raises(be.InputError, match="g9"):
        follow(env, g9=action)
    assert env.day == 1 and follow(env)[1]["g9"] == 0


def test_steps_out_of_turn(six_node):
    env = be.parallel_env(six_node)
    with pytest.raises(be.InputError, match="reset"):
        env.step({})
    env.reset()
    with pytest.raises(be.InputError, match="nothing for g2"):
        env.step({"g1": [0, 0]})
    follow(env)
    with pytest.raises(be.InputError, match="episode is over"):
        env.step({})


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ("folow", "Did you mean 'follow'"),
        ("g0=random", "g0"),
        ("follow,random", "two agents"),
        ("follow@x", "nothing to load"),
    ],
)
def test_bad_seating(six_node, agents, message):
    with pytest.raises(be.InputError, match=message):
        be.simulate(six_node, agents=agents)
