"""Seeded synthetic markets of any size. The figures are typical of the technologies, and describe no real system."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import spsolve

from bineq_env.data.fields import Count
from bineq_env.data.record import Record, number
from bineq_env.data.scenario import (
    MAX_NODE_PERIODS,
    MAX_NODES,
    MAX_PERIODS,
    MAX_SERIES_VALUES,
    MAX_UNIT_PERIODS,
    Scenario,
)
from bineq_env.data.synthetic_features import with_contingencies, with_reserves, with_storage
from bineq_env.errors import InputError


class _Technology(NamedTuple):
    name: str
    share: float  # of the units
    size: float  # MW
    minimum: float  # share of the size
    energy: float  # per MWh
    no_load: float  # per MW and hour
    startup: float  # per MW
    min_time: float  # hours, up and down
    ramp: float  # share of the size per hour


_MIX = (
    _Technology("coal", 0.20, 300, 0.45, 21, 2.5, 55, 8, 0.3),
    _Technology("ccgt", 0.33, 220, 0.45, 32, 3.5, 28, 4, 0.5),
    _Technology("ct", 0.32, 90, 0.50, 52, 6.0, 14, 2, 1.0),
    _Technology("oil", 0.11, 40, 0.40, 95, 8.0, 8, 1, 1.0),
    _Technology("nuclear", 0.04, 600, 0.80, 8, 1.5, 150, 24, 0.1),
)


class _Request(Record):
    generators: Count
    nodes: Annotated[Count, Field(le=MAX_NODES)]
    periods: Annotated[Count, Field(le=MAX_PERIODS)]
    days: Count
    seed: Annotated[int, Field(ge=0), BeforeValidator(number)]
    wind: Annotated[float, Field(ge=0, le=2), BeforeValidator(number)]
    ramps: bool
    reserves: bool = False
    storage: bool = False
    contingencies: bool = False


def synthetic_scenario(
    generators: int = 8,
    nodes: int = 5,
    periods: int = 24,
    days: int = 1,
    *,
    seed: int = 0,
    wind: float = 0.2,
    ramps: bool = False,
    reserves: bool = False,
    storage: bool = False,
    contingencies: bool = False,
) -> Scenario:
    """A market with a mix of plants, daily load shapes, wind and a congested mesh. Days have 24 hours.

    `wind` is the wind's average share of demand. About a tenth of demand responds to prices.
    `reserves` asks for 6% of demand as spinning reserve, `storage` adds four-hour batteries for 6% of peak demand, and
    `contingencies` names a fifth of the lines on loops, up to 100. None of the three changes the rest of the market.
    """
    arguments = {"generators": generators, "nodes": nodes, "periods": periods, "days": days}
    features = {"ramps": ramps, "reserves": reserves, "storage": storage, "contingencies": contingencies}
    ask = _Request.from_dict({**arguments, "seed": seed, "wind": wind, **features}, "synthetic_scenario")
    series = (ask.generators + 2 * ask.nodes) * ask.periods * ask.days
    if (
        ask.generators * ask.periods > MAX_UNIT_PERIODS
        or ask.nodes * ask.periods > MAX_NODE_PERIODS
        or series > MAX_SERIES_VALUES
    ):
        raise InputError("synthetic_scenario: this is beyond the size limits of a scenario. Ask for a smaller one.")
    random, hours = np.random.default_rng(ask.seed), 24 / ask.periods
    clock = (np.arange(ask.periods * ask.days) + 0.5) * hours
    names = [f"n{k + 1}" for k in range(ask.nodes)]
    units = _plants(random, ask, names, hours)
    capacity = np.array([sum(block["size"] for block in unit["blocks"]) for unit in units])

    towns = np.sort(random.permutation(ask.nodes)[: math.ceil(0.7 * ask.nodes)])
    demand = random.lognormal(0, 0.5, (len(towns), 1)) * _load_shapes(random, clock, len(towns))
    demand *= 0.85 * capacity.sum() / demand.sum(axis=0).max()
    sites = np.sort(random.permutation(ask.nodes)[: math.ceil(0.2 * ask.nodes) if ask.wind else 0])
    breeze = _wind_shapes(random, len(clock), hours, len(sites))
    breeze *= ask.wind * demand.sum() / max(breeze.sum(), 1e-9)

    merit = np.argsort([unit["blocks"][0]["cost"] for unit in units], kind="stable")
    before = (capacity[merit].cumsum() - capacity[merit])[np.argsort(merit)]
    residual = demand.sum(axis=0) - breeze.sum(axis=0)
    for unit, cheaper in zip(units, before):
        unit["initially_on"] = bool(cheaper < residual[0])
    injection = np.zeros((ask.nodes, len(clock)))
    injection[towns] -= demand
    injection[sites] += breeze
    output = np.clip(residual - before[:, None], 0, capacity[:, None])
    np.add.at(injection, [int(unit["node"][1:]) - 1 for unit in units], output)

    def mw(values: np.ndarray) -> list[float]:
        return np.round(values, 1).tolist()

    loads = [{"name": f"load-{names[n]}", "node": names[n], "demand": mw(0.9 * row)} for n, row in zip(towns, demand)]
    for n, row in zip(towns, demand):
        value = round(random.uniform(45, 160))
        loads.append({"name": f"flexible-{names[n]}", "node": names[n], "demand": mw(0.1 * row), "value": value})
    call = ", ".join(f"{name}={value}" for name, value in ask.model_dump(exclude_defaults=True).items())
    scenario = Scenario.from_dict(
        {
            "name": f"synthetic-{ask.generators}x{ask.nodes}-{ask.seed}",
            "description": f"A synthetic market: {call}.",
            **{"periods": ask.periods, "days": ask.days, "period_hours": hours, "price_floor": -100, "price_cap": 1000},
            **{"nodes": names, "lines": _mesh(random, names, injection), "generators": units, "loads": loads},
            "renewables": [
                {"name": f"wind-{names[n]}", "node": names[n], "available": mw(row)} for n, row in zip(sites, breeze)
            ],
        }
    )
    # Each has its own random numbers, so that asking for one does not change another.
    steps = ((ask.storage, with_storage), (ask.reserves, with_reserves), (ask.contingencies, with_contingencies))
    for stream, (wanted, add) in enumerate(steps, 1):
        if wanted:
            scenario = add(scenario, np.random.default_rng([ask.seed, stream]))
    return scenario


def _plants(random: np.random.Generator, ask: _Request, nodes: list[str], hours: float) -> list[dict[str, Any]]:
    counts, units = dict.fromkeys(_MIX, 0), []
    for k in range(ask.generators):
        kind = max(_MIX, key=lambda t: t.share * (k + 1) - counts[t])
        counts[kind] += 1
        size, fuel = kind.size * random.uniform(0.7, 1.3), kind.energy * random.uniform(0.85, 1.15)
        minimum = round(size * kind.minimum)
        step, least_time = round((size - minimum) / 2), math.ceil(kind.min_time / hours)
        unit = {
            "name": f"{kind.name}-{counts[kind]}",
            "node": nodes[random.integers(len(nodes))],
            "blocks": [
                {"size": mw, "cost": round(fuel * rise, 2)} for mw, rise in ((minimum + step, 1.0), (step, 1.12))
            ],
            "min_output": minimum,
            "no_load_cost": round(size * kind.no_load * random.uniform(0.8, 1.2)),
            "startup_cost": round(size * kind.startup * random.uniform(0.8, 1.2)),
            "min_up": least_time,
            "min_down": least_time,
        }
        if ask.ramps:
            rate = max(round(size * kind.ramp * hours), 1)
            unit |= {
                "ramp_up": rate,
                "ramp_down": rate,
                "startup_ramp": max(rate, minimum),
                "shutdown_ramp": max(rate, minimum),
            }
        units.append(unit)
    return units


def _load_shapes(random: np.random.Generator, clock: np.ndarray, count: int) -> np.ndarray:
    """A night trough, a working day and an evening peak, with quieter weekends and some weather."""
    hour, day = clock % 24, (clock // 24).astype(int)

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-((((hour - centre + 12) % 24 - 12) / width) ** 2))

    work, home = random.uniform(0.22, 0.34, (count, 1)), random.uniform(0.26, 0.38, (count, 1))
    weather = random.normal(1, 0.03, day[-1] + 1)[day]
    return weather * (0.58 + work * bump(11.5, 4.5) * np.where(day % 7 >= 5, 0.55, 1.0) + home * bump(19, 3))


def _wind_shapes(random: np.random.Generator, length: int, hours: float, count: int) -> np.ndarray:
    """Persistent weather, mostly shared by the farms, through an S-shaped power curve."""
    memory = math.exp(-hours / 14)
    weather = random.standard_normal((count + 1, length))
    for t in range(1, length):
        weather[:, t] = memory * weather[:, t - 1] + math.sqrt(1 - memory**2) * weather[:, t]
    return random.uniform(0.6, 1.4, (count, 1)) / (1 + np.exp(0.7 - 1.2 * weather[0] - 0.6 * weather[1:]))


def _mesh(random: np.random.Generator, names: list[str], injection: np.ndarray) -> list[dict[str, Any]]:
    """A spanning tree of nearby nodes with loops added. A few busy lines are too weak for the merit order."""
    from scipy.spatial import Delaunay

    count = len(names)
    if count == 1:
        return []
    points = random.random((count, 2))
    cells = Delaunay(points).simplices if count > 2 else np.array([[0, 1, 0]])
    pairs = np.unique(np.sort(np.vstack([cells[:, [0, 1]], cells[:, [1, 2]], cells[:, [0, 2]]])), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    length = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1) * math.sqrt(count) + 0.2
    graph = sparse.csr_array((length, pairs.T.astype(np.int32)), shape=(count, count))  # older SciPy takes no int64
    tree = set(zip(*minimum_spanning_tree(graph).nonzero()))
    in_tree = np.array([(a, b) in tree or (b, a) in tree for a, b in pairs])
    priority = np.where(in_tree, 0, length * random.uniform(0.5, 1.5, len(length)))
    kept = np.sort(np.argsort(priority, kind="stable")[: round(1.5 * count)])
    pairs, susceptance = pairs[kept], np.round(1500 / length[kept])

    places = np.repeat(np.arange(len(pairs)), 2), pairs.ravel()
    incidence = sparse.csc_array((np.tile([1.0, -1.0], len(pairs)), places))[:, 1:]
    flow = sparse.diags_array(susceptance) @ incidence
    balanced = (injection - injection.mean(axis=0))[1:, :: max(injection.shape[1] // 200, 1)]
    busiest = np.abs(flow @ spsolve(sparse.csc_array(incidence.T @ flow), balanced).reshape(balanced.shape)).max(axis=1)
    capacity = 1.5 * busiest + 0.5 * busiest.mean() + 10
    weak = random.permutation(np.argsort(-busiest, kind="stable")[: math.ceil(len(pairs) / 3)])[
        : math.ceil(len(pairs) / 20)
    ]
    capacity[weak] = np.maximum(0.65 * busiest[weak], 1)
    return [
        {"name": f"l{k + 1}", "from": names[a], "to": names[b], "susceptance": float(s), "capacity": round(limit)}
        for k, ((a, b), s, limit) in enumerate(zip(pairs, susceptance, capacity))
    ]
