import json
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import bineq_env as be
from bineq_agents import EquilibriumPlay
from tests.markets import one_node, random_market, unit

MENU = ["energy+50%", "fixed+100%", "self-commit"]
STEPS = {f"+{share:.0%}": {"energy": share} for share in (0.25, 0.5, 0.75, 1)}


def edgeworth():
    """Either can serve most of the demand, so each undercuts the other until selling the rest dearly pays more."""
    return one_node([unit("a", 70, 20), unit("b", 70, 21)], [100])


def whole_table(scenario, rule, strategies, **options):
    """Each profile's rewards, system cost and bill, through the environment's own action space."""
    env, table = be.parallel_env(scenario, rule, actions="strategy", strategies=strategies, effort=1, **options), {}
    for profile in product(range(len(env.strategies)), repeat=len(env.possible_agents)):
        env.reset(0)
        _, rewards, _, _, _ = env.step(dict(zip(env.agents, profile)))
        names = tuple(env.strategies[choice] for choice in profile)
        table[names] = np.array([*rewards.values(), env.settlement.system_cost, env.settlement.consumer_bill])
    return table, env.strategies


def gains(table, menu, mix):
    def mean(player, choice=None):
        moved = (p if choice is None else (*p[:player], choice, *p[player + 1 :]) for p in mix)
        return sum(chance * table[p][player] for p, chance in zip(moved, mix.values()))

    return [max(0, *(mean(i, s) - mean(i) for s in menu)) for i in range(len(next(iter(mix))))]


def check(result, table, menu):
    for solution in (*result.solutions, result.true_offers):
        mix = {tuple(names.values()): chance for names, chance in solution.mix}
        assert list(solution.gains.values()) == pytest.approx(gains(table, menu, mix), abs=1e-5)
        means = sum(chance * table[profile] for profile, chance in mix.items())
        assert [*solution.rewards.values(), solution.system_cost, solution.consumer_bill] == pytest.approx(
            means, abs=1e-5
        )
        for player, gain in solution.gains.items():
            assert result.replay(player, solution) == pytest.approx(gain, abs=1e-5)
    assert all(solution.is_equilibrium and solution.nash_conv < 0.05 for solution in result.solutions)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(1, 6))])
def test_it_agrees_with_the_whole_payoff_table(seed):
    scenario, rule = random_market(seed, shape=(3, 2)), ("make-whole", "binary-equilibrium", "convex-hull")[seed % 3]
    check(be.equilibrium(scenario, rule, strategies=MENU, workers=1), *whole_table(scenario, rule, MENU))


def test_a_market_with_no_pure_equilibrium():
    table, menu = whole_table(edgeworth(), "pay-as-bid", STEPS)
    assert all(max(gains(table, menu, {profile: 1})) > 1 for profile in table)
    result = be.equilibrium(edgeworth(), "pay-as-bid", strategies=STEPS, workers=1)
    check(result, table, menu)
    assert len(result.solution.mix) > 1 and len(result.solution.cycle) > 2 and "cycle" in result.warnings[0]


def test_the_spread_covers_both_equilibria_of_a_uniform_price():
    """One sets the price and the other sells all it has, and either can take either part."""
    result = be.equilibrium(edgeworth(), "make-whole", strategies=STEPS, starts=12, workers=1)
    assert result.spread["system_cost"] == (70 * 20 + 30 * 21, 30 * 20 + 70 * 21)
    assert result.spread["consumer_bill"] == (100 * 40, 100 * 42) and not result.gaps_could_explain
    assert (result.true_offers.consumer_bill, result.true_offers.nash_conv) == (2100, 30 * 20 - 70 + 30 * 21)
    assert result.assess({"a": {"truth": 0.5, "+100%": 0.5}}).consumer_bill == (2100 + 4000) / 2


def test_a_firm_is_one_player_and_others_may_stay_honest():
    market = one_node([unit("a", 60, 20), unit("b", 60, 20), unit("c", 200, 32)], [50])
    assert be.equilibrium(market, "make-whole", strategies=STEPS, starts=1).consumer_bill == 50 * 20
    owned = be.equilibrium(market, "make-whole", strategies=STEPS, firms={"ab": ["a", "b"]}, generators="a")
    assert (owned.strategies, owned.consumer_bill) == ({"ab": {"+50%": 1}}, 50 * 30)


def test_it_stops_and_resumes(tmp_path):
    file, ask = tmp_path / "payoffs.jsonl", {"strategies": STEPS, "workers": 1}
    whole = be.equilibrium(edgeworth(), "pay-as-bid", **ask)
    part = be.equilibrium(edgeworth(), "pay-as-bid", resume=file, on_progress=lambda played, *_: played > 3, **ask)
    assert not part.solution.is_equilibrium and "Stopped early" in part.warnings[0]
    file.write_bytes(file.read_bytes() + b"[[1, 2], [3.")
    calls = []
    rest = be.equilibrium(edgeworth(), "pay-as-bid", resume=file, on_progress=lambda *now: calls.append(now), **ask)
    assert rest.to_dict() == whole.to_dict() and len(calls) == whole.to_dict()["profiles"] - 4
    with pytest.raises(be.InputError, match="another game"):
        be.equilibrium(edgeworth(), "make-whole", resume=file, **ask)
    (other := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(be.InputError, match="something else"):
        be.equilibrium(edgeworth(), "make-whole", resume=other, **ask)
    assert other.read_text() == "mine"


def test_the_agent_plays_a_result_or_finds_its_own(tmp_path):
    result = be.equilibrium(edgeworth(), "pay-as-bid", strategies=STEPS, workers=1)
    be.save_results(result, tmp_path / "found.json")
    be.save_results(result, tmp_path / "found.xlsx")
    days = be.simulate(edgeworth(), "pay-as-bid", EquilibriumPlay.load(tmp_path / "found.json"), days=300).days
    bills = {round(result.assess(names).consumer_bill, 4) for names, _ in result.solution.mix}
    assert set(days.consumer_bill.round(4)) == bills
    assert days.consumer_bill.mean() == pytest.approx(result.consumer_bill, rel=0.03)
    own = be.simulate(edgeworth(), "make-whole", EquilibriumPlay, strategies=STEPS)
    assert own.days.consumer_bill[1] in (4000, 4200)
    with pytest.raises(be.InputError, match="lacks"):
        be.simulate("six-node", "make-whole", EquilibriumPlay(result))


def test_wrong_questions():
    for options, message in (({"start": 2}, "starts"), ({"strategies": ["selfcommit"]}, "self-commit")):
        with pytest.raises(be.InputError, match=message):
            be.equilibrium("six-node", **options)


@pytest.mark.thorough
def test_workers_and_a_cluster_give_the_same_result(tmp_path, cluster):
    be.save_scenario(edgeworth(), tmp_path / "market.json")
    alone = be.equilibrium(edgeworth(), "pay-as-bid", workers=1).to_dict()
    command = [sys.executable, "-m", "bineq_env", "equilibrium", tmp_path / "market.json", "--rule", "pay-as-bid"]
    printed = subprocess.run([*command, "--workers", "2", "--json"], capture_output=True, check=True).stdout
    assert json.loads(printed) == alone
    assert be.equilibrium(edgeworth(), "pay-as-bid", scheduler=cluster[0]).to_dict() == alone
