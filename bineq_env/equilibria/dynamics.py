"""Best-response dynamics on any finite game whose payoffs are dear to find.

A search is a generator. It yields the profiles whose payoffs it needs next, and goes on once the table has them.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bineq_env.equilibria.correlated import candidates, least_regret

Profile = tuple[int, ...]
Mix = dict[Profile, float]
Needs = Generator[list[Profile], None, None]


def changed(profile: Profile, player: int, choice: int) -> Profile:
    return (*profile[:player], choice, *profile[player + 1 :])


@dataclass
class Table:
    """The players' rewards for the profiles that have been played. All choose from `choices` strategies."""

    choices: int
    rewards: dict[Profile, Sequence[float]] = field(default_factory=dict)

    def options(self, profile: Profile, player: int) -> list[Profile]:
        return [changed(profile, player, choice) for choice in range(self.choices)]

    def around(self, profile: Profile) -> Iterator[Profile]:
        return (other for player in range(len(profile)) for other in self.options(profile, player))

    def regrets(self, mix: Mapping[Profile, float]) -> np.ndarray:
        """By player and strategy: what it gains by always playing that. NaN where a profile has not been played."""
        unknown, total = [np.nan] * len(next(iter(mix))), 0.0
        for profile, chance in mix.items():
            rows = [
                [self.rewards.get(other, unknown)[player] - own for other in self.options(profile, player)]
                for player, own in enumerate(self.rewards[profile])
            ]
            total = total + chance * np.array(rows)
        return np.asarray(total)


class Search:
    """`mix` is where it stands, and `cycle` the profiles through which best responses went round, if they did."""

    def __init__(self, table: Table, start: Profile, tolerance: float, max_rounds: int, max_profiles: int) -> None:
        self._table, self._tolerance, self._max_rounds, self._max_profiles = table, tolerance, max_rounds, max_profiles
        self._asked: set[Profile] = set()
        self.mix: Mix = {start: 1.0}
        self.cycle: list[Profile] = []
        self.finished = False

    def steps(self) -> Needs:
        yield from self._respond()
        if self.cycle:
            yield from self._correlate()
        self.finished = True

    def _ask(self, profiles: Sequence[Profile]) -> Needs:
        self._asked.update(profiles)
        yield list(profiles)

    def _respond(self) -> Needs:
        """The players move in turn. One keeps its strategy unless it gains, and of equal ones takes the first."""
        (profile,), path, content = self.mix, list[tuple[Profile, int]](), 0
        count = len(profile)
        while content < count:
            player = len(path) % count
            if (profile, player) in path or len(path) >= self._max_rounds * count:
                since = path.index((profile, player)) if (profile, player) in path else max(len(path) - 2 * count, 0)
                self.cycle = list(dict.fromkeys([*(visited for visited, _ in path[since:]), profile]))
                return
            path.append((profile, player))
            yield from self._ask(options := self._table.options(profile, player))
            rewards = np.array([self._table.rewards[option][player] for option in options])
            content += 1
            if (best := rewards.max()) > rewards[profile[player]] + self._tolerance:
                profile, content = options[int(np.argmax(rewards >= best - self._tolerance))], 1
                self.mix = {profile: 1.0}

    def _correlate(self) -> Needs:
        """Mix the cycle's profiles, and others that the strongest deviations point to, until nobody gains."""
        table, support, waiting = self._table, list[Profile](), list(self.cycle)
        regrets: list[np.ndarray] = []
        while waiting and (not support or len(self._asked) < self._max_profiles):
            profile = waiting.pop()
            yield from self._ask(list(table.around(profile)))
            support.append(profile)
            regrets.append(table.regrets({profile: 1.0}))
            if regrets[-1].max() <= self._tolerance:
                self.mix = {profile: 1.0}
                return
            chances, threats = least_regret(np.array(regrets))
            self.mix = {member: float(chance) for member, chance in zip(support, chances) if chance}
            if not waiting and table.regrets(self.mix).max() > self._tolerance:
                fresh = (other for other in candidates(threats, support[chances.argmax()]) if other not in support)
                waiting = [other] if (other := next(fresh, None)) else []
