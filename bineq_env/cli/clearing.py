"""`bineq clear` and `bineq compare`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_json, print_line, print_table
from bineq_env.errors import NoEquilibriumError

if TYPE_CHECKING:
    from bineq_env.rules.outcome import Outcome

_COMPARED = "binary-equilibrium, no-loss, no-loss-active, make-whole, lost-opportunity, uncompensated"
_MOST_PRICE_COLUMNS = 8
_MOST_TIED_PERIODS = 4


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
        _print_outcome(outcome)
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
        headers = ("rule", "status", "welfare", "compensation", "objective", "who would deviate, and gain")
        print_table(f"{market.name}, day {day}", headers, map(_comparison_row, results))
    if watch.interrupted:
        raise KeyboardInterrupt


def _no_answer(rule: str, error: NoEquilibriumError) -> dict[str, Any]:
    return {"rule": rule, "status": "infeasible" if error.proven else "unknown", "message": str(error)}


def _comparison_row(result: dict[str, Any]) -> tuple[Any, ...]:
    if "generators" not in result:
        return result["rule"], result["status"], "", "", "", "nothing fits the budget"
    gains = sorted(((row["deviation_gain"], name) for name, row in result["generators"].items()), reverse=True)
    tempted = [f"{name} {money(gain)}" for gain, name in gains if gain]
    who = ", ".join(tempted[:4]) + (f" and {len(tempted) - 4} more" if len(tempted) > 4 else "") or "nobody"
    others = [
        party for party, gain in result["audit"]["lost_opportunity"].items() if party != "generators" and gain != 0
    ]
    who += f"; {' and '.join(others)} would trade otherwise" if others else ""
    status = result["status"] if result["status"] == "optimal" or result["gap"] is None else f"gap {result['gap']:.2%}"
    return result["rule"], status, result["welfare"], result["compensation"], result["objective"], who


def _about_ties(outcome: "Outcome") -> str:
    tied, paid = outcome.tied_prices, outcome.compensation_range
    if tied is None or tied.empty:
        return ""
    spans = [
        f"{period} ({money(rows.lowest.min())} to {money(rows.highest.max())})"
        for period, rows in tied.groupby("period")
    ]
    more = f" and {len(spans) - _MOST_TIED_PERIODS} more" if len(spans) > _MOST_TIED_PERIODS else ""
    text = f"Prices are tied in period{'s' * (len(spans) > 1)} {', '.join(spans[:_MOST_TIED_PERIODS])}{more}."
    if paid and paid.exact and money(paid.least) == money(paid.most):
        text += " Compensation is the same over that range."
    elif paid:
        most = money(paid.most) + ("" if paid.exact else " or more")
        text += f" Over that range, compensation runs from {money(paid.least)} to {most}."
    return f"{text} See --price-tie."


def _print_outcome(outcome: "Outcome") -> None:
    market, audit = outcome.market, outcome.audit
    totals = ("welfare", "production_cost", "compensation", "objective", "bound")
    title = f"{market.name}, day {market.day}, under {outcome.rule}: {outcome.status}"
    title += "" if outcome.status == "optimal" else f", gap {outcome.gap:.3%} of production cost"
    print_table(title, [name.replace("_", " ") for name in totals], [[getattr(outcome, name) for name in totals]])

    money_columns = outcome.generators[["energy", "profit", "compensation", "deviation_gain"]]
    units = outcome.incentives[["schedule", "case"]].join(money_columns)
    idle = ~units.schedule.str.contains("1") & (money_columns == 0).all(axis=1) & (len(units) > 20)
    title = "Generators" + (f" (and {idle.sum()} that stay off, with nothing to gain)" if idle.any() else "")
    headers = ("name", "on", "case", "MWh", "profit", "compensation", "deviation gain")
    print_table(title, headers, units[~idle].itertuples())

    prices = outcome.prices
    if prices.shape[1] > _MOST_PRICE_COLUMNS:
        prices = prices.agg(["min", "median", "max"], axis=1)
    print_table("Prices per MWh", ("period", *prices.columns), prices.itertuples())
    if ties := _about_ties(outcome):
        print_line(ties)
    print_table("Rents", ("stakeholder", *outcome.rents.columns), outcome.rents.itertuples())

    verdict = "an equilibrium: nobody gains by deviating" if audit.is_equilibrium else "not an equilibrium"
    if audit.max_deviation_gain:
        verdict += f": a generator gains up to {money(audit.max_deviation_gain)} by deviating"
    print_line(f"Audit passed. The outcome is {verdict}.")
    if not audit.prices_support_dispatch:
        lost = ", ".join(f"{party} {money(gain)}" for party, gain in audit.lost_opportunity.items() if gain)
        print_line(f"The prices do not support the dispatch. Lost opportunity: {lost}.")
