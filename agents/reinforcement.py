"""Learners that see only their own rewards and keep no state of the market: a no-regret bandit, and Roth-Erev."""

from math import log, sqrt
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from bineq_agents.learner import Learner, Money, OfferSettings, Share, Tally
from bineq_agents.moves import OFFERS, markup_of, reward_for_following, rounding
from bineq_agents.saving import Fields
from bineq_env import Decision, View


class Arms(Fields):
    """A score for each entry of a menu, and the number, mean and range of the rewards seen."""

    scores: list[Money] = Field(default_factory=list)
    pulls: Tally = 0
    mean: Money = 0.0
    low: Money = 0.0
    high: Money = 0.0


class Memory(Fields):
    moves: Arms = Field(default_factory=Arms)
    offers: Arms = Field(default_factory=Arms)


S = TypeVar("S", bound=OfferSettings)
_Pull = tuple[int, float]  # the arm, and the chance that it had


class _Reinforced(Learner[S, Memory]):
    """Learns moves and offers apart. A move is judged by its gain over following, an offer by the next day's reward."""

    _memory_type = Memory
    _first_score: float

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._move: _Pull | None = None
        self._offer: _Pull | None = None
        self._standing_offer: _Pull | None = None

    @property
    def probabilities(self) -> dict[str, float]:
        """The chance of each move. It is empty before the first day."""
        arms = self.memory.moves
        return dict(zip(self.settings.moves or (), self._chances(arms).tolist())) if arms.scores else {}

    def act(self, view: View) -> Decision:
        plans = self._plans(view)
        self._standing_offer = self._offer if view.day > 1 else None
        self._move = self._pull(self.memory.moves, len(plans), view)
        if not self.settings.offers:
            return Decision(plans[self._move[0]])
        self._offer = self._pull(self.memory.offers, len(OFFERS), view)
        return Decision(plans[self._move[0]], markup_of(OFFERS[self._offer[0]], view))

    def learn(self, view: View, action: Any, reward: float, next_view: View | None) -> None:
        if not self.settings.learning:
            return
        gain = reward - reward_for_following(view)
        for arms, pull, value in (
            (self.memory.moves, self._move, gain if abs(gain) > rounding(view) else 0.0),
            (self.memory.offers, self._standing_offer, reward),
        ):
            if pull:
                if not arms.pulls:
                    arms.mean = arms.low = arms.high = value
                arms.low, arms.high = min(arms.low, value), max(arms.high, value)
                self._credit(arms, *pull, value)
                arms.pulls += 1
                arms.mean += (value - arms.mean) / arms.pulls

    def _pull(self, arms: Arms, count: int, view: View) -> _Pull:
        arms.scores = arms.scores or [self._first_score] * count
        chances = self._chances(arms)
        arm = min(int(np.searchsorted(chances.cumsum(), view.random.random(), side="right")), count - 1)
        return arm, float(chances[arm])

    def _memory_fits(self) -> bool:
        moves, offers = self.memory.moves.scores, self.memory.offers.scores
        return len(moves) in (0, len(self.settings.moves or ())) and len(offers) in (0, len(OFFERS))

    def _chances(self, arms: Arms) -> np.ndarray:
        raise NotImplementedError

    def _credit(self, arms: Arms, arm: int, chance: float, value: float) -> None:
        raise NotImplementedError


class BanditSettings(OfferSettings):
    rate: Annotated[float, Field(gt=0, le=1000)] = 2.0


class Bandit(_Reinforced[BanditSettings]):
    """Exp3: exponential weights on importance-weighted rewards. Its regret per day against any one move tends to 0.

    With K moves, on day n it explores with the chance sqrt(K / n) / 2. Its step is `rate` x sqrt(ln K / (K n)), over
    the range of the rewards seen.
    """

    name = "bandit"
    _settings_type = BanditSettings
    _first_score = 0.0

    def _chances(self, arms: Arms) -> np.ndarray:
        scores, count, days = np.array(arms.scores), len(arms.scores), arms.pulls + 1
        step = self.settings.rate * sqrt(log(count) / (count * days)) / max(arms.high - arms.low, 1e-100)
        weights = np.exp(step * (scores - scores.max()))
        explore = min(sqrt(count / days) / 2, 1.0) if self.settings.learning else 0.0
        return (1 - explore) * weights / weights.sum() + explore / count

    def _credit(self, arms: Arms, arm: int, chance: float, value: float) -> None:
        # The mean of earlier days shifts every arm's estimate alike, and only lowers the variance.
        arms.scores[arm] += (value - arms.mean) / chance


class RothErevSettings(OfferSettings):
    recency: Annotated[float, Field(ge=0, lt=1)] = 0.05
    experimentation: Share = 0.01


class RothErev(_Reinforced[RothErevSettings]):
    """Plays each move in proportion to its propensity. Propensities start at 1, and fade by `recency` a day.

    The day's reinforcement is the reward's place in the range seen so far, from 0 to 1. The move that was played gets
    it, less a share `experimentation` that is spread over the others.
    """

    name = "roth-erev"
    _settings_type = RothErevSettings
    _first_score = 1.0

    def _chances(self, arms: Arms) -> np.ndarray:
        propensities = np.maximum(arms.scores, 1e-200)
        return propensities / propensities.sum()

    def _credit(self, arms: Arms, arm: int, chance: float, value: float) -> None:
        if arms.high > arms.low:
            reinforcement = (value - arms.low) / (arms.high - arms.low)
            kept, spread = 1 - self.settings.recency, self.settings.experimentation
            shares = [1 - spread if k == arm else spread / (len(arms.scores) - 1) for k in range(len(arms.scores))]
            arms.scores = [kept * score + share * reinforcement for score, share in zip(arms.scores, shares)]
