"""The reader options that apply to a scenario from any source."""

from typing import Any

import numpy as np

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError
from bineq_env.formats.options import ReaderOptions


def adjusted(scenario: Scenario, options: ReaderOptions, source: str) -> Scenario:
    """The scenario under `no_reserves` and `contingencies`."""
    changes = _without_reserves(scenario) if options.no_reserves and scenario.reserves else {}
    if options.contingencies is not None:
        changes["contingencies"] = options.contingencies
    if not changes:
        return scenario
    result = Scenario.from_dict(dict(scenario) | changes, f"The options of {source}")
    if options.contingencies and not result.outages:
        raise InputError(
            f"{source}: the option `contingencies` finds no line whose loss leaves the network whole. Remove it."
        )
    return result


def _without_reserves(scenario: Scenario) -> dict[str, Any]:
    dropped = [
        f"{product.name} reserves (up to {np.max(product.requirement):.6g} MW)"
        for product in scenario.reserves
        if np.any(product.requirement)
    ]
    return {
        "reserves": (),
        "generators": [unit.replace(reserves={}) for unit in scenario.generators],
        "storage": [store.replace(reserves={}) for store in scenario.storage],
        "omitted": (*dropped, *scenario.omitted),
    }
