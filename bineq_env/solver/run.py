"""One solve in progress: the best clearing so far, the proven bound, and the clock."""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.clock import Timer, now
from bineq_env.solver.evaluation.evaluator import Candidate, Evaluator
from bineq_env.solver.evaluation.mixing import Mixture
from bineq_env.solver.goal import Goal
from bineq_env.solver.options import ClearingOptions, Progress

_AUDIT_SECONDS = 5e-5  # per unit or node, and period
_HEADROOM = 10.0  # roundings
_ROUNDING = 10.0  # times the tolerance at a gap of 0: how far two LPs may disagree about one amount


def tolerance(gap: float, production_cost: float, value: float) -> float:
    """How far the bound may lie from an objective that is called optimal."""
    return gap * abs(production_cost) + 1e-6 + 1e-9 * max(abs(value), abs(production_cost))


def audit_seconds(market: Market) -> float:
    """What to keep of a time limit for the audit."""
    return _AUDIT_SECONDS * market.extent


class _Claim(NamedTuple):
    bound: float
    least_cost: float
    hull_cost: float
    stage: str


class Run:
    """Values are costs, so lower is better and `bound` lies below. An infinite bound proves that nothing fits.

    `bound` is the best of the claims that no evaluated commitment contradicts. `warnings` tells of the others.
    """

    def __init__(self, market: Market, goal: Goal, options: ClearingOptions) -> None:
        self.market, self.goal, self.options = market, goal, options
        self.evaluate = Evaluator(market, goal)
        self.best: Candidate | None = None
        self.bound = -np.inf
        self.cheapest: Candidate | None = None  # of all evaluated commitments, within the budget or not
        self.mixture: Mixture | None = None  # the convex hull, if a method has worked on it
        self.warnings: list[str] = []
        self.watched: set[tuple[int, int]] = set()  # limits after outages that a welfare program has needed
        self.stage = "starting"
        self.timed = options.time_limit is not None
        self._began = self._reported = now()
        self._deadline = self._began + (options.time_limit or np.inf)
        self._reserve = self._closing = audit_seconds(market)
        self._doubt = np.inf
        self._claims: list[_Claim] = []
        self._greatest_dual = -np.inf  # cost less compensation, which the convex hull's cost cannot be below
        self._interrupted = False
        self._seen: dict[bytes, Candidate] = {}

    def offer(self, commitment: np.ndarray) -> Candidate:
        """Evaluate a commitment exactly, and keep it if it is the best so far."""
        key = commitment.astype(np.int8).tobytes()
        if key in self._seen:
            return self._seen[key]
        began = now()
        candidate = self.evaluate(commitment, Timer(self._deadline - self._closing - began))
        self._reserve = 1.5 * (now() - began) + self._closing
        if not candidate.exact:
            # Proofs exclude what has been evaluated, and this commitment may be worth as little as its cost.
            self._doubt = min(self._doubt, candidate.cost)
        if self.best is None or candidate.rank < self.best.rank:
            self.best, self._seen = candidate, {key: candidate}
        if candidate.cost < self.least_cost:
            self.cheapest = candidate
        if self.goal.pays == "deviation":
            self._greatest_dual = max(self._greatest_dual, candidate.cost - float(candidate.clearing.payments.sum()))
        self._review()
        return candidate

    def prove(self, bound: float, least_cost: float = -np.inf, hull_cost: float = np.inf) -> None:
        """Claim a bound, in the name of the present stage.

        It may rest on a lower bound on cost and an upper bound on the convex hull's cost, and then falls with them.
        """
        claim = _Claim(bound, least_cost, hull_cost, self.stage)
        self._claims.append(claim if self._refutes(claim) else claim._replace(bound=min(bound, self._doubt)))
        self._review()

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def warn_of_dropped_bound(self, stage: str | None = None) -> None:
        self.warn(
            f"A bound from the stage '{stage or self.stage}' was dropped, because an evaluated commitment contradicts "
            "it. Status and gap rest on the other bounds. Look for numbers of very different sizes in the input."
        )

    def _refutes(self, claim: _Claim) -> bool:
        return (
            claim.bound > self.value + self.rounding
            or claim.least_cost > self.least_cost + self.rounding
            or claim.hull_cost < self._greatest_dual - self.rounding
        )

    def _review(self) -> None:
        for claim in filter(self._refutes, self._claims):
            self.warn_of_dropped_bound(claim.stage)
        self._claims = [claim for claim in self._claims if not self._refutes(claim)]
        self.bound = max((claim.bound for claim in self._claims), default=-np.inf)

    @property
    def least_cost(self) -> float:
        return self.cheapest.cost if self.cheapest else np.inf

    @property
    def value(self) -> float:
        """Of the best clearing within the budget."""
        return self.best.value if self.best and not self.best.excess else np.inf

    @property
    def tolerance(self) -> float:
        return tolerance(self.options.gap, self.best.production_cost, self.best.value) if self.best else 0.0

    @property
    def rounding(self) -> float:
        """How far a true bound may lie above an evaluated value. It does not grow with the option `gap`."""
        if self.best is None:
            return 0.0
        return _ROUNDING * tolerance(0.0, self.best.production_cost, max(abs(self.best.value), abs(self.best.cost)))

    @property
    def headroom(self) -> float:
        """How far above the incumbent a method sets its cutoff, so that it has to find the incumbent again."""
        return _HEADROOM * self.rounding

    @property
    def shortfall(self) -> float:
        """The most by which `value` can miss the optimum. No standing bound exceeds it by more than rounding."""
        return max(self.value - self.bound, 0.0) if self.value < np.inf else np.inf

    @property
    def closed(self) -> bool:
        return self.bound == np.inf or self.value - self.bound <= self.tolerance

    @property
    def finished(self) -> bool:
        return self.closed or self.should_stop()

    def seconds(self, share: float = 1.0) -> float:
        """A share of the time left, after what the last evaluation will need."""
        return 0.0 if self._interrupted else share * max(self._deadline - self._reserve - now(), 0.0)

    def timer(self, share: float) -> Timer:
        return Timer(self.seconds(share))

    def should_stop(self, value: float = np.inf, bound: float = -np.inf) -> bool:
        """Report progress, with a stage's own best value and bound, and say whether to wind up."""
        time = now()
        if self.options.progress and time - self._reported > 0.1:
            self._reported = time
            value = min(value, self.value)
            bound = max(bound, self.bound) if bound <= value + self.rounding else self.bound
            scale = abs(self.best.production_cost) if self.best else 0.0
            objective = self.market.demand_value - value if value < np.inf else None
            gap = max(value - bound, 0.0) / scale if scale and value - bound < np.inf else None
            self._interrupted |= self.options.progress(Progress(self.stage, time - self._began, objective, gap)) is True
        return self._interrupted or time >= self._deadline - self._reserve
