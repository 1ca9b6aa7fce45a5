"""Random changes to a commitment. Units whose changes are often accepted are picked more often."""

from collections.abc import Sequence
from random import Random

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.search.landscape import Change

_CACHED_PLANS = 200_000


class Moves:
    """Switches a unit over a run of periods, and often one or two others to make up for it."""

    def __init__(self, market: Market, goal: Goal, random: Random) -> None:
        self._units, self._periods, self._random = market.units, market.periods, random.random
        self._must_appear = [goal.must_appear(unit) for unit in market.units]
        self._capacity = [unit.capacity for unit in market.units]
        self._repaired: dict[tuple[int, int], Change] = {}
        self._tried = [0] * len(market.units)
        self._taken = [0] * len(market.units)
        self._chances = np.ones((2, len(market.units))) * [[10.0], [1.0]]
        self.adapt()

    def adapt(self) -> None:
        """Renew the odds of picking each unit from its recent record."""
        self._chances = 0.9 * self._chances + [self._tried, self._taken]
        self._tried, self._taken = [0] * len(self._tried), [0] * len(self._tried)
        rate = (self._chances[1] + 0.5) / (self._chances[0] + 10.0)
        odds = np.maximum((rate / rate.max()) ** 0.4, 0.04)
        self._urn = np.repeat(np.arange(len(odds)), np.ceil(25 * odds).astype(int)).tolist()

    def record(self, changes: Sequence[Change], taken: bool) -> None:
        for change in changes:
            self._tried[change[0]] += 1
            self._taken[change[0]] += taken

    def propose(self, plans: Sequence[int]) -> list[Change]:
        random, urn = self._random, self._urn
        g = urn[int(random() * len(urn))]
        first = self._change(g, plans[g], self._switched(g, plans[g]))
        if first is None:
            self._tried[g] += 1
            return []
        changes = [first]
        span = first.plan ^ plans[g]
        added = self._capacity[g] if first.plan & span else -self._capacity[g]
        while random() < 0.45 and len(changes) < 4:
            for _ in range(6):
                h = urn[int(random() * len(urn))]
                wanted = plans[h] & ~span if added > 0 else plans[h] | span
                if wanted != plans[h] and all(h != c[0] for c in changes) and (c := self._change(h, plans[h], wanted)):
                    changes.append(c)
                    added += -self._capacity[h] if added > 0 else self._capacity[h]
                    break
        return changes

    def splice(self, plans: Sequence[int], donor: Sequence[int]) -> list[Change]:
        """Take over a run of periods from another commitment."""
        begin, end = sorted(int(self._random() * (self._periods + 3)) - 1 for _ in range(2))
        span = (1 << min(end + 1, self._periods)) - (1 << min(max(begin, 0), self._periods))
        mixed = (self._change(g, own, own & ~span | other & span) for g, (own, other) in enumerate(zip(plans, donor)))
        return [change for change in mixed if change]

    def _switched(self, g: int, plan: int) -> int:
        """Move one of the plan's switches, reverse a whole run, or reverse some periods anywhere."""
        random, periods = self._random, self._periods
        switches = (plan ^ plan << 1) & ((1 << periods) - 2)
        length, draw = 1, random()
        while random() < 0.5:
            length += 1
        if switches and draw < 0.7:
            for _ in range(int(random() * switches.bit_count())):
                switches &= switches - 1
            switch = (switches & -switches).bit_length() - 1
            step, t = (1, switch) if random() < 0.5 else (-1, switch - 1)
            state = plan >> t & 1
            while draw < 0.15 and 0 <= (beyond := t + step * length) < periods and plan >> beyond & 1 == state:
                length += 1
            begin = switch if step > 0 else switch - length
        else:
            t = int(random() * periods)
            state = plan >> t & 1
            length += (self._units[g].min_down if state else self._units[g].min_up) - 1
            if random() < 0.3:
                length += int(random() * periods)
            begin = t - int(random() * length)
        span = (1 << min(begin + length, periods)) - (1 << max(begin, 0))
        return plan & ~span if state else plan | span

    def _change(self, g: int, plan: int, wanted: int) -> Change | None:
        if wanted == plan:
            return None
        change = self._repaired.get((g, wanted))
        if change is None:
            unit = self._units[g]
            repaired = unit.repair([wanted >> t & 1 for t in range(self._periods)])
            change = Change(g, sum(on << t for t, on in enumerate(repaired)), unit.switching_cost(repaired))
            if len(self._repaired) > _CACHED_PLANS:
                self._repaired.clear()
            self._repaired[g, wanted] = change
        return None if change.plan == plan or (self._must_appear[g] and not change.plan) else change
