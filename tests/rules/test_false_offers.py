"""The parts of a rule, where offers vary by the hour, self-commit or misstate limits."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.data.offer import as_offered
from tests.markets import FEATURES, market_with, one_node, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
STRICT = {"mitigation": True, "conduct_share": 0.1, "impact_share": 0.1}


def offering(scenario, **offers):
    truth = be.Market.of(scenario)
    pairs = [(u, offers.get(u.name, be.Offer())) for u in truth.units]
    units = tuple(as_offered(u, offer, truth.price_floor) for u, offer in pairs)
    references = tuple(as_offered(u, offer.at_true_costs(), truth.price_floor) for u, offer in pairs)
    return replace(truth, units=units, references=references)


def peak():
    peaker = unit("peaker", 50, 20, min_output=10, startup_cost=300, shutdown_cost=70)
    return one_node([unit("base", 50, 5), peaker], [30, 80, 80, 5])


def test_one_dear_hour_fails_the_conduct_test_and_is_refunded_at_its_own_cost():
    market = offering(peak(), peaker=be.Offer(energy=[0, 0, 4, 0]))
    assert be.clear(market, "payments=losses-by-period").compensation == 370
    assert be.clear(market, "pay-as-bid").consumer_bill == approx(135 * 5 + 30 * 20 + 30 * 100 + 370)
    outcome = be.clear(market, "make-whole", mitigation=True)
    assert (outcome.mitigated, outcome.prices["a"][3]) == (("peaker",), 20)


def test_no_period_refunds_the_start_or_stop_of_a_self_commitment():
    market = offering(peak(), peaker=be.Offer(self_commit=[0, 1, 1, 0]))
    assert be.clear(market, "payments=losses-by-period").compensation == 0


def test_a_mitigated_unit_keeps_its_self_commitment():
    outcome = be.clear(offering(peak(), peaker=be.Offer(energy=4, self_commit=[1, 0, 0, 0])), "make-whole", **STRICT)
    assert (outcome.mitigated, outcome.commitment["peaker"].tolist()) == (("peaker",), [1, 1, 1, 0])


def test_a_late_self_commitment_stands_although_an_outage_follows():
    slow = unit("slow", 50, 20, min_output=10, min_up=3, available=[50, 50, 0, 0])
    scenario = one_node([unit("base", 50, 5), slow], [30] * 4, periods=2, days=2)
    outcome = be.clear(offering(scenario, slow=be.Offer(self_commit=[0, 1])), "lost-opportunity", lookahead=2)
    assert outcome.dispatch["slow"].tolist() == [0, 10]


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 10), marks=pytest.mark.sweep)])
def test_the_new_parts_pass_their_audits(seeds):
    for seed in seeds:
        scenario = market_with(FEATURES[: seed % 5], seed, seed % 3 == 1, extras=seed % 2 == 1, shape=(3, 4))
        random = np.random.default_rng(seed)
        market = offering(
            scenario,
            u0=be.Offer(energy=random.choice([0, 0.5, 4], 4), startup=1, self_commit=random.random(4) < 0.4),
            u1=be.Offer(no_load=random.choice([-0.5, 4], 4), self_schedule=random.choice([0, 0, 15], 4), min_up=2),
        )
        for rule in ("aic", "prices=fast-start,payments=losses-by-period", "pay-as-bid", "lost-opportunity"):
            assert be.clear(market, rule, **STRICT).audit.passed
            assert be.clear(market, rule, lookahead=3).audit.passed
        assert be.clear(market, "vcg").audit.passed
