"""An agent is a class with `act(view)`. This one only deviates when the gain is worth the operator's anger.

From this folder, the command line can seat it too:

    bineq simulate six-node --rule make-whole --agents follow,g9=write_an_agent:Cautious --days 3
"""

import bineq_env as be


class Cautious:
    name = "cautious"

    def __init__(self, threshold=50.0):
        self.threshold = threshold
        self.regret = 0.0

    def act(self, view: be.View) -> be.Decision:
        tempted = view.deviation_gain > self.threshold
        return be.Decision(view.best_response if tempted else view.schedule)

    def learn(self, view: be.View, action, reward: float, next_view: be.View | None) -> None:
        """Optional. When a deviation has paid less than following would have, ask for more next time."""
        missed = view.hindsight(view.schedule) - reward
        if missed > 0:
            self.regret += missed
            self.threshold += missed


if __name__ == "__main__":
    for settlement in ("announced", "ex-post"):
        agent = Cautious()
        episode = be.simulate(
            "six-node", "make-whole", {"g9": agent}, days=5, carry_over=False, settlement=settlement, recommit=True
        )
        rewards = episode.generators.query("generator == 'g9'").reward.round().tolist()
        print(f"{settlement}: g9 earns {rewards}, and ends with a threshold of {agent.threshold:.0f}")
