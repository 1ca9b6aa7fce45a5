"""Two ways to a new rule: from parts, or as a class with a `name` and `clear(market, options)`.

The class here pays only a share of lost opportunity, which no part does.

From this folder, the command line can use it too:

    bineq exploit six-node --rule write_a_rule:PartialUplift --kind fixed-prices
"""

import bineq_env as be


class PartialUplift:
    def __init__(self, share=0.5):
        self.share = share
        self.name = f"{share:.0%} uplift"
        # A promise, which the audit then enforces on every outcome.
        self.incentive_compatible = share >= 1

    def clear(self, market: be.Market, options: be.ClearingOptions) -> be.Outcome:
        full = be.clear(market, "lost-opportunity", options=options)
        return full.replace(compensation=self.share * full.generators.compensation)


if __name__ == "__main__":
    for parts in (be.RuleParts(payments="losses-by-period"), be.RuleParts(prices="relaxed", lookahead=1)):
        outcome = be.clear("six-node", parts)
        print(f"{parts.name}: pays {outcome.compensation:g}, and bills consumers {outcome.consumer_bill:g}")

    for share in (0, 0.5, 1):
        rule = PartialUplift(share)
        paid = be.clear("six-node", rule).compensation
        gaming = be.exploit("six-node", rule, "fixed-prices")
        print(f"{rule.name}: pays {paid:g}, and leaves {gaming.nash_conv:g} to gain by self-scheduling")
        for deviation in gaming.deviations:
            for move in deviation.moves:
                print(f"  {move}, for {gaming.replay(deviation):g}")
