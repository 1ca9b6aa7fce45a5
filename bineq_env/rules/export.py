"""An outcome as plain data."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.data import clearing as accounts
from bineq_env.data.clearing import Clearing, Dispatch
from bineq_env.data.market import Market
from bineq_env.rules import tables, topology

if TYPE_CHECKING:
    from bineq_env.rules.outcome import Outcome

FORMAT = 1
_TOTALS = ("welfare", "system_cost", "production_cost", "compensation", "objective", "bound", "max_deviation_gain")


def plain(value: Any, digits: int = 6) -> Any:
    """A number or array for JSON: rounded, with no negative zero, and None for infinity."""
    rounded = np.round(np.asarray(value, dtype=float), digits) + 0.0
    return None if rounded.ndim == 0 and not np.isfinite(rounded) else rounded.tolist()


def document(outcome: "Outcome") -> dict[str, Any]:
    market, (d, prices, _) = outcome.market, outcome._clearing
    nodes = market.network.nodes
    return {
        **{"format": FORMAT, "kind": "outcome", "scenario": market.name, "day": market.day, "rule": outcome.rule},
        **{"status": outcome.status, **{name: plain(getattr(outcome, name)) for name in _TOTALS}},
        "gap": plain(outcome.gap, 9),
        "consumer_bill": plain(outcome.consumer_bill),
        "mitigated": list(outcome.mitigated),
        "demand_is_firm": outcome.demand_is_firm,
        **{"price_floor": outcome.market.price_floor, "price_cap": outcome.market.price_cap},
        "period_hours": market.hours,
        "options": outcome.options.to_dict(),
        "prices": dict(zip(nodes, plain(market.energy_prices(prices)))),
        "price_ties": _ties(outcome),
        "generators": _generators(outcome),
        **reserves(market, d, prices),
        "storage": storage(market, outcome._clearing),
        **_branches(market, d),
        "consumption": dict(zip(market.loads.names, plain(d.served))),
        "renewables": dict(zip(market.renewables.names, plain(d.renewable))),
        "injections": dict(zip(market.injections.names, plain(market.injections.upper))),
        "backstop": {node: row for node, row in zip(nodes, plain(d.emergency - d.dumped)) if any(row)},
        "rents": {party: plain(getattr(outcome._rents, party)) for party in tables.stakeholders(market)},
        "audit": outcome.audit.to_dict(),
        "warnings": list(outcome.warnings),
        "network": topology.shape(market),
    }


def reserves(market: Market, dispatch: Dispatch, prices: np.ndarray) -> dict[str, Any]:
    """By product: its prices, what each provider holds, its requirement, what is missing, and what is paid."""
    names = [product.name for product in market.products]
    held: dict[str, dict[str, Any]] = {name: {} for name in names}
    for (product, provider), row in zip(tables.offers(market), plain(tables.held(dispatch))):
        held[product][provider] = row
    paid = ((market.requirements - dispatch.shortfall) * market.reserve_prices(prices)).sum(axis=1) * market.hours
    return {
        "reserve_prices": dict(zip(names, plain(market.reserve_prices(prices)))),
        "reserves": held,
        "reserve_requirements": dict(zip(names, plain(market.requirements))),
        "reserve_shortfall": dict(zip(names, plain(dispatch.shortfall))),
        "reserve_payments": dict(zip(names, plain(paid))),
    }


def storage(market: Market, clearing: Clearing) -> dict[str, Any]:
    d, prices, _ = clearing
    profits = accounts.store_revenues(market, d, prices) - accounts.store_costs(market, d) if market.stores else ()
    return {
        store.name: {
            "node": market.network.nodes[store.node],
            **{quantity: plain(getattr(d, quantity)[k]) for quantity in tables.STORAGE_QUANTITIES},
            **{"initial_level": plain(d.level[k, -1] if store.initial_energy is None else store.initial_energy)},
            **{"energy": plain(store.energy), "profit": plain(profit)},
        }
        for k, (store, profit) in enumerate(zip(market.stores, profits))
    }


def _generators(outcome: "Outcome") -> dict[str, Any]:
    market, (d, prices, payments), gains = outcome.market, outcome._clearing, outcome.audit.deviation_gains
    rows = zip(market.generators, d.commitment.astype(int).tolist(), d.output, outcome._profits, payments)
    found = {
        name: {
            **{"commitment": plan, "output": plain(output), "profit": plain(profit)},
            **{"compensation": plain(paid), "deviation_gain": plain(gains[name])},
        }
        for name, plan, output, profit, paid in rows
    }
    if market.products:
        for row, earned in zip(found.values(), plain(accounts.reserve_revenues(market, d, prices))):
            row["reserve_revenue"] = earned
    return found


def _branches(market: Market, d: Dispatch) -> dict[str, Any]:
    network = market.network
    losses = plain(d.link_flows * (1 - network.link_efficiency[:, None]))
    return {
        "flows": dict(zip((line.name for line in network.lines), plain(d.flows))),
        "link_flows": dict(zip((link.name for link in network.links), plain(d.link_flows))),
        "link_losses": {link.name: row for link, row in zip(network.links, losses) if link.efficiency < 1},
        "congested": topology.congested(network, d),
        "congested_after_outage": topology.congested_after_outage(network, d),
        "binding_contingencies": [row._asdict() for row in topology.binding_contingencies(network, d)],
    }


def _ties(outcome: "Outcome") -> dict[str, Any] | None:
    if not (spread := outcome._spread):
        return None
    columns, paid = tables.ties(outcome.market, outcome._clearing.prices, spread), spread.compensation
    columns |= {name: plain(columns[name]) for name in ("price", "lowest", "highest")}
    return {
        "prices": [dict(zip(columns, row)) for row in zip(*columns.values())],
        "compensation": paid and {"least": plain(paid.least), "most": plain(paid.most), "exact": paid.exact},
    }
