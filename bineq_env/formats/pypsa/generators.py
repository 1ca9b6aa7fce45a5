"""What each generator becomes: a unit where the model's units can hold it, and else price takers."""

import numpy as np

from bineq_env.formats.pypsa.assets import Asset, dispatch_range, varies
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.pypsa.horizon import weight
from bineq_env.formats.pypsa.units import add_committable, add_must_run


def add_generators(draft: Draft) -> None:
    # A market needs a unit, so where only weather-driven plants could be units, they are.
    weather_driven = []
    for unit in draft.kinds["generators"].assets:
        draft.bus(unit)
        nominal, sign = draft.nominal(unit), unit.number("sign")
        if not sign:
            raise unit.error("sign", "is 0. Write 1 for a generator that feeds in.")
        if not nominal:
            _leave_out(draft, unit)
        elif unit.flag("committable"):
            most = nominal * np.maximum(unit.series("p_max_pu"), 0)
            if limit := _energy_limit(draft, unit, 0 * most, most):
                raise unit.error(limit, "may bind, and the model has no such limit on a committable unit. Remove it.")
            add_committable(draft, unit, nominal, sign)
        elif plant := _add_continuous(draft, unit, nominal, sign):
            weather_driven.append(plant)
    as_units = not draft.parts["generators"]
    for unit, nominal, sign, low, high, cost in weather_driven:
        if as_units:
            add_must_run(draft, unit, nominal, sign, low, high, cost)
        else:
            draft.add("renewables", unit, {"node": draft.bus(unit), "available": high, "must_take": low, "cost": cost})


def _leave_out(draft: Draft, unit: Asset) -> None:
    draft.note("Left out, as their p_nom is 0: generators", unit)
    if unit.flag("committable") and any(unit.series(field).any() for field in ("stand_by_cost", "shut_down_cost")):
        draft.omit("fixed costs of generators whose p_nom is 0", unit)


def _add_continuous(
    draft: Draft, unit: Asset, nominal: float, sign: float
) -> tuple[Asset, float, float, float, np.ndarray, float] | None:
    """Adds a generator that is not committable, or returns it if it could be either a unit or a renewable."""
    least, most = dispatch_range(unit, nominal)
    limit = _energy_limit(draft, unit, least, most)
    low, high = np.minimum(sign * least, sign * most), np.maximum(sign * least, sign * most)
    cost = unit.series("marginal_cost") / sign
    ramp = _ramp_limit(unit, nominal, least, most)
    if sign > 0 and low[0] >= 0 and not (varies(low) or varies(cost) or limit):
        plant = (unit, nominal, sign, float(low.min()), high, float(cost[0]))
        if varies(high) and not ramp:
            return plant
        add_must_run(draft, *plant)
        return None
    if ramp:
        raise unit.error(
            ramp,
            "may bind, and the model ramps only a generator with one marginal_cost, one p_min_pu of at least 0, and "
            "no p_set or e_sum limit. Remove the ramp limit, or the other.",
        )
    if limit and (low.min() < 0 or sign < 0):
        raise unit.error(limit, "may bind, and the model has no such limit on a generator that consumes. Remove it.")
    if low.min() < 0:
        _add_consumption(draft, unit, -np.minimum(high, 0), -np.minimum(low, 0), cost)
    if high.max() > 0:
        _add_supply(draft, unit, np.maximum(low, 0), np.maximum(high, 0), cost, sign if limit else None)
    return None


def _add_consumption(draft: Draft, unit: Asset, least: np.ndarray, most: np.ndarray, value: np.ndarray) -> None:
    draft.inject(unit, "bus", -least)
    if (most > least).any():
        draft.add("loads", unit, {"node": draft.bus(unit), "demand": most - least, "value": value})
    draft.offset += draft.horizon.hours * float(value @ most)
    draft.note("What a generator consumes is a load, valued at its marginal_cost", unit)


def _add_supply(
    draft: Draft, unit: Asset, low: np.ndarray, high: np.ndarray, cost: np.ndarray, limited: float | None
) -> None:
    """`limited` is the generator's sign if its energy is limited."""
    node, hours = draft.bus(unit), draft.horizon.hours
    if not varies(cost) and limited is None:
        draft.add("renewables", unit, {"node": node, "available": high, "must_take": low, "cost": float(cost[0])})
        return
    if low.any():
        average = float(cost @ low / low.sum())
        draft.add("renewables", unit, {"node": node, "available": low, "must_take": low, "cost": average})
        draft.note("Output that cannot be curtailed is a renewable at its average cost", unit)
    if not (free := high - low).any():
        return
    # Of the price takers, only storage has a cost for each period and a stock of energy.
    fields = {"node": node, "power": free, "charge_power": 0.0, "cost": cost}
    if limited is None:
        fields |= {"energy": 0.0, "inflow": free}
    else:
        scale = limited * hours / weight(draft.network, "generators", draft.horizon.rows)
        least, most = (
            scale * unit.number(f"e_sum_{end}", unlimited=True) - hours * low.sum() for end in ("min", "max")
        )
        stock = max(min(most, hours * free.sum()), 0)
        energy = np.full(len(free), stock)
        energy[-1] = max(stock - max(least, 0), 0)
        if len(free) == 1 and least > 0:
            raise unit.error("e_sum_min", "applies to a single snapshot. Write it as p_min_pu.")
        fields |= {"energy": energy, "initial_energy": stock}
    draft.add("storage", unit, fields)
    draft.note("A generator with a varying marginal_cost or an e_sum limit is storage that never charges", unit)


def _ramp_limit(unit: Asset, nominal: float, least: np.ndarray, most: np.ndarray) -> str | None:
    """A ramp limit that may bind."""
    before = unit.number("p_init")
    steps = {"ramp_limit_up": most - np.r_[before, least[:-1]], "ramp_limit_down": np.r_[before, most[:-1]] - least}
    for field, step in steps.items():
        # A later day also ramps from the day before, which these steps include.
        if (step > nominal * unit.series(field) + 1e-9).any():
            return field
    return None


def _energy_limit(draft: Draft, unit: Asset, least: np.ndarray, most: np.ndarray) -> str | None:
    """A limit on the sum of its output that may bind."""
    floor, cap = unit.number("e_sum_min", unlimited=True), unit.number("e_sum_max", unlimited=True)
    if floor == -np.inf and cap == np.inf:
        return None
    horizon = draft.horizon
    hours = weight(draft.network, "generators", horizon.rows)
    lowest, highest = hours * least.sum(), hours * most.sum()
    if horizon.length < draft.network.snapshots:
        lowest, highest = min(lowest, 0), np.inf
    field = "e_sum_max" if cap < highest else "e_sum_min" if floor > lowest else None
    if field and not horizon.is_whole:
        raise unit.error(
            field, "spans all snapshots, and days are cleared one by one. Remove it, or clear all as one day."
        )
    if max(floor, lowest) > min(cap, highest) + 1e-6:
        raise unit.error(field or "e_sum_min", "cannot be met within its other limits. Widen it.")
    return field
