"""One solve in progress: the best clearing so far, the proven bound, and the clock."""

from time import perf_counter

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.evaluation.evaluator import Candidate, Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions, Progress

_AUDIT_SECONDS = 5e-5  # per unit or node, and period


def tolerance(gap: float, production_cost: float, value: float) -> float:
    """How far the bound may lie from an objective that is called optimal."""
    return gap * abs(production_cost) + 1e-6 + 1e-9 * max(abs(value), abs(production_cost))


class Timer:
    """A stretch of time that starts now."""

    def __init__(self, seconds: float) -> None:
        self._until = perf_counter() + seconds

    @property
    def seconds(self) -> float:
        return max(self._until - perf_counter(), 0.0)

    def part(self, share: float) -> "Timer":
        return Timer(share * self.seconds)


class Run:
    """Values are costs, so lower is better and `bound` lies below. An infinite bound proves that nothing fits."""

    def __init__(self, market: Market, goal: Goal, options: ClearingOptions) -> None:
        self.market, self.goal, self.options = market, goal, options
        self.evaluate = Evaluator(market, goal)
        self.best: Candidate | None = None
        self.bound = -np.inf
        self.stage = "starting"
        self.timed = options.time_limit is not None
        self._began = self._reported = perf_counter()
        self._deadline = self._began + (options.time_limit or np.inf)
        self._reserve = 0.0
        self._doubt = np.inf
        self._interrupted = False
        self._seen: dict[bytes, Candidate] = {}

    def offer(self, commitment: np.ndarray) -> Candidate:
        """Evaluate a commitment exactly, and keep it if it is the best so far."""
        key = commitment.astype(np.int8).tobytes()
        if key in self._seen:
            return self._seen[key]
        began = perf_counter()
        candidate = self.evaluate(commitment)
        self._reserve = 1.5 * (perf_counter() - began) + _AUDIT_SECONDS * self.market.extent
        if not candidate.exact:
            # Proofs exclude what has been evaluated, and this commitment may be worth as little as its cost.
            self._doubt = min(self._doubt, candidate.cost)
        if self.best is None or candidate.rank < self.best.rank:
            self.best, self._seen = candidate, {key: candidate}
        return candidate

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self._doubt))

    @property
    def value(self) -> float:
        """Of the best clearing within the budget."""
        return self.best.value if self.best and not self.best.excess else np.inf

    @property
    def tolerance(self) -> float:
        return tolerance(self.options.gap, self.best.production_cost, self.best.value) if self.best else 0.0

    @property
    def closed(self) -> bool:
        return self.bound == np.inf or self.value - self.bound <= self.tolerance

    @property
    def finished(self) -> bool:
        return self.closed or self.should_stop()

    def seconds(self, share: float = 1.0) -> float:
        """A share of the time left, after what the last evaluation will need."""
        return 0.0 if self._interrupted else share * max(self._deadline - self._reserve - perf_counter(), 0.0)

    def timer(self, share: float) -> Timer:
        return Timer(self.seconds(share))

    def should_stop(self, value: float = np.inf, bound: float = -np.inf) -> bool:
        """Report progress, with a stage's own best value and bound, and say whether to wind up."""
        now = perf_counter()
        if self.options.progress and now - self._reported > 0.1:
            self._reported = now
            value, bound = min(value, self.value), max(bound, self.bound)
            scale = abs(self.best.production_cost) if self.best else 0.0
            objective = self.market.demand_value - value if value < np.inf else None
            gap = max(value - bound, 0.0) / scale if scale and value - bound < np.inf else None
            self._interrupted |= self.options.progress(Progress(self.stage, now - self._began, objective, gap)) is True
        return self._interrupted or now >= self._deadline - self._reserve
