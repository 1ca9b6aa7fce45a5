"""Reserves, storage and contingencies for a synthetic market, sized from what it already has."""

import math

import numpy as np

from bineq_env.data.scenario import Scenario
from bineq_env.data.topology import splitting_lines

_PRODUCT = "spinning"
_RESPONSE = {"coal": 0.1, "ccgt": 0.2, "ct": 0.5, "oil": 0.6}  # share of the size that can be offered as reserve
_MOST_OUTAGES = 100


def with_storage(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """Four-hour batteries for 6% of peak demand, at some of the nodes with load."""
    towns = list(dict.fromkeys(load.node for load in scenario.loads))
    sites = np.sort(random.permutation(len(towns))[: math.ceil(min(len(towns), len(scenario.generators)) / 8)])
    power = round(0.06 * _demand(scenario).max() / len(sites), 1)
    batteries = [
        {"name": f"battery-{towns[k]}", "node": towns[k], "power": power, "energy": 4 * power, "cost": 2}
        # Without a last level, a day that is cleared alone would leave the next one an empty battery.
        | {"initial_energy": power, "final_energy": power, "charge_efficiency": 0.93, "discharge_efficiency": 0.93}
        for k in sites
    ]
    return scenario.replace(storage=batteries)


def with_reserves(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """One product for 6% of demand. Its shortfall costs less than the price cap, so load is served first."""
    generators = []
    for unit in scenario.generators:
        share = _RESPONSE.get(unit.name.partition("-")[0], 0)
        offer = {"capacity": round(share * unit.capacity), "cost": round(random.uniform(0.5, 3), 2)}
        generators.append(unit.replace(reserves={_PRODUCT: offer}) if offer["capacity"] else unit)
    requirement = np.round(0.06 * _demand(scenario), 1)
    return scenario.replace(
        generators=generators,
        storage=[store.replace(reserves={_PRODUCT: {"cost": 3}}) for store in scenario.storage],
        reserves=[{"name": _PRODUCT, "requirement": requirement, "shortfall_cost": scenario.price_cap / 2}],
    )


def with_contingencies(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """A fifth of the lines that lie on a loop may be lost. The others may then carry 30% more."""
    splitting = splitting_lines(scenario.lines)
    looped = [line.name for line in scenario.lines if line.name not in splitting]
    lost = np.sort(random.permutation(len(looped))[: min(math.ceil(len(looped) / 5), _MOST_OUTAGES)])
    lines = [line.replace(emergency_capacity=line.capacity and round(1.3 * line.capacity)) for line in scenario.lines]
    return scenario.replace(lines=lines, contingencies=[looped[k] for k in lost])


def _demand(scenario: Scenario) -> np.ndarray:
    return np.sum([load.demand for load in scenario.loads], axis=0)
