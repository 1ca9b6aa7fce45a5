"""The six-node case, proven optimal and audited, against the paper's form with HiGHS's defaults.

python benchmarks/six_node.py
"""

from statistics import median

from common import begin, header, row, timed, verdicts

import bineq_env as be
from bineq_env.solver.formulations import building, dispatch, paths
from bineq_env.solver.formulations.kkt import KktModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Highs

ROUNDS = 9


def ours(scenario: be.Scenario, cold: bool = False, method: str = "auto") -> None:
    if cold:
        building.forget_models()
        dispatch.forget_dispatch_models()
        paths.arcs.cache_clear()
    outcome = be.clear(scenario, method=method)
    assert outcome.status == "optimal" and outcome.audit.is_equilibrium and abs(outcome.objective - 2975) < 1e-4


def published(scenario: be.Scenario) -> None:
    market = be.Market.of(scenario)
    program = KktModel(market, Goal("deviation", 1.0), backstop=False).program(market)
    assert abs(market.demand_value - Highs(program, {"mip_rel_gap": 1e-4}).solve().objective - 2975) < 1


def main() -> None:
    begin()
    scenario = be.load_scenario("six-node")
    runs = {
        "`auto`, building every model": lambda: ours(scenario, cold=True),
        "`auto`, models already compiled": lambda: ours(scenario),
        "`kkt`: the paper's form with the backstop, 146 binaries": lambda: ours(scenario, method="kkt"),
        "The paper's form as published, 122 binaries, no audit": lambda: published(scenario),
    }
    rounds = [[timed(run)[1] for run in runs.values()] for _ in range(ROUNDS)]
    cold, warm, kkt, paper = times = [median(seconds) for seconds in zip(*rounds)]
    header("Method", "Median ms", "Times `auto` from cold", "Times `auto` compiled")
    for name, seconds in zip(runs, times):
        row([name, f"{1000 * seconds:,.1f}", f"{seconds / cold:.1f}", f"{seconds / warm:.1f}"])
    verdicts(
        [
            ("from cold, 25 times faster than `--method kkt`", kkt >= 25 * cold),
            ("compiled, 25 times faster than the form as published", paper >= 25 * warm),
            ("from cold, 25 times faster than the form as published", paper >= 25 * cold),
        ]
    )


if __name__ == "__main__":
    main()
