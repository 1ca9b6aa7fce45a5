"""Random days."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market, Takers


def with_noise(market: Market, size: float, draw: int) -> Market:
    """Scale demand and renewables by log-normal factors with mean 1 and relative deviation `size`.

    Half of the variance is shared by all loads (or all renewables) for the day, and half is each one's own by period.
    Reserve requirements and storage stay as they are stated.
    """
    random = np.random.default_rng(draw)
    sigma = np.sqrt(np.log1p(size**2))

    def scaled(takers: Takers) -> Takers:
        shock = (random.standard_normal() + random.standard_normal(takers.upper.shape)) / np.sqrt(2)
        factor = np.exp(sigma * shock - sigma**2 / 2)
        return takers._replace(lower=takers.lower * factor, upper=takers.upper * factor)

    return replace(market, loads=scaled(market.loads), renewables=scaled(market.renewables))
