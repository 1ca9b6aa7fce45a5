"""The same market in handier units. Big-M rows multiply prices by power, and HiGHS misjudges them if both are large."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.costs import Blocks
from bineq_env.data.market import Market, Takers
from bineq_env.data.reserves import Holding, Product
from bineq_env.data.store import Store
from bineq_env.data.unit import Unit


class Scaled(NamedTuple):
    """`market` counts prices in units of `price`, and money in units of `money`."""

    market: Market
    price: float
    money: float


def scaled(market: Market) -> Scaled:
    """Factors are powers of two, so no digit is lost. Markets of a handy size are left alone."""
    capacity = max(unit.capacity for unit in market.units) * market.hours
    power, price = _factor(capacity, 100.0), _factor(market.price_cap - market.price_floor, 2000.0)
    if power == price == 1:
        return Scaled(market, 1.0, 1.0)
    money = power * price

    def unit(u: Unit) -> Unit:
        limits = ("min_output", "ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp")
        return replace(
            u,
            blocks=blocks(u.blocks),
            hourly=tuple((no_load / money, blocks(own)) for no_load, own in u.hourly),
            no_load_cost=u.no_load_cost / money,
            startup_costs=tuple((lag, cost / money) for lag, cost in u.startup_costs),
            shutdown_cost=u.shutdown_cost / money,
            available=tuple(mw / power for mw in u.available),
            state=u.state._replace(output=None if u.state.output is None else u.state.output / power),
            reserves=offers(u.reserves),
            **{name: getattr(u, name) / power for name in limits},
        )

    def blocks(given: Blocks) -> Blocks:
        return tuple((size / power, cost / price) for size, cost in given)

    def offers(holdings: tuple[Holding, ...]) -> tuple[Holding, ...]:
        return tuple(Holding(product, capacity / power, cost / price) for product, capacity, cost in holdings)

    def store(s: Store) -> Store:
        factors = dict.fromkeys(("power", "charge_power", "energy", "min_energy", "inflow"), power)
        factors |= dict.fromkeys(("cost", "charge_cost"), price)
        changes: dict[str, Any] = {
            name: tuple(x / factor for x in getattr(s, name)) for name, factor in factors.items()
        }
        return replace(
            s,
            final_energy=(s.final_energy[0] / power, s.final_energy[1] / power),
            initial_energy=s.initial_energy and s.initial_energy / power,
            reserves=offers(s.reserves),
            **changes,
        )

    def takers(t: Takers) -> Takers:
        return t._replace(lower=t.lower / power, upper=t.upper / power, price=t.price / price)

    def branches(items: tuple, *fields: str) -> tuple:
        return tuple(b.model_copy(update={f: v / power for f in fields if (v := getattr(b, f))}) for b in items)

    network = market.network
    lines = branches(network.lines, "susceptance", "capacity", "min_flow", "emergency_capacity")
    links = branches(network.links, "capacity", "min_flow")
    links = tuple(link.model_copy(update={"cost": link.cost / price}) for link in links)
    products = (
        Product(name, tuple(mw / power for mw in needed), cost / price) for name, needed, cost in market.products
    )
    result = replace(
        market,
        price_floor=market.price_floor / price,
        price_cap=market.price_cap / price,
        network=replace(network, lines=lines, links=links),
        units=tuple(map(unit, market.units)),
        loads=takers(market.loads),
        renewables=takers(market.renewables),
        injections=takers(market.injections),
        stores=tuple(map(store, market.stores)),
        products=tuple(products),
    )
    return Scaled(result, price, money)


def _factor(size: float, handy: float) -> float:
    return 1.0 if handy / 8 <= size <= handy * 8 else float(2.0 ** np.round(np.log2(size / handy)))
