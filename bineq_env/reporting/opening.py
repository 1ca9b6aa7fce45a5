"""How the page opens: the question, what was assumed, and what each rule is."""

from collections.abc import Mapping
from typing import Any

from bineq_env.envs.options import EnvOptions
from bineq_env.plots.canvas import amount
from bineq_env.reporting.contest import Kind
from bineq_env.reporting.descriptions import describe_shock, describe_terms, player
from bineq_env.reporting.markup import Html, joined, name, names, note, table, tag
from bineq_env.reporting.phrases import count, settings
from bineq_env.reporting.rule_words import describe_rule
from bineq_env.reporting.setup import Level, Setup

_MOST_LEVELS = 12


def question(kind: Kind, setup: Setup) -> list[Any]:
    where = names(setup.markets, 3)
    if len(setup.rules) == 1:
        asked = ["What does ", where, " cost under ", name(setup.rules[0].title), ", and would generators "]
        asked += ["rather ignore the schedule?" if kind == "day" else "follow the operator's schedule?"]
    else:
        asked = [f"Which of {len(setup.rules)} rules for setting prices and compensating generators runs ", where]
        asked += [" at the least cost, and can generators exploit it?"]
    meaning = "Cost is system cost plus the compensation paid to generators. System cost is what it takes to produce "
    meaning += "the power, plus the value of demand that is not served. Welfare is the value of all demand less that."
    return [tag("p", asked, class_="question"), note(meaning)]


def assumptions(kind: Kind, setup: Setup) -> Html:
    several = len(setup.markets) > 1

    def by_market(describe: Any) -> list[Any]:
        return [[[name(title), ": "] * several, describe(market)] for title, market in setup.markets.items()]

    rows = {"Market": by_market(_market), "Price cap": by_market(_limits)}
    if kind == "day":
        rows["Players"] = ["Every generator offers its true costs and follows the schedule. Nobody may react."]
    else:
        rows["Players"] = [
            _titled(mix, " ".join(player(agent, len(mix.what) > 1) for agent in mix.what)) for mix in setup.players
        ]
        rows["Settlement"] = [_titled(terms, describe_terms(terms.what)) for terms in setup.settlements]
        rows["Days"] = by_market(lambda market: _days(market, setup, kind))
    if kind == "study":
        rows["Shocks"] = [[name(shock.title), ": ", describe_shock(shock)] for shock in setup.shocks]
    return tag("dl", [[tag("dt", title), tag("dd", _lines(lines))] for title, lines in rows.items()], class_="assumed")


def rules(setup: Setup) -> Html:
    first, *others = (market["options"] for market in setup.markets.values())
    shared = {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}
    rows = [[name(rule.title), describe_rule(rule.what, rule.options, shared)] for rule in setup.rules]
    return table(["Rule", "What it does"], rows, "ll")


def _lines(lines: list[Any]) -> list[Any]:
    more = [f"And {len(lines) - _MOST_LEVELS:,} more."] * (len(lines) > _MOST_LEVELS)
    return [tag("div", line) for line in (*lines[:_MOST_LEVELS], *more)]


def _titled(level: Level, text: str) -> Html:
    own = f" Its own options: {settings(level.options)}." * bool(level.options)
    return joined([name(level.title), ": "] * bool(level.title), text, own)


def _market(market: Mapping[str, Any]) -> str:
    network = market["network"]
    text = f"{count(len(network['generators']), 'generator')} at {count(len(network['nodes']), 'node')}."
    demand = {
        True: " All demand is firm: it is shed only at the price cap.",
        False: " Some demand responds to the price.",
    }
    text += demand.get(market.get("demand_is_firm"), "")  # type: ignore[arg-type]
    return f"{text} {market.get('description', '')}".strip()  # which has what a spreadsheet's reader assumed


def _limits(market: Mapping[str, Any]) -> str:
    if "price_cap" not in market:
        return "These results do not record it: see the scenario. Emergency power and shed load cost that or more."
    return (
        f"{amount(market['price_cap'])} per MWh. Emergency power costs that, and firm load that is shed at least that. "
        f"Surplus power is dumped at the floor of {amount(market['price_floor'])}."
    )


def _days(market: Mapping[str, Any], setup: Setup, kind: Kind) -> str:
    options = market["options"]
    days = options.get("days") or market.get("days")
    text = count(int(float(days)), "day") if days else "The scenario's days"
    text += f" in each run, with {count(setup.seeds, 'seed')}." if kind == "study" else "."
    text += f" The means leave out the first {count(setup.warm_up, 'day')}." * bool(setup.warm_up)
    noise, error, outages = (float(options.get(key) or 0) for key in ("noise", "forecast_error", "outage_rate"))
    if noise:
        text += (
            f" Demand and renewables vary by {100 * noise:g}% (one standard deviation), which the operator foresees."
        )
    if error:
        text += f" Real time differs from the forecast by {100 * error:g}% (one standard deviation)."
    if outages:
        text += f" A generator fails without warning on {100 * outages:g}% of its days."
    if not (any(setup.values("forecast_error")) or any(setup.values("outage_rate"))):
        text += " Forecasts are exact, and no generator fails without warning."
    else:
        hours = float(options.get("quick_start", EnvOptions().quick_start))
        text += f" Units with minimum times of at most {hours:g} hours can still be started in real time."
    return text + " Each day starts from the scenario's initial state." * (options.get("carry_over") is False)
