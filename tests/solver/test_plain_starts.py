"""A little effort on a market with ramps or storage must not give a far worse answer than on its plain twin."""

import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods.plain_starts import _with_storage_fixed
from tests.markets import two_hours_with_storage


@pytest.mark.parametrize("seed", [1, 2])
def test_a_ramp_on_an_idle_unit_costs_nothing_even_with_little_effort(seed):
    """The table form proves the optimum without the ramp. A ramp only lowers what the idle unit could have earned."""
    env = be.parallel_env("five-plants", "make-whole", actions="strategy", noise=0.05, carry_over=False)
    env.reset(seed)
    for _ in range(6):  # to Sunday, when the best welfare needs the most compensation
        env.step(dict.fromkeys(env.agents, 0))
    offer = be.Offer(no_load=-0.5)
    plain = be.clear(env.announce({"steam": offer}).market, method="table")
    assert plain.status == "optimal" and not plain.commitment["steam"].any()

    ramped = env.announce({"steam": offer.replace(ramp=50)}).market
    assert not ramped.is_plain
    assert be.clear(ramped, effort=0.05).objective >= plain.objective - 0.01


def test_fixed_storage_leaves_a_plain_market_with_the_same_dispatch():
    outcome = be.clear(two_hours_with_storage(), "make-whole")
    dispatch = outcome._clearing.dispatch
    assert dispatch.charge.any() and dispatch.discharge.any()
    fixed = _with_storage_fixed(outcome.market, dispatch)
    assert fixed.is_plain
    assert Evaluator(fixed, Goal())(dispatch.commitment).clearing.dispatch.output == approx(dispatch.output)
