"""False offers for tests, in the product's terms and in those of the brute force."""

import numpy as np

import bineq_env as be
from bineq_env.data.offer import as_offered
from tests import brute


class Offered:
    """A generator with mark-ups by period, and periods in which it must run."""

    def __init__(self, generator, markups, duties):
        self._generator, self.markups, self.duties = generator, markups, duties

    def __getattr__(self, name):
        return getattr(self._generator, name)


def hourly_offers(scenario, seed):
    """Offers by name, the scenario for the brute force, and the costs that self-commitment takes off the operator."""
    random, offers, generators, waived = np.random.default_rng(seed), {}, [], 0.0
    for g in scenario.generators:
        markups = random.choice([-0.5, 0, 0, 0.25, 1], (scenario.periods, 2)).tolist()
        plans = brute.feasible_plans(scenario, g)
        duties = plans[random.integers(len(plans))] if random.random() < 0.6 else (0,) * scenario.periods
        generators.append(told := Offered(g, markups, duties))
        energy, no_load = zip(*markups)
        offers[g.name] = be.Offer(energy=energy, no_load=no_load, self_commit=duties)
        if any(duties):
            waived += brute.switching_cost(g, duties)
            waived -= sum(brute.period_profit(scenario, told, t, 0.0)[0] for t in np.flatnonzero(duties))
    return offers, scenario.model_copy(update={"generators": tuple(generators)}), waived


def random_offer(unit, random):
    """Any mixture of all that can be claimed, true to nothing."""
    periods = len(unit.available)
    choices = {
        "energy": random.choice([-0.5, 0, 0.3, 1], periods),
        "no_load": random.choice([-0.5, 0, 1]),
        "startup": random.choice([-0.5, 0, 1]),
        "self_commit": random.random(periods) < 0.25,
        "self_schedule": (random.random(periods) < 0.2) * random.choice([0.5, 1]) * unit.capacity,
        "withheld": (random.random(periods) < 0.3) * random.choice([0.2, 1]) * unit.capacity,
        "min_output": random.choice([0, 0.5, 1]) * unit.capacity,
        "min_up": random.integers(1, 6),
        "ramp": random.choice([0.2, 0.5, 1]) * unit.capacity,
    }
    return be.Offer(**{field: value for field, value in choices.items() if random.random() < 0.35})


def self_committing(market, seed):
    """With hourly mark-ups, and duties scattered over the day."""
    random, periods = np.random.default_rng(seed), market.periods
    offers = (be.Offer(energy=random.random(periods), self_commit=random.random(periods) < 0.15) for _ in market.units)
    return market.with_units(as_offered(unit, offer, market.price_floor) for unit, offer in zip(market.units, offers))


def played(scenario, rule="make-whole", offers=None, plans=None, seed=0, **options):
    """The settlement of one day."""
    env = be.parallel_env(scenario, rule, actions="bid", **{"effort": 1, "days": 1, **options})
    env.reset(seed)
    env.announce(offers or {})
    env.step({name: be.Decision(plan) for name, plan in (plans or {}).items()})
    return env.settlement
