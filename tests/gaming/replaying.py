"""Best gains found the slow way: one episode of the plain environment for every alternative."""

from itertools import product

import bineq_env as be


class Replayer:
    def __init__(self, scenario, rule, days=1, seed=0, **options):
        self.env, self.seed = be.parallel_env(scenario, rule, days=days, **options), seed
        self.names = self.env.possible_agents
        self.plans = list(product((0, 1), repeat=self.env.scenario.periods))

    def episode(self, members, plans=(), markups=None):
        """`plans` has a joint plan for each of the last days, and `markups` are for the first."""
        env, total = self.env, 0.0
        env.reset(self.seed, {"markups": markups or {}})
        for joint in [()] * (env.days - len(plans)) + list(plans):
            actions = {name: env.view(name).schedule for name in self.names} | dict(zip(members, joint))
            infos = env.step({name: be.Decision(plan) for name, plan in actions.items()})[4]
            total += sum(infos[n]["profit"] + infos[n]["compensation"] - infos[n]["penalty"] for n in members)
        return total

    def self_scheduling(self, members, days=1):
        joints = list(product(self.plans, repeat=len(members)))
        return max(self.episode(members, plans) for plans in product(joints, repeat=days)) - self.episode(members)

    def offering(self, members, grid, self_schedule=False):
        plans = [[joint] for joint in product(self.plans, repeat=len(members))] if self_schedule else [()]
        offers = [dict(zip(members, markups)) for markups in product(product(*grid), repeat=len(members))]
        return max(self.episode(members, plan, offer) for offer in offers for plan in plans) - self.episode(members)


def splits(names):
    """Every way to put the names into pairs and singles."""
    if not names:
        yield []
        return
    first, *rest = names
    yield from ([(first,), *others] for others in splits(rest))
    for partner in rest:
        yield from ([(first, partner), *others] for others in splits([name for name in rest if name != partner]))
