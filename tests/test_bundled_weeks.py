"""The full weeks serve firm demand and hold their reserves when all follow.

The tests sample a few days. `python tests/test_bundled_weeks.py` checks every day under both rules; see its --help.
"""

import argparse
import sys
from itertools import product

import numpy as np
import pytest

import bineq_env as be

WEEKS = ["small-week-full", "medium-week-full"]
RULES = ["make-whole", "binary-equilibrium"]
QUICK = {"effort": 0.05, "gap": 0.01, "cores": 1}
TINY = 1e-5  # MWh


def lacks(outcome):
    """MWh of firm demand that is shed, of power that is dumped or bought in an emergency, and of missing reserves."""
    firm = [load for load in be.load_scenario(outcome.market.name).loads if load.value is None]
    day = slice(24 * (outcome.market.day - 1), 24 * outcome.market.day)
    shed = sum(sum(load.demand[day]) - outcome.consumption[load.name].sum() for load in firm)
    return shed + outcome.backstop.abs().to_numpy().sum() + outcome.reserve_shortfall.to_numpy().sum()


def lacks_when_all_follow(week, rule, **options):
    days = be.simulate(week, rule, "follow", **options).days
    return days[["unserved", "dumped", "emergency", "shortfall"]].sum(axis=1).tolist()


@pytest.mark.parametrize("week", WEEKS)
def test_thermal_plant_alone_covers_a_peak_that_is_three_deviations_of_noise_higher(week):
    scenario = be.load_scenario(week)
    firm = np.sum([load.demand for load in scenario.loads if load.value is None], axis=0)
    reserves = np.sum([reserve.requirement for reserve in scenario.reserves], axis=0)
    assert (scenario.days, scenario.periods) == (7, 24) and "made-up" in scenario.description
    assert max(1.15 * firm + reserves) < sum(unit.capacity for unit in scenario.generators)


@pytest.mark.parametrize(("week", "rule", "day"), [(WEEKS[0], RULES[1], 5), (WEEKS[1], RULES[0], 1)])
def test_a_day_is_served_and_uses_what_the_week_has(week, rule, day):
    outcome = be.clear(week, rule, day=day, **QUICK)
    assert lacks(outcome) < TINY
    assert outcome.reserve_prices.max().min() > 1
    assert outcome.storage["discharge"].sum().min() > 100
    assert np.ptp(outcome.prices.to_numpy(), axis=1).max() > 3
    assert outcome.binding_contingencies.empty == (week == WEEKS[0])


def test_midnight_leaves_enough_for_the_next_day():
    assert max(lacks_when_all_follow(WEEKS[0], RULES[0], days=2, noise=0.05, **QUICK)) < TINY


def main():
    parser = argparse.ArgumentParser(description="Print the MWh that each day lacks, and fail if any does.")
    parser.add_argument("--week", nargs="+", choices=WEEKS, default=WEEKS)
    parser.add_argument("--rule", nargs="+", choices=RULES, default=RULES)
    parser.add_argument("--run", nargs="+", choices=["alone", "follow", "noise"], default=["alone", "follow", "noise"])
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--seed", type=int, default=0, help="of the noise, which is 5%%")
    ask, worst = parser.parse_args(), 0.0
    options = {"effort": ask.effort, "gap": ask.gap, "cores": 1}
    for week, rule, run in product(ask.week, ask.rule, ask.run):
        if run == "alone":
            found = [lacks(be.clear(week, rule, day=day, **options)) for day in range(1, 8)]
        else:
            found = lacks_when_all_follow(week, rule, noise=0.05 * (run == "noise"), seed=ask.seed, **options)
        print(week, rule, run, *(f"{abs(mwh):.3f}" for mwh in found), flush=True)
        worst = max(worst, *found)
    return int(worst > TINY)


if __name__ == "__main__":
    sys.exit(main())
