"""`bineq clear` and `bineq compare`."""

from typing import Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.outcomes import print_comparison, print_outcome
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import print_json, print_line
from bineq_env.errors import NoEquilibriumError

_COMPARED = "binary-equilibrium, no-loss, no-loss-active, make-whole, lost-opportunity, uncompensated"


def clear(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    day: o.Day = 1,
    weight: o.Weight = None,
    budget: o.Budget = None,
    price_tie: o.PriceTie = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = None,
    gap: o.Gap = None,
    effort: o.Effort = None,
    cores: o.Cores = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> None:
    """Clear one day under a rule, and audit the outcome. Ctrl-C stops with the best answer so far."""
    from bineq_env.rules import protocol

    options = o.given(compensation_weight=weight, budget=budget, method=method, time_limit=time_limit, gap=gap)
    options |= o.given(price_tie=price_tie, effort=effort, cores=cores, seed=seed)
    market = protocol.market_of(scenario, day)
    try:
        with Watch() as watch:
            outcome = protocol.clear(market, rule, progress=watch.solver, **options)
    except NoEquilibriumError as error:
        if as_json:
            print_json({"format": 1, "kind": "outcome", "scenario": market.name, "day": day, **_no_answer(rule, error)})
        elif error.proven:
            print_line(str(error))
        if not error.proven:
            raise
        return
    if as_json:
        print_json(outcome.to_dict())
    else:
        print_outcome(outcome)
    if watch.interrupted:
        raise KeyboardInterrupt


def compare(
    scenario: o.ScenarioArgument,
    rules: Annotated[
        list[str] | None,
        Option("--rules", "--rule", metavar="LIST", help=f"Names with commas between, or `all`. Default: {_COMPARED}."),
    ] = None,
    day: o.Day = 1,
    weight: o.Weight = None,
    budget: o.Budget = None,
    price_tie: o.PriceTie = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = None,
    gap: o.Gap = None,
    effort: o.Effort = None,
    cores: o.Cores = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> None:
    """Clear one day under several rules, and show who would deviate under each. A budget binds the joint rules."""
    from bineq_env.rules import protocol
    from bineq_env.rules.two_stage import TwoStageRule

    options = o.given(compensation_weight=weight, method=method, time_limit=time_limit, gap=gap)
    options |= o.given(price_tie=price_tie, effort=effort, cores=cores, seed=seed)
    market = protocol.market_of(scenario, day)
    found = [protocol.find_rule(name) for name in o.listed([o.RULES] if rules == ["all"] else rules or [_COMPARED])]
    results = []
    with Watch() as watch:
        for rule in found:
            watch.label, limit = rule.name, None if isinstance(rule, TwoStageRule) else budget
            try:
                results.append(protocol.clear(market, rule, progress=watch.solver, budget=limit, **options).to_dict())
            except NoEquilibriumError as error:
                results.append(_no_answer(rule.name, error))
            if watch.interrupted:
                break
    if as_json:
        print_json({"format": 1, "kind": "comparison", "scenario": market.name, "day": day, "outcomes": results})
    else:
        print_comparison(f"{market.name}, day {day}", results)
    if watch.interrupted:
        raise KeyboardInterrupt


def _no_answer(rule: str, error: NoEquilibriumError) -> dict[str, Any]:
    return {"rule": rule, "status": "infeasible" if error.proven else "unknown", "message": str(error)}
