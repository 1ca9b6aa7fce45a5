"""Proofs survive the solver's tolerances, and a stopped search claims no more than it knows."""

import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import NoEquilibriumError
from bineq_env.games import certificates, master, search, solving, tree
from bineq_env.solver.highs.interface import Highs, Solution
from tests.games.classics import example, matching_pennies, two_plants


def stop_after(monkeypatch, solves):
    """A clock that gains 100 s before each master solve, and leaves the tree none. Returns the limit for `solves`."""
    clock = SimpleNamespace(monotonic=itertools.count(0, 100).__next__)
    monkeypatch.setattr(master, "time", clock)
    monkeypatch.setattr(tree, "time", SimpleNamespace(monotonic=lambda: math.inf))
    monkeypatch.setattr(solving, "time", clock)
    return 100 * solves + 50


def test_running_out_of_time_proves_nothing():
    with pytest.raises(NoEquilibriumError, match="One may exist") as raised:
        games.solve(matching_pennies(), budget=0, time_limit=0)
    assert not raised.value.proven
    assert not games.rank(matching_pennies(), budget=0, time_limit=0).complete


def test_a_stopped_search_returns_an_equilibrium_and_a_true_bound(monkeypatch):
    game, _ = example("gas_market")["build"]()
    outcome = games.solve(game, time_limit=stop_after(monkeypatch, 1))
    assert outcome.status == "feasible"
    assert outcome.objective - 1e-6 <= 5157.5 < outcome.bound < 6000
    assert games.audit(game, outcome).is_equilibrium


def test_a_stopped_listing_is_not_complete(monkeypatch):
    listing = games.rank(matching_pennies(), time_limit=stop_after(monkeypatch, 4))
    assert (len(listing), listing.complete) == (2, False)


def test_the_best_k_are_the_head_of_the_list():
    listing = games.rank(matching_pennies((3, 5)), 3)
    assert (listing.table["compensation"].tolist(), listing.complete) == (approx([6, 6, 10]), False)
    assert games.rank(matching_pennies(), 5).complete


def test_nearly_whole_binaries_do_not_reach_the_result(monkeypatch):
    leaks = []

    class Sloppy(Highs):
        def __init__(self, program, options):
            super().__init__(program, {**options, "mip_feasibility_tolerance": 1e-3, "presolve": "off"})
            self.is_master = program.integer is not None

        def solve(self, *arguments):
            solution = super().solve(*arguments)
            leaks.append(self.is_master and solution.objective < 3849)
            return solution

    monkeypatch.setattr(master, "Highs", Sloppy)
    outcome = games.solve(two_plants(cap=1e6))
    assert any(leaks)
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", approx(3850), approx(3850))


def test_a_master_that_is_stopped_keeps_its_bound(monkeypatch):
    class Stopped(Highs):
        def solve(self, *arguments):
            solution = super().solve(*arguments)
            return replace(solution, status="stopped", bound=solution.bound / 2) if arguments else solution

    monkeypatch.setattr(master, "Highs", Stopped)
    outcome = games.solve(two_plants(), time_limit=stop_after(monkeypatch, 1))
    assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", approx(3850), approx(1925))


def test_a_large_game_starts_from_the_planners_profile(monkeypatch):
    # The limit ends before the first master solve. The paper gives 3100 - 135 for the welfare optimum.
    game, _ = example("six_node_game")["build"]()
    outcome = games.solve(game, time_limit=stop_after(monkeypatch, 2))
    assert (outcome.status, outcome.objective) == ("feasible", approx(2965))
    assert outcome.bound >= 2975


INFEASIBLE = Solution("infeasible", np.inf, np.inf, np.empty(0), np.empty(0))


def lying(monkeypatch, lie, both=False):
    """Pass the answers of the first master, or of both, through `lie`."""

    class Liar(Highs):
        def __init__(self, program, options):
            super().__init__(program, options)
            self.lies = both or "random_seed" not in options

        def solve(self, *arguments):
            return lie(super().solve(*arguments)) if self.lies else super().solve(*arguments)

    monkeypatch.setattr(master, "Highs", Liar)


@pytest.mark.parametrize("lie", [lambda _: INFEASIBLE, lambda solution: replace(solution, bound=1e9)])
def test_a_false_claim_of_both_masters_is_dropped_and_the_tree_proves_the_answer(monkeypatch, lie):
    lying(monkeypatch, lie, both=True)
    outcome = games.solve(two_plants())
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", approx(3850), approx(3850))
    assert "was dropped" in outcome.warnings[0]


def test_without_the_tree_a_refuted_master_leaves_no_proof(monkeypatch):
    monkeypatch.setattr(search, "_TREE_STEPS", 0)
    assert games.solve(two_plants()).warnings == ()
    lying(monkeypatch, lambda _: INFEASIBLE)
    outcome = games.solve(two_plants())
    assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", approx(3850), -np.inf)
    assert "was dropped" in outcome.warnings[0]


def test_a_later_outcome_takes_away_the_bound_that_it_beats(monkeypatch):
    def worst_first(self):
        found = [self.pool.settle(np.array(pattern, dtype=float)) for pattern in np.ndindex(2, 2)]
        worst = max((c for c in found if c.values is not None), key=lambda c: c.objective, default=None)
        return search.Result(worst, worst.objective if worst else np.inf, proven=True, refuted=False)

    monkeypatch.setattr(search.Search, "best", worst_first)
    listing = games.rank(matching_pennies((3, 5)))
    assert [o.objective for o in listing] == approx([6, 6, 10, 10]) and not listing.complete
    assert [(o.status, o.bound, len(o.warnings)) for o in listing][2:] == [("feasible", -np.inf, 1)] * 2


def test_an_lp_that_is_called_infeasible_proves_nothing(monkeypatch):
    monkeypatch.setattr(certificates, "Highs", type("Liar", (Highs,), {"solve": lambda self: INFEASIBLE}))
    game = games.Game()
    player = game.player("p")
    player.maximize(player.binary("x"))
    monkeypatch.setattr("bineq_env.games.program.limit_prices", lambda *_: None)
    with pytest.raises(NoEquilibriumError, match="One may exist") as raised:
        games.solve(game)
    assert not raised.value.proven
