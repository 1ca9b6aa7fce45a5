"""Plays the profiles that searches ask for, here or on workers, and keeps their payoffs."""

import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from time import perf_counter
from typing import Self

from bineq_env import pools
from bineq_env.equilibria.dynamics import Needs, Table
from bineq_env.equilibria.game import Game, Match, Payoff, Profile, lost, perform
from bineq_env.equilibria.journal import Journal

_WORK = pools.Work(perform, lost)
_SECONDS_ALONE = 5.0  # of a first round, below which workers take longer to start than they save


class _Queue:
    """An iterator that can be filled again after it has run dry."""

    def __init__(self) -> None:
        self.waiting: deque[Match] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Match:
        if not self.waiting:
            raise StopIteration
        return self.waiting.popleft()


class Playing:
    """A payoff is the same wherever and whenever it is found, so the searches' results are too."""

    def __init__(self, game: Game, journal: Journal | None) -> None:
        self.game, self._journal, self._run = game, journal, secrets.token_hex(8)
        self.payoffs: dict[Profile, Payoff] = dict(journal.payoffs) if journal else {}
        self.table = Table(len(game.menu), {profile: payoff.rewards for profile, payoff in self.payoffs.items()})

    def payoff(self, profile: Profile) -> Payoff:
        if profile not in self.payoffs:
            self._keep(profile, perform(Match(self.game, profile, self._run)))
        return self.payoffs[profile]

    def is_quick(self, sample: Profile) -> bool:
        """Judged by one profile."""
        began = perf_counter()
        perform(Match(self.game, sample, self._run))
        return (perf_counter() - began) * len(sample) * self.table.choices < _SECONDS_ALONE

    def run(
        self, searches: Sequence[Needs], workers: int | None, scheduler: str | None, should_stop: Callable[[], bool]
    ) -> None:
        queue, asked = _Queue(), set[Profile]()
        needs: dict[Needs, set[Profile]] = {search: set() for search in searches}

        def advance() -> None:
            for search in list(needs):
                while search in needs and not needs[search]:
                    if (wanted := next(search, None)) is None:
                        del needs[search]
                        break
                    needs[search] = set(missing := [profile for profile in wanted if profile not in self.payoffs])
                    queue.waiting.extend(self._matches(dict.fromkeys(p for p in missing if p not in asked)))
                    asked.update(missing)

        advance()
        with ExitStack() as stack:
            finished = stack.enter_context(closing(pools.start(queue, _WORK, workers, scheduler))) if needs else ()
            for result in finished:
                if result:
                    self._keep(result[0].profile, result[1])
                    for missing in needs.values():
                        missing.discard(result[0].profile)
                    advance()
                if should_stop():
                    break

    def _matches(self, profiles: Iterable[Profile]) -> Iterator[Match]:
        return (Match(self.game, profile, self._run) for profile in profiles)

    def _keep(self, profile: Profile, payoff: Payoff | Exception) -> None:
        if isinstance(payoff, Exception):
            raise payoff
        self.payoffs[profile], self.table.rewards[profile] = payoff, payoff.rewards
        if self._journal:
            self._journal.add(profile, payoff)
