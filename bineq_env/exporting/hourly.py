"""A day's tables over time, which clearings and simulations share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bineq_env.exporting.tables import ENERGY, ON, POWER, PRICE, RESERVE_PRICE, Column, Row, Table, over_time, series
from bineq_env.rules import export
from bineq_env.rules.export import plain

if TYPE_CHECKING:
    from bineq_env.settlement.result import Settlement

Day = dict[str, Mapping[Column, Sequence[float]]]

_ABOUT = {
    "schedule": "Which generators the operator schedules.",
    "commitment": "Which generators really ran.",
    "output": "The generators' output.",
    "prices": "The announced price of energy at each node.",
    "redispatch_prices": "The price of energy at each node in the dispatch that really ran.",
    "flows": "Power on each line, and sent into each link. It is positive from its first node to its second.",
    "consumption": "Demand that is served, by load.",
    "renewables": "Power taken from each renewable.",
    "injections": "Fixed injections.",
    "backstop": "Emergency power, at the nodes that use any. Dumped power is negative.",
    "reserves": "For each reserve product: what is required, what is missing, and what each provider holds.",
    "reserve_prices": "The announced price of each reserve product.",
    "storage": "Each store's charging, discharging and spill, and its level at the end of the period.",
}
_STORAGE = {"charge": POWER, "discharge": POWER, "spill": POWER, "level": ENERGY}


def hourly_tables(days: Sequence[tuple[Row, Day]]) -> list[Table]:
    return [over_time(name, about, [(keys, day.get(name, {})) for keys, day in days]) for name, about in _ABOUT.items()]


def announced(schedule: Mapping[str, Sequence[int]], document: Row) -> Day:
    return {
        "schedule": series(schedule, ON),
        "prices": series(document["prices"], PRICE),
        "reserve_prices": series(document.get("reserve_prices", {}), RESERVE_PRICE),
    }


def dispatched(document: Row) -> Day:
    """From the fields of an outcome's document that hold quantities."""
    reserves: dict[str, Any] = {}
    for product, held in document.get("reserves", {}).items():
        reserves[f"{product} required"] = document["reserve_requirements"][product]
        reserves[f"{product} missing"] = document["reserve_shortfall"][product]
        reserves |= {f"{product} held by {provider}": values for provider, values in held.items()}
    return {
        "output": series({name: unit["output"] for name, unit in document["generators"].items()}, POWER),
        "flows": series(document["flows"] | document["link_flows"], POWER),
        **{
            name: series(document.get(name, {}), POWER)
            for name in ("consumption", "renewables", "injections", "backstop")
        },
        "reserves": series(reserves, POWER),
        "storage": {
            Column(f"{name} {quantity}", unit): store[quantity]
            for name, store in document.get("storage", {}).items()
            for quantity, unit in _STORAGE.items()
        },
    }


def as_run(settlement: "Settlement") -> Day:
    """What really ran, which a simulation's document does not hold."""
    real = settlement._as_run()
    market, (d, prices, _) = real.market, real._clearing
    document = {
        "generators": {name: {"output": output} for name, output in zip(market.generators, plain(d.output))},
        **export.reserves(market, d, prices),
        "storage": export.storage(market, real._clearing),
        **{name: _lists(getattr(real, name)) for name in ("flows", "consumption", "renewables")},
        "link_flows": {},  # they are among the flows
        "injections": dict(zip(market.injections.names, plain(market.injections.upper))),
        "backstop": {node: power for node, power in _lists(real.backstop).items() if any(power)},
    }
    return dispatched(document) | {"redispatch_prices": series(_lists(real.prices), PRICE)}


def _lists(table: Any) -> dict[str, list[float]]:
    return dict(zip(table.columns, plain(table.to_numpy().T)))
