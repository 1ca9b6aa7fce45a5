"""The sections that need the document of a clearing or a simulation: its dispatch, reserves, storage and outages."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from bineq_env import plots
from bineq_env.plots.canvas import amount
from bineq_env.plots.operation import MOST_LINES, MOST_PANELS, balance, last_levels, mean_reserve_prices
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import chart, name, table, tag

_MOST_ROWS = 10


def dispatch(e: Evidence) -> list[Any]:
    if not (outcome := e.outcome):
        return []
    caption = "Supply is above zero. Less any other use of power, which is below, it is the demand served."
    return [chart(plots.dispatch(outcome), "Supply and demand by period", _under(e), caption)]


def reserves(e: Evidence) -> list[Any]:
    if e.simulation and (products := len(mean_reserve_prices(e.simulation))):
        caption = "Announced reserve prices, averaged over the days."
        caption += f" It shows the {MOST_LINES} dearest of {products} products." * (products > MOST_LINES)
        return [chart(plots.reserves(e.simulation), "Reserve prices by period", caption)]
    if not (outcome := e.outcome).get("reserves"):
        return []
    rows = sorted(_product_rows(outcome), key=lambda row: -row[-1])
    text = [
        _under(e),
        f"Providers are paid {amount(sum(row[-1] for row in rows))} for reserves. Consumers pay for the ",
    ]
    text += ["requirement. A generator's profit and compensation count energy and reserves together."]
    headers = ["Product", "Required, MW", "From storage, MW", "Missing, MW", "Mean price", "Highest price", "Paid"]
    shown = _table(headers, rows, () if outcome["storage"] else (2,))
    cut = f"The {MOST_PANELS} of {len(rows)} products that cost most." if len(rows) > MOST_PANELS else ""
    figure = chart(plots.reserves(outcome), "Reserves held, and their prices", *[cut] * bool(cut))
    note = tag("p", "MW are means over the periods. Prices are per MW and hour.", class_="note")
    return [tag("p", text), figure, shown, note, _reserves_by_rule(e) if len(e.rules) > 1 else None]


def storage(e: Evidence) -> list[Any]:
    if e.simulation and last_levels(e.simulation):
        earned = amount(np.mean([day["accounts"]["storage"] for day in e.simulation["days"]]))
        figure = chart(plots.storage(e.simulation), "The level of storage by day", "The level that each day leaves.")
        return [tag("p", f"Storage earns {earned} a day, and is never compensated."), figure]
    if not (outcome := e.outcome).get("storage"):
        return []
    rows = sorted(_store_rows(outcome), key=lambda row: -abs(row[-1]))
    text = [_under(e), f"Storage earns {amount(sum(row[-1] for row in rows))}, and is never compensated."]
    if lost := outcome["audit"]["lost_opportunity"].get("storage"):
        text += [f" At these prices it could earn {amount(lost)} more."]
    headers = ["Store", "MWh at first", "Charged", "Discharged", "MWh at last", "Profit"]
    cut = f"All stores together, and the {MOST_PANELS - 1} that discharge most." * (len(rows) > MOST_PANELS)
    figure = chart(plots.storage(outcome), "The level and the power of storage", *[cut] * bool(cut))
    return [tag("p", text), figure, _table(headers, rows)]


def outages(e: Evidence) -> list[Any]:
    if not (pairs := _outage_pairs(e.outcome)):
        return []
    rows = [[name(line), name(lost), amount(limit), count] for (line, lost, limit), count in pairs.most_common()]
    text = [_under(e), "The dispatch must survive the loss of a line. These losses would bring another to its limit."]
    text += [f" They are the {_MOST_ROWS} most frequent of {len(rows):,}."] * (len(rows) > _MOST_ROWS)
    headers = ["Line", "After losing", "Flow then, MW", "Periods"]
    return [tag("h4", "Outages"), tag("p", text), table(headers, rows[:_MOST_ROWS], "llrr")]


def check(outcome: Mapping[str, Any]) -> None:
    """Read what these sections will, while a mistake can still be put down to the file."""
    periods = len(balance(outcome)[1])
    for row in (*_product_rows(outcome), *_store_rows(outcome)):
        np.array(row[1:], float)
    series = [store[field] for store in outcome.get("storage", {}).values() for field in ("level", "energy")]
    series += [row for held in outcome.get("reserves", {}).values() for row in held.values()]
    if not np.isfinite(np.array(series, float).reshape(len(series), periods)).all():
        raise ValueError("`storage` or `reserves` has an empty value")
    _outage_pairs(outcome)


def check_days(simulation: Mapping[str, Any]) -> None:
    mean_reserve_prices(simulation)
    if last_levels(simulation):
        sum(day["accounts"]["storage"] for day in simulation["days"])


def _outage_pairs(outcome: Mapping[str, Any]) -> Counter[tuple[str, str, float]]:
    rows = outcome.get("binding_contingencies", ())
    return Counter((row["line"], row["lost_line"], float(row["limit"])) for row in rows)


def _product_rows(outcome: Mapping[str, Any]) -> list[list[Any]]:
    rows = []
    for product, held in outcome.get("reserves", {}).items():
        needed, missing = (np.mean(outcome[key][product]) for key in ("reserve_requirements", "reserve_shortfall"))
        stored = sum(np.mean(row) for provider, row in held.items() if provider in outcome["storage"])
        prices, paid = outcome["reserve_prices"][product], float(outcome["reserve_payments"][product])
        rows.append([product, needed, stored, missing, np.mean(prices), max(prices), paid])
    return rows


def _store_rows(outcome: Mapping[str, Any]) -> list[list[Any]]:
    rows = []
    for label, store in outcome.get("storage", {}).items():
        moved = (sum(store[field]) * outcome["period_hours"] for field in ("charge", "discharge"))
        rows.append([label, float(store["initial_level"]), *moved, store["level"][-1], float(store["profit"])])
    return rows


def _reserves_by_rule(e: Evidence) -> Any:
    rows = []
    for rule in e.rules:
        products = _product_rows(e.outcomes[rule])
        rows.append([name(rule), *(amount(sum(row[k] for row in products)) for k in (3, -1))])
    return [tag("h4", "Under each rule"), table(["Rule", "Missing, MW", "Paid for reserves"], rows, "lrr")]


def _table(headers: list[str], rows: list[list[Any]], without: tuple[int, ...] = ()) -> Any:
    """Names, and then amounts."""
    kept = [k for k in range(1, len(headers)) if k not in without]
    cells = [[name(row[0]), *(amount(row[k]) for k in kept)] for row in rows[:_MOST_ROWS]]
    more = f"The {_MOST_ROWS} largest of {len(rows):,}, by the last column."
    shown = table([headers[0], *(headers[k] for k in kept)], cells, "l" + "r" * len(kept))
    return [shown, tag("p", more, class_="note") if len(rows) > _MOST_ROWS else None]


def _under(e: Evidence) -> list[Any]:
    return ["Under ", name(e.leader), ". "] if len(e.rules) > 1 else []
