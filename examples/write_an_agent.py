"""An agent is a class with `act(view)`. This one only deviates for a large gain, and learns caution.

From this folder, the command line can seat it too:

    bineq simulate six-node --rule make-whole --agents follow,g9=write_an_agent:Cautious --days 3
"""

import bineq_env as be


class Cautious:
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


if __name__ == "__main__":
    for settlement in ("announced", "ex-post"):
        agent = Cautious()
        episode = be.simulate(
            "six-node", "make-whole", {"g9": agent}, days=5, carry_over=False, settlement=settlement, recommit=True
        )
        rewards = episode.generators.query("generator == 'g9'").reward.round().tolist()
        print(f"{settlement}: g9 earns {rewards}, and ends with a threshold of {agent.threshold:.0f}")
