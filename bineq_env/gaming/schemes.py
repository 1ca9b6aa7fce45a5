"""A search over offers on two days.

The first day reaches the second only through the state that it leaves at midnight. So the search keeps the best way
into each state, and a search of the second day from each state that looks promising.
"""

from collections.abc import Iterator, Sequence
from math import inf

from bineq_env.gaming.changes import evening_changes
from bineq_env.gaming.offers import Attempt, Bids, OfferSearch, Purse
from bineq_env.gaming.trial import Line, Trial
from bineq_env.settlement.day import Midnight

# Shares of all clearings. The second day is searched longer on its own than after a set-up, since a gain that is
# missed there would pass for a scheme.
_FIRST_ALONE, _SECOND_ALONE, _SET_UPS = 0.22, 0.25, 0.22
# Shares of what is left at the start of a round. The rest is for simplifying, and then for the next round.
_SECOND_AFTER, _FIRST_AGAIN, _SECOND_AGAIN = 0.35, 0.15, 0.15
_ROUNDS = 2


class SchemeSearch:
    def __init__(self, trial: Trial, members: Sequence[str]) -> None:
        self._trial, self._names = trial, members
        self._purse = purse = Purse(2 * trial.options.max_clearings)
        self._first, self._alone = (OfferSearch(trial, morning, members, purse) for morning in trial.mornings)
        self._second: dict[object, OfferSearch | None] = {self._first.followed_to: self._alone}
        self._tolerance = self._first.tolerance + self._alone.tolerance

    @property
    def best(self) -> Line:
        first, second = self._leader()
        return first.line.then(second.best.line)

    @property
    def separately(self) -> float:
        """The best reward on the first day, plus the best on the second after a true first."""
        return self._first.best.line.reward + self._alone.best.line.reward

    def run(self) -> None:
        purse, total = self._purse, self._purse.total
        self._first.explore(_FIRST_ALONE * total)
        self._alone.explore(_SECOND_ALONE * total)
        with purse.spending(_SET_UPS * total):
            self._first.attempt(self._alone.best.bids)  # days are often alike
            self._alone.attempt(self._first.best.bids)
            self._open(self._state_of(self._first.best))
            for bids in self._set_ups():
                for state in self._first.attempt(bids):
                    self._open(state)
        for _ in range(_ROUNDS):
            self._refine(purse.left)

    def _refine(self, clearings: int) -> None:
        """The second day after the best set-up, the first day for it, and the same on its own. Then simplify."""
        second = self._leader(set_up=True)[1]
        with self._purse.spending(_SECOND_AFTER * clearings):
            second.stretch(self._purse.free)
            second.improve(self._purse.free)
        self._first.improve(_FIRST_AGAIN * clearings, [self._leader()[0].bids], self._worth)
        self._alone.improve(_SECOND_AGAIN * clearings, [self._leader()[1].best.bids])
        with self._purse.spending(self._purse.left - 1):
            self._leader()[1].simplify(self._purse.free / 2)
            self._simplify_first()
            self._leader()[1].simplify(self._purse.free)
        with self._purse.spending(1):
            self._alone.attempt(self._leader()[1].best.bids)

    def _leader(self, set_up: bool = False) -> tuple[Attempt, OfferSearch]:
        """The best first day, and the search of the day after. With `set_up`, of those that change the state if any."""
        best, leader = Line(-inf), (self._first.endings[self._first.followed_to], self._alone)
        for state, second in self._second.items():
            if second is None or (set_up and second is self._alone):
                continue
            first = self._first.endings[state]
            if (line := first.line.then(second.best.line)).beats(best, self._tolerance):
                best, leader = line, (first, second)
        return leader

    def _set_ups(self) -> Iterator[Bids]:
        """Other evenings, after a true day and after the best one. The members take turns."""
        first = self._first
        bases = dict.fromkeys([first.truth, first.best.bids])
        pending = [(k, evening_changes(member)) for k, member in enumerate(first.members)]
        while pending:
            k, evenings = pending.pop(0)
            if (changes := next(evenings, None)) is not None:
                yield from (first.changed(base, changes, only=k) for base in bases)
                pending.append((k, evenings))

    def _open(self, state: object) -> OfferSearch | None:
        """The second day from this state, with a first look at it. None if the rule has no outcome for it."""
        if state not in self._second:
            known, first = [self._leader()[1].best.bids, self._alone.best.bids], self._first.endings[state]
            alike = [s.best.bids for other, s in self._second.items() if s and self._own(other) == self._own(state)]
            self._purse.pay()
            morning = self._trial.next_morning(first.env, first.plans)
            second = self._second[state] = morning and OfferSearch(self._trial, morning, self._names, self._purse)
            if second:
                for bids in (known[0], alike[0]) if alike else known:
                    second.attempt(bids)
                if not alike:
                    second.try_being_held()
        return self._second[state]

    def _worth(self, bids: Bids) -> float:
        """Over both days. A new state is opened if the first day pays more, or leaves the members in a new state."""
        values = [-inf]
        for state, first in self._first.attempt(bids).items():
            familiar = self._own(state) in map(self._own, self._second)
            if state in self._second or not familiar or first.line.beats(self._leader()[0].line, self._tolerance):
                second = self._open(state)
                values += [first.line.reward + second.best.line.reward] if second else []
        return max(values)

    def _simplify_first(self) -> None:
        tried: set[Bids] = set()
        while fresh := [bids for bids in self._first.simpler(self._leader()[0], also_tried=True) if bids not in tried]:
            tried.add(fresh[0])
            self._worth(fresh[0])

    def _state_of(self, attempt: Attempt) -> object:
        return max(self._first.attempt(attempt.bids).items(), key=lambda item: item[1].line.reward)[0]

    def _own(self, state: object) -> object:
        return tuple(state.states[g] for g in self._first.places) if isinstance(state, Midnight) else None
