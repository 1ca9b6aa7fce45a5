import json

import numpy as np
import pytest

import bineq_env as be
from bineq_agents import Bandit, FictitiousPlay, QLearning, RothErev
from bineq_env.cli import main
from tests.markets import one_node, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
LEARNERS = (QLearning, Bandit, RothErev, FictitiousPlay)


def play(env, agents, seed=0):
    """Days x agents of rewards."""
    env.reset(seed)
    rewards = []
    while env.agents:
        views = {name: env.view(name) for name in env.agents}
        actions = {name: agents[name].act(view) if name in agents else view.schedule for name, view in views.items()}
        earned = env.step({n: a if n in agents else be.Decision(a) for n, a in actions.items()})[1]
        for name, agent in agents.items():
            agent.learn(views[name], actions[name], earned[name], env.view(name) if env.agents else None)
        rewards.append([earned[name] for name in agents])
    return np.array(rewards)


def repeated(scenario="six-node", rule="make-whole", days=700, **options):
    return be.parallel_env(scenario, rule, days=days, carry_over=False, **options)


def tempted(scale=1.0, periods=1):
    """The block is left off, and gains 10 x 50 a period by running."""
    units = [unit("flexible", 100, 20 * scale), unit("block", 50, 10 * scale, min_output=50)]
    return one_node(units, [40] * periods, 50 * scale, price_cap=100 * scale, price_floor=-100 * scale)


@pytest.mark.parametrize("kind", LEARNERS)
def test_g9_learns_the_95_under_make_whole(kind):
    assert play(repeated(), {"g9": kind()})[-100:].mean() >= (0.9 if kind is QLearning else 0.8) * 95


@pytest.mark.parametrize("kind", LEARNERS)
def test_g9_learns_to_follow_the_binary_equilibrium(kind):
    rewards = play(repeated(rule="binary-equilibrium"), {"g9": kind()})
    assert rewards.max() == 0  # its profit of -5, and 5 of compensation
    assert rewards[-100:].mean() > -10


@pytest.mark.parametrize("kind", LEARNERS)
def test_the_scale_of_money_changes_nothing(kind):
    small, large = (play(repeated(tempted(scale), days=60), {"block": kind()}) / scale for scale in (2**-7, 2**10))
    assert small == pytest.approx(large, abs=1e-3) and small.max() == 500


@pytest.mark.parametrize("kind", LEARNERS)
def test_a_day_of_24_periods(kind):
    assert play(repeated(tempted(periods=24), days=300), {"block": kind()})[-50:].mean() > 0.8 * 24 * 500


@pytest.mark.parametrize("kind", [QLearning, Bandit, RothErev])
def test_runs_repeat_with_their_seed(kind):
    env = repeated(days=60)
    first, again, other = (play(env, {"g9": kind()}, seed).tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("kind", [QLearning, Bandit, RothErev])
def test_offers_are_learnt(kind):
    # On the menu, energy +25% pays 100 and the cap of +100% pays 400. The rival is dearer still.
    market = one_node([unit("cheap", 100, 10), unit("dear", 100, 25)], [40], 50)
    agent = kind(moves=["follow"])
    assert play(repeated(market, days=500, actions="offer"), {"cheap": agent})[-50:].mean() > 300
    assert agent.actions == "offer"


def test_q_learning_looks_ahead():
    # Starting costs 600 and gains 500 a day, so it only pays over several days.
    market = one_node([unit("flexible", 100, 20), unit("block", 50, 10, min_output=50, startup_cost=600)], [40], 50)
    env = be.parallel_env(market, "make-whole", days=20)

    def learnt(discount):
        agent = QLearning(discount=discount)
        for seed in range(15):
            play(env, {"block": agent}, seed)
        agent.settings.learning = False
        return play(env, {"block": agent}).sum()

    assert (learnt(0.0), learnt(0.8)) == (0, 20 * 500 - 600)


def test_the_regret_of_the_bandit_falls():
    regret = 95 - play(repeated(days=1600), {"g9": Bandit()})[:, 0]
    assert regret.mean() < 0.7 * regret[:400].mean() < 0.7**2 * regret[:100].mean()


def test_roth_erev_follows_its_formula():
    agent, env = RothErev(moves=["0", "1"], recency=0.1, experimentation=0.2), repeated(tempted(), days=30)
    expected, seen = np.ones(2), set()
    for reward in play(env, {"block": agent})[:, 0]:
        seen.add(reward)
        if len(seen) == 2:
            expected = 0.9 * expected + (reward == 500) * np.array([0.2, 0.8])
    assert list(agent.probabilities.values()) == pytest.approx(expected / expected.sum())


def test_fictitious_play_answers_what_the_others_did():
    env = repeated(days=12, settlement="ex-post", rule="uncompensated")
    plans = {"00": (0, 0), "01": (0, 1), "10": (1, 0), "11": (1, 1)}
    agent, totals, random = (
        FictitiousPlay(moves=list(plans)),
        dict.fromkeys(plans.values(), 0.0),
        np.random.default_rng(0),
    )
    env.reset(0)
    played = set()
    while env.agents:
        view = env.view("g9")
        others = {name: env.view(name).schedule for name in env.agents} | {
            "g5": (0, 0),
            "g6": random.integers(2, size=2),
        }
        decision = agent.act(view)
        if view.day > 1:
            assert totals[decision.plan] == pytest.approx(max(totals.values()))
        for plan in totals:
            totals[plan] += env.preview(others | {"g9": plan}).earnings["g9"].reward
        with pytest.raises(be.InputError, match="not settled yet"):
            view.hindsight((0, 0))
        agent.learn(view, decision, env.step(others | {"g9": decision})[1]["g9"], None)
        played.add(decision.plan)
    assert len(played) > 1


@pytest.mark.parametrize("kind", LEARNERS)
def test_a_loaded_learner_goes_on_as_the_saved_one(kind, tmp_path):
    env, agent = repeated(tempted(periods=2), days=40, actions="offer"), kind()
    play(env, {"block": agent})
    agent.save(tmp_path / "new" / "a.json")
    loaded, frozen = kind.load(tmp_path / "new" / "a.json"), kind.load(tmp_path / "new" / "a.json", learning=False)
    before = frozen.memory.model_dump()
    assert play(env, {"block": loaded}, 1).tolist() == play(env, {"block": agent}, 1).tolist()
    play(env, {"block": frozen})
    assert loaded.memory == agent.memory != frozen.memory and frozen.memory.model_dump() == before


def test_the_command_line_mixes_saves_and_loads(tmp_path, capsys):
    def simulate(agents, *more):
        with pytest.raises(SystemExit) as stop:
            main(
                ["simulate", "six-node", "--rule", "make-whole", "--no-carry-over", "--json", "--agents", agents, *more]
            )
        assert stop.value.code == 0
        return json.loads(capsys.readouterr().out)

    mixed = "follow,g1=bandit,g2=roth-erev,g3=fictitious-play,g7=anticipating,g9=q-learning"
    simulate(mixed, "--days", "300", "--save-agents", str(tmp_path))
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["g1", "g2", "g3", "g9"]
    days = simulate(f"g9=q-learning@{tmp_path / 'g9.json'}", "--days", "20")["days"]
    assert sum(day["rewards"]["g9"] == 95 for day in days) >= 17


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    agent, path = QLearning(), tmp_path_factory.mktemp("agents") / "a.json"
    play(repeated(days=8), {"g9": agent})
    agent.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows(saved, tmp_path, encoding):
    (tmp_path / "b.json").write_text(saved.read_text(), encoding, newline="\r\n")
    assert QLearning.load(tmp_path / "b.json").memory == QLearning.load(saved).memory


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "format is 2"),
        ('"kind": "agent"', '"kind": "outcome"', "not a saved agent"),
        ('"q-learning"', '"bandit"', "agent is 'bandit'"),
        ('"discount": 0.8', '"discount": 1', "discount: should be less than 1"),
        ('"discount"', '"discuont"', "discuont: is not known"),
        ('"discount": 0.8', '"step": 0.8', "'step' appears twice"),
        ('"memory"', '"memories"', "memories is not a known field"),
        ("95.0", "NaN", "finite"),
        ('"follow",', "", "one entry for each"),
        ('"follow"', '"flee"', "is no move"),
        ("{", "", "line 2: is not JSON"),
    ],
)
def test_a_damaged_file(saved, tmp_path, old, new, message):
    assert old in saved.read_text()
    (tmp_path / "b.json").write_text(saved.read_text().replace(old, new, 1))
    with pytest.raises(be.InputError, match=rf"b\.json.*{message}"):
        QLearning.load(tmp_path / "b.json")


def test_other_mistakes(saved, tmp_path):
    with pytest.raises(be.InputError, match="cannot be read"):
        QLearning.load(tmp_path / "absent.json")
    with pytest.raises(be.InputError, match="not a file that can be replaced"):
        QLearning().save(tmp_path)
    with pytest.raises(be.InputError, match="depends on `moves`"):
        QLearning.load(saved, moves=["follow"])
    with pytest.raises(be.InputError, match="the day has 24 periods"):
        be.simulate(tempted(periods=24), "make-whole", f"block=q-learning@{saved}")
    with pytest.raises(be.InputError, match="speed: is not known"):
        Bandit(speed=1)
