"""How many random plans are feasible, and how far they are from the schedule, as bits and as shifts.

python benchmarks/random_plans.py
"""

import numpy as np

import bineq_env as be

SAMPLES = 100  # for each unit and day

print("| Scenario | Plans as | Feasible | Differ from the schedule | Periods that differ: mean | At most 4 |")
print("|---|---|---|---|---|---|")
for scenario in ("small-week", "medium-week"):
    for shifts in (None, 2):
        env, feasible, apart = be.parallel_env(scenario, "make-whole", shifts=shifts), [], []
        env.reset(seed=0)
        space = env.action_space(env.agents[0])
        space.seed(0)
        while env.agents:
            views = {name: env.view(name) for name in env.agents}
            for view in views.values():
                for plan in (view.decode(space.sample()).plan for _ in range(SAMPLES)):
                    runs = view.unit.repair(plan)
                    feasible.append(runs == plan)
                    apart.append(np.not_equal(runs, view.schedule).sum())
            env.step({name: be.Decision(view.schedule) for name, view in views.items()})
        periods = np.array(apart)
        print(
            f"| `{scenario}` | {f'`shifts={shifts}`' if shifts else 'bits'} | {np.mean(feasible):.0%} "
            f"| {np.mean(periods > 0):.0%} | {periods.mean():.1f} | {np.mean(periods <= 4):.0%} |"
        )
