"""A day's reserve products, and the offers for them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from bineq_env.data.components import Reserve, ReserveOffer


class Product(NamedTuple):
    name: str
    requirement: tuple[float, ...]  # MW by period
    shortfall_cost: float  # per MW and hour, and so the highest price


class Holding(NamedTuple):
    """A provider's offer of one product, which is counted from 0. `capacity` is finite, and `cost` per MW and hour."""

    product: int
    capacity: float
    cost: float


class Holdings(NamedTuple):
    """The offers of all generators, or of all storage, in the order of the providers. A dispatch has a row for each."""

    provider: np.ndarray
    product: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, offers: Sequence[Sequence[Holding]]) -> Self:
        rows = [(provider, *offer) for provider, own in enumerate(offers) for offer in own]
        provider, product, capacity, cost = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(provider.astype(int), product.astype(int), capacity, cost)


def holdings_of(
    offers: Mapping[str, ReserveOffer], node: str, headroom: float, products: Sequence[Reserve]
) -> tuple[Holding, ...]:
    """The offers that count: those of some MW, from one of the product's nodes."""
    found = []
    for k, product in enumerate(products):
        if (offer := offers.get(product.name)) and (product.nodes is None or node in product.nodes):
            found.append(Holding(k, headroom if offer.capacity is None else min(offer.capacity, headroom), offer.cost))
    return tuple(holding for holding in found if holding.capacity > 0)
