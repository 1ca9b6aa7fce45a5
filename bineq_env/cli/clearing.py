"""`bineq clear` and `bineq compare`."""

from functools import partial
from typing import Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.groups import Options
from bineq_env.cli.outcomes import print_comparison, print_outcome
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import print_line
from bineq_env.errors import NoEquilibriumError

_COMPARED = "binary-equilibrium, no-loss, no-loss-active, make-whole, lost-opportunity, uncompensated"


def clear(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    day: o.Day = 1,
    *,
    options: Annotated[Options, o.SOLVER],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Clear one day under a rule, and audit the outcome. Ctrl-C stops with the best answer so far."""
    from bineq_env.rules import protocol

    output = Output(out, force, as_json, scenario)
    market = protocol.market_of(scenario, day)
    try:
        with Watch() as watch:
            outcome = protocol.clear(market, rule, seed=seed, progress=watch.solver, **options)
    except NoEquilibriumError as error:
        document = {"format": 1, "kind": "outcome", "scenario": market.name, "day": day, **_no_answer(rule, error)}
        output.deliver(document, partial(print_line, str(error)) if error.proven else lambda: None)
        if not error.proven:
            raise
        return
    output.deliver(outcome.to_dict(), lambda: print_outcome(outcome), [outcome])
    if watch.interrupted:
        raise KeyboardInterrupt


def compare(
    scenario: o.ScenarioArgument,
    rules: Annotated[
        list[str] | None,
        Option("--rules", "--rule", metavar="LIST", help=f"Names with commas between, or `all`. Default: {_COMPARED}."),
    ] = None,
    day: o.Day = 1,
    *,
    options: Annotated[Options, o.SOLVER],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Clear one day under several rules, and show who would deviate under each. A budget binds the joint rules."""
    from bineq_env.rules import protocol
    from bineq_env.rules.parts import fixes_schedule

    options["seed"], budget = seed, options.pop("budget", None)
    output = Output(out, force, as_json, scenario)
    market = protocol.market_of(scenario, day)
    found = [protocol.find_rule(name) for name in o.listed_rules(rules or [_COMPARED])]
    outcomes, results = [], []
    with Watch() as watch:
        for rule in found:
            watch.label, limit = rule.name, None if fixes_schedule(rule) else budget
            try:
                outcomes.append(protocol.clear(market, rule, progress=watch.solver, budget=limit, **options))
                results.append(outcomes[-1].to_dict())
            except NoEquilibriumError as error:
                results.append(_no_answer(rule.name, error))
            if watch.interrupted:
                break
    document = {"format": 1, "kind": "comparison", "scenario": market.name, "day": day, "outcomes": results}
    output.deliver(document, lambda: print_comparison(f"{market.name}, day {day}", results), outcomes)
    if watch.interrupted:
        raise KeyboardInterrupt


def _no_answer(rule: str, error: NoEquilibriumError) -> dict[str, Any]:
    return {"rule": rule, "status": "infeasible" if error.proven else "unknown", "message": str(error)}
