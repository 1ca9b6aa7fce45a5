"""Outcomes as tables for a terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bineq_env.cli.terminal import money, print_line, print_table

if TYPE_CHECKING:
    from bineq_env.rules.outcome import Outcome

_MOST_PRICE_COLUMNS, _MOST_PRODUCT_COLUMNS = 8, 4
_MOST_TIED_PERIODS = 4
_MOST_ROWS, _MOST_OUTAGES = 20, 8
_CASES = {
    "I": "runs, and prefers its schedule",
    "II": "stays off, and prefers that",
    "III": "would rather be off in a period in which it is scheduled",
    "IV": "would rather run in a period in which it is not scheduled",
    "V": "earns the same by another schedule",
}


def print_outcome(outcome: "Outcome") -> None:
    market, audit = outcome.market, outcome.audit
    _print_totals(outcome)
    _print_generators(outcome)
    if market.stores:
        _print_stores(outcome)
    if market.products:
        _print_reserves(outcome)
    _print_prices(outcome)
    if market.network.outages:
        _print_outages(outcome)
    print_table("Rents", ("stakeholder", *outcome.rents.columns), outcome.rents.itertuples())

    if outcome.mitigated:
        print_line(f"Mitigated to their reference costs: {', '.join(outcome.mitigated)}.")
    verdict = "an equilibrium: nobody gains by deviating" if audit.is_equilibrium else "not an equilibrium"
    if audit.max_deviation_gain:
        verdict += f": a generator gains up to {money(audit.max_deviation_gain)} by deviating"
    print_line(f"Audit passed. The outcome is {verdict}.")
    if not audit.prices_support_dispatch:
        lost = ", ".join(f"{party} {money(gain)}" for party, gain in audit.lost_opportunity.items() if gain)
        print_line(f"The prices do not support the dispatch. Lost opportunity: {lost}.")


def print_comparison(title: str, results: Sequence[Mapping[str, Any]]) -> None:
    """From outcomes' documents. One that has only a `message` stands for a rule without an outcome."""
    figures = [_compared(result) if "generators" in result else {} for result in results]
    columns = list(next(filter(None, figures), ("welfare", "compensation", "objective")))
    columns = [name for name in columns if name != "reserve missing" or any(row.get(name) for row in figures)]
    rows = [
        (result["rule"], _status(result), *(row.get(name, "") for name in columns), _who_deviates(result))
        for result, row in zip(results, figures)
    ]
    print_table(title, ("rule", "status", *columns, "who would deviate, and gain"), rows)


def _compared(result: Mapping[str, Any]) -> dict[str, float]:
    found = {name: result[name] for name in ("welfare", "compensation", "objective")}
    if result["demand_is_firm"]:
        found = {"system cost": result["system_cost"], "compensation": result["compensation"]}
        weight = result["options"].get("compensation_weight", 1)  # the default is left out
        found[_total(weight)] = result["system_cost"] + weight * result["compensation"]
    found["consumer bill"] = result["consumer_bill"]
    if result["reserves"]:
        found["paid for reserves"] = sum(result["reserve_payments"].values())
        found["reserve missing"] = sum(map(sum, result["reserve_shortfall"].values())) * result["period_hours"]
    if result["storage"]:
        found["storage profit"] = result["rents"]["storage"]
    return found


def _total(weight: float) -> str:
    return "total" if weight == 1 else "weighted total"


def _status(result: Mapping[str, Any]) -> str:
    return (
        result["status"] if result["status"] == "optimal" or result.get("gap") is None else f"gap {result['gap']:.2%}"
    )


def _who_deviates(result: Mapping[str, Any]) -> str:
    if "generators" not in result:
        return "nothing fits the budget"
    gains = sorted(((row["deviation_gain"], name) for name, row in result["generators"].items()), reverse=True)
    tempted = [f"{name} {money(gain)}" for gain, name in gains if gain]
    who = ", ".join(tempted[:4]) + (f" and {len(tempted) - 4} more" if len(tempted) > 4 else "") or "nobody"
    others = [
        party for party, gain in result["audit"]["lost_opportunity"].items() if party != "generators" and gain != 0
    ]
    return who + (f"; {' and '.join(others)} would trade otherwise" if others else "")


def _print_totals(outcome: "Outcome") -> None:
    market = outcome.market
    title = f"{market.name}, day {market.day}, under {outcome.rule}: {outcome.status}"
    title += "" if outcome.status == "optimal" else f", gap {outcome.gap:.3%} of production cost"
    totals = {"production cost": outcome.production_cost, "compensation": outcome.compensation}
    if outcome.demand_is_firm:
        total, bound = market.demand_value - outcome.objective, market.demand_value - outcome.bound
        totals = {"system cost": outcome.system_cost, **totals}
        totals |= {_total(outcome.options.compensation_weight): total, "lower bound": bound}
    else:
        totals = {"welfare": outcome.welfare, **totals, "objective": outcome.objective, "bound": outcome.bound}
    totals["consumer bill"] = outcome.consumer_bill
    print_table(title, list(totals), [list(totals.values())])


def _print_generators(outcome: "Outcome") -> None:
    figures = outcome.generators.drop(columns=["node", "revenue", "cost"]).rename(columns={"energy": "MWh"})
    units = outcome.incentives[["schedule", "case"]].join(figures)
    idle = ~units.schedule.str.contains("1") & (figures == 0).all(axis=1) & (len(units) > _MOST_ROWS)
    title = "Generators" + (f" (and {idle.sum()} that stay off, with nothing to gain)" if idle.any() else "")
    headers = ("name", "on", "case", *(name.replace("_", " ") for name in figures))
    print_table(title, headers, units[~idle].itertuples())
    shown = set(units.case[~idle])
    if legend := [f"  {case:<4}{meaning}" for case, meaning in _CASES.items() if case in shown]:
        print_line("\n".join(["Cases, at these prices and before compensation:", *legend, ""]))


def _print_stores(outcome: "Outcome") -> None:
    stores = outcome.stores.drop(columns=["node", "revenue", "cost"])
    stores = stores.rename(columns={"charged": "MWh charged", "discharged": "MWh discharged"})
    stores.insert(2, "MWh left", outcome.storage["level"].iloc[-1])
    rows = list(stores.itertuples())
    if len(stores) > _MOST_ROWS:
        shown = stores.index.isin(stores.profit.abs().nlargest(_MOST_ROWS - 1).index)
        rows = [*stores[shown].itertuples(), (f"{(~shown).sum()} more", *stores[~shown].sum())]
    print_table("Storage", ("name", *(name.replace("_", " ") for name in stores)), rows)


def _print_reserves(outcome: "Outcome") -> None:
    market, prices, missing = outcome.market, outcome.reserve_prices, outcome.reserve_shortfall
    held, stores, rows = outcome.reserves.mean(), {store.name for store in market.stores}, []
    for name, needed in zip(prices, market.requirements):
        stored = sum((mean for (product, who), mean in held.items() if product == name and who in stores), 0.0)
        paid = (needed - missing[name]) @ prices[name] * market.hours
        mean_mw = needed.mean(), *[stored] * bool(stores), missing[name].mean()
        rows.append((name, *mean_mw, prices[name].mean(), prices[name].max(), paid))
    headers = ("product", "required", *["from storage"] * bool(stores), "missing", "mean price", "highest", "paid")
    print_table("Reserves, in mean MW and per MW and hour", headers, rows)


def _print_prices(outcome: "Outcome") -> None:
    prices, reserves, title = outcome.prices, outcome.reserve_prices, "Prices per MWh"
    if prices.shape[1] > _MOST_PRICE_COLUMNS:
        prices = prices.agg(["min", "median", "max"], axis=1)
    headers, rows = ["period", *prices], list(prices.itertuples())
    if 0 < reserves.shape[1] <= _MOST_PRODUCT_COLUMNS:
        title += ", and of reserves per MW and hour"
        headers += [f"{name} reserve" for name in reserves]
        rows = [(*row, *more) for row, more in zip(rows, reserves.to_numpy())]
    print_table(title, headers, rows)
    if ties := _about_ties(outcome):
        print_line(ties)


def _print_outages(outcome: "Outcome") -> None:
    count = len(outcome.market.network.outages)
    title = f"The dispatch survives {'the outage' if count == 1 else f'each of {count:,} outages'}"
    periods = outcome.binding_contingencies.groupby(["line", "lost_line", "limit"], sort=False).size()
    if periods.empty:
        print_line(f"{title}, with no line at its limit.\n")
        return
    shown = periods.nlargest(_MOST_OUTAGES)
    title += ". These limits bind" + (f" (and {len(periods) - len(shown):,} more)" if len(shown) < len(periods) else "")
    print_table(title, ("line", "after losing", "MW", "periods"), [(*key, int(n)) for key, n in shown.items()])


def _about_ties(outcome: "Outcome") -> str:
    tied, paid = outcome.tied_prices, outcome.compensation_range
    if tied is None or tied.empty:
        return ""
    sentences = []
    for what, rows in (("Prices", tied[tied.node.notna()]), ("Reserve prices", tied[tied.node.isna()])):
        spans = [f"{t} ({money(at.lowest.min())} to {money(at.highest.max())})" for t, at in rows.groupby("period")]
        more = f" and {len(spans) - _MOST_TIED_PERIODS} more" if len(spans) > _MOST_TIED_PERIODS else ""
        if spans:
            listed = ", ".join(spans[:_MOST_TIED_PERIODS])
            sentences.append(f"{what} are tied in period{'s' * (len(spans) > 1)} {listed}{more}.")
    if paid and paid.exact and money(paid.least) == money(paid.most):
        sentences.append("Compensation is the same over that range.")
    elif paid:
        most = money(paid.most) + ("" if paid.exact else " or more")
        sentences.append(f"Over that range, compensation runs from {money(paid.least)} to {most}.")
    return " ".join([*sentences, "See --price-tie."])
