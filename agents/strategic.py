"""Scripted agents that game the market."""

from collections.abc import Iterator
from itertools import combinations

from bineq_agents.moves import MOVES, Plan, markup_of, plan_of, rounding
from bineq_env import Decision, InputError, View


class Anticipating:
    """Runs the plan that pays its firm best after prices have responded, if all other units follow.

    It settles at most `max_plans` plans a day (by default 300, or 30 where each needs a recommitment). That is exact
    when they cover all plans, and a local search otherwise.
    """

    name = "anticipating"

    def __init__(self, max_plans: int | None = None) -> None:
        if max_plans is not None and (not isinstance(max_plans, int) or max_plans < 1):
            raise InputError(f"anticipating: max_plans is {max_plans!r}. Give a whole number from 1 up.")
        self.max_plans = max_plans

    def act(self, view: View) -> Decision:
        if view.options.settlement == "announced":
            return Decision(view.best_response)
        most = self.max_plans or (30 if view.options.recommit else 300)
        best, reward, margin = view.schedule, view.anticipate(view.schedule), rounding(view)
        seen, periods = {best}, len(best)
        exhaustive = 2**periods <= most

        def improves(plan: Plan) -> bool:
            nonlocal best, reward
            if len(seen) >= most or (plan := view.unit.repair(plan)) in seen:
                return False
            seen.add(plan)
            if (other := view.anticipate(plan)) <= reward + margin:
                return False
            best, reward = plan, other
            return True

        for plan in _all_plans(best) if exhaustive else (plan_of(move, view) for move in MOVES):
            improves(plan)
        while not exhaustive and len(seen) < most and any(map(improves, _runs_changed(best))):
            pass
        return Decision(best)


def _all_plans(given: Plan) -> Iterator[Plan]:
    """Nearest first, so that ties go to the smaller deviation."""
    for count in range(1, len(given) + 1):
        for flipped in combinations(range(len(given)), count):
            yield tuple(1 - on if t in flipped else on for t, on in enumerate(given))


def _runs_changed(plan: Plan) -> Iterator[Plan]:
    for length in range(1, len(plan) + 1):
        for t in range(len(plan) - length + 1):
            yield plan[:t] + (1 - plan[t],) * length + plan[t + length :]


class Farmer:
    """Follows every schedule, and inflates the costs that a make-whole payment refunds.

    While it is scheduled to run, it raises its no-load and start-up offers by `step` of the allowed mark-up a day. Once
    those are at the limit it raises energy too, by half steps. When it is priced out it steps back, and then holds its
    offer for `patience` days.
    """

    name = "farmer"
    actions = "offer"

    def __init__(self, step: float = 0.25, patience: int = 10) -> None:
        if not isinstance(step, int | float) or not 0 < step <= 1:
            raise InputError(f"farmer: step is {step!r}. Give a share above 0, and at most 1.")
        if not isinstance(patience, int) or patience < 0:
            raise InputError(f"farmer: patience is {patience!r}. Give a whole number from 0 up.")
        self.step, self.patience = step, patience
        self._greed, self._wait = 0.0, 0  # greed runs to 1 over the fixed costs, and on to 3 over energy

    def act(self, view: View) -> Decision:
        if view.day == 1:
            self._greed, self._wait = 0.0, 0
        if not any(view.schedule):
            self._greed, self._wait = max(self._greed - self.step, 0.0), self.patience if self._greed else 0
        elif self._wait:
            self._wait -= 1
        else:
            self._greed = min(self._greed + self.step, 3.0)
        fixed = min(self._greed, 1.0)
        return Decision(view.schedule, markup_of(((self._greed - fixed) / 2, fixed, fixed), view))
