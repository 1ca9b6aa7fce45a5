"""Proofs survive the solver's tolerances, and a stopped search claims no more than it knows."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import NoEquilibriumError
from bineq_env.games import search, solving
from bineq_env.solver.highs.interface import Highs
from tests.games.classics import example, matching_pennies, two_plants


def stop_after(monkeypatch, solves):
    """A clock that gains 100 s before each master solve. Returns the time limit that allows `solves` of them."""
    clock = SimpleNamespace(monotonic=itertools.count(0, 100).__next__)
    monkeypatch.setattr(search, "time", clock)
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
    listing = games.rank(matching_pennies(), time_limit=stop_after(monkeypatch, 2))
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

    monkeypatch.setattr(search, "Highs", Sloppy)
    outcome = games.solve(two_plants(cap=1e6))
    assert any(leaks)
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", approx(3850), approx(3850))


def test_a_master_that_is_stopped_keeps_its_bound(monkeypatch):
    class Stopped(Highs):
        def solve(self, *arguments):
            solution = super().solve(*arguments)
            return replace(solution, status="stopped", bound=solution.bound / 2) if arguments else solution

    monkeypatch.setattr(search, "Highs", Stopped)
    outcome = games.solve(two_plants(), time_limit=stop_after(monkeypatch, 1))
    assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", approx(3850), approx(1925))


def test_a_large_game_starts_from_the_planners_profile(monkeypatch):
    # The limit ends before the first master solve. The paper gives 3100 - 135 for the welfare optimum.
    game, _ = example("six_node_game")["build"]()
    outcome = games.solve(game, time_limit=stop_after(monkeypatch, 2))
    assert (outcome.status, outcome.objective) == ("feasible", approx(2965))
    assert outcome.bound >= 2975
