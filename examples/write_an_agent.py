"""An agent is a class with `act(view)`, which chooses a plan, or `offer(outlook)`, which makes an offer, or both.

From this folder, the command line can seat these too:

    bineq simulate six-node --rule make-whole --agents follow,g9=write_an_agent:Cautious --days 3
    bineq evaluate SelfCommit-v0 --agent write_an_agent:Opportunist
"""

import bineq_env as be


class Cautious:
    """Only deviates for a large gain, and learns caution."""

    name = "cautious"

    def __init__(self, threshold=50.0):
        self.threshold = threshold

    def act(self, view: be.View) -> be.Decision:
        tempted = view.deviation_gain > self.threshold
        return be.Decision(view.best_response if tempted else view.schedule)

    def learn(self, view: be.View, action, reward: float, next_view: be.View | None) -> None:
        """Optional. When a deviation has paid less than following would have, ask for more next time."""
        if reward < view.hindsight(view.schedule):
            self.threshold *= 1.5


class Opportunist:
    """Self-commits and marks energy up, on days when the forecast leaves room for it."""

    name = "opportunist"

    def __init__(self, busy=430.0):
        self.busy = busy  # MW of mean net demand

    def offer(self, outlook: be.Outlook) -> be.Offer:
        net = (sum(outlook.demand) - sum(outlook.renewables)) / len(outlook.demand)
        return be.Offer(energy=0.5, self_commit=True) if net > self.busy else be.Offer()


if __name__ == "__main__":
    for settlement in ("announced", "ex-post"):
        agent = Cautious()
        episode = be.simulate(
            "six-node", "make-whole", {"g9": agent}, days=5, carry_over=False, settlement=settlement, recommit=True
        )
        rewards = episode.generators.query("generator == 'g9'").reward.round().tolist()
        print(f"{settlement}: g9 earns {rewards}, and ends with a threshold of {agent.threshold:.0f}")
    print(be.evaluate("SelfCommit-v0", Opportunist, episodes=2))
