"""At scarcity prices HiGHS can end without a verdict, or call a feasible price program infeasible."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import bineq_env as be
from bineq_env.solver.evaluation import pricing
from bineq_env.solver.highs import interface as highs

# Minimise x + 2 y, with x + y = 3 and x <= 1.
PROGRAM = highs.Program(
    np.array([1.0, 2.0]),
    np.zeros(2),
    np.array([1.0, 9.0]),
    sparse.csc_array([[1.0, 1.0]]),
    np.full(1, 3.0),
    np.full(1, 3.0),
)


def undecided_unless(option, value):
    class Undecided(highspy.Highs):
        def getModelStatus(self):
            decided = self.getOptionValue(option)[1] == value
            return super().getModelStatus() if decided else highspy.HighsModelStatus.kUnknown

    return Undecided


@pytest.mark.parametrize("remedy", [("presolve", "off"), ("primal_feasibility_tolerance", 1e-5)])
def test_other_settings_are_tried_and_then_undone(monkeypatch, remedy):
    monkeypatch.setattr(highs, "_new_solver", undecided_unless(*remedy))
    solver = highs.Highs(PROGRAM)
    assert solver.solve().objective == approx(5)
    assert solver._highs.getOptionValue(remedy[0])[1] != remedy[1]


def test_no_verdict_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "_new_solver", undecided_unless("threads", 99))
    with pytest.raises(be.SolverError, match="Unknown"):
        highs.Highs(PROGRAM).solve()


def test_a_price_program_that_is_called_infeasible_is_solved_again(monkeypatch):
    class WrongAtFirst(highs.Highs):
        asked = False

        def solve(self, *arguments):
            solution, asked, self.asked = super().solve(*arguments), self.asked, True
            return solution if asked else replace(solution, status="infeasible", objective=np.inf)

    monkeypatch.setattr(pricing, "Highs", WrongAtFirst)
    assert be.clear("six-node").compensation == approx(85)


def test_a_price_program_that_fails_leaves_an_equilibrium_and_no_proof(monkeypatch):
    class Failing(highs.Highs):
        def solve(self, *arguments):
            raise be.SolverError("HiGHS ended with 'Unknown'.")

    monkeypatch.setattr(pricing, "Highs", Failing)
    outcome = be.clear("six-node", time_limit=1)
    assert be.audit("six-node", outcome).is_equilibrium
    assert outcome.status == "feasible" and outcome.objective < 2975 <= outcome.bound
