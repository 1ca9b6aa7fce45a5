"""Agents that do not learn."""

from bineq_env import Decision, View


class Follow:
    """Always runs the operator's schedule."""

    name = "follow"

    def act(self, view: View) -> Decision:
        return Decision(view.schedule)


class BestResponse:
    """Runs the plan that pays best if the announced prices hold, and follows when indifferent."""

    name = "best-response"

    def act(self, view: View) -> Decision:
        return Decision(view.best_response)


class Random:
    """Tosses a coin for each period."""

    name = "random"

    def act(self, view: View) -> Decision:
        return Decision(view.random.integers(2, size=len(view.schedule)).tolist())
