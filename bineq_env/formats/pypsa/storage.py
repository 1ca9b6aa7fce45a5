"""Storage units and stores."""

from typing import Any

import numpy as np

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.formats.pypsa.assets import Asset
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.pypsa.horizon import weight

_STORAGE_UNIT = ("state_of_charge_initial", "cyclic_state_of_charge", "state_of_charge_set")
_STORE = ("e_initial", "e_cyclic", "e_set")


def add_storage(draft: Draft) -> None:
    for kind, add in (("storage_units", _add_storage_unit), ("stores", _add_store)):
        for asset in draft.kinds[kind].assets:
            if asset.number("sign") != 1:
                raise asset.error("sign", "is not 1, which the model cannot hold. Write its sizes in MW and MWh.")
            for field in ("p_set", "p_dispatch_set", "p_store_set"):
                if field in asset.kind.defaults and not np.isnan(asset.series(field)).all():
                    raise asset.error(field, "is set, and a market chooses what storage does. Clear it, or use a load.")
            for field in ("marginal_cost_storage", "spill_cost"):
                if field in asset.kind.defaults and asset.series(field).any():
                    draft.omit(f"{kind}.{field}", asset)
            add(draft, asset)


def _add_storage_unit(draft: Draft, unit: Asset) -> None:
    nominal, inflow = draft.nominal(unit), unit.series("inflow")
    fields: dict[str, Any] = {"cost": unit.series("marginal_cost"), "inflow": inflow}
    if inflow.min() < 0:
        raise unit.error("inflow", f"is negative {unit.when(inflow < 0)}. Write the outflow as a load.")
    for limit, direction, field, power, efficiency in (
        ("p_max_pu", 1, "efficiency_dispatch", "power", "discharge_efficiency"),
        ("p_min_pu", -1, "efficiency_store", "charge_power", "charge_efficiency"),
    ):
        fields[power] = most = direction * nominal * unit.series(limit)
        if most.min() < 0:
            raise unit.error(limit, f"has the wrong sign {unit.when(most < 0)}. Keep p_min_pu <= 0 <= p_max_pu.")
        share = unit.series(field)
        wrong = (share <= 0) | (share > 1)
        if (wrong & (most > 0)).any():
            raise unit.error(field, f"is {share[wrong][0]:g}. Write a share above 0 and up to 1, or set {limit} to 0.")
        fields[efficiency] = np.where(wrong, 1.0, share)
    top = np.full(len(inflow), min(nominal * unit.size("max_hours", unlimited=True), MAX_MAGNITUDE) if nominal else 0.0)
    _add(draft, unit, fields, 0 * top, top, _STORAGE_UNIT)


def _add_store(draft: Draft, store: Asset) -> None:
    nominal = draft.nominal(store, "e_nom", draft.horizon.hours * draft.horizon.length)
    low, high, cost = (
        nominal * store.series("e_min_pu"),
        nominal * store.series("e_max_pu"),
        store.series("marginal_cost"),
    )
    if (wrong := low > high).any():
        raise store.error("e_min_pu", f"is above e_max_pu {store.when(wrong)}. Lower it.")
    # A store has no limit on its power: twice what would fill or empty it in one snapshot never binds.
    initial = store.number("e_initial")
    span = max(high.max(), initial, 0) - min(low.min(), initial, 0)
    power = min(2 * span / weight(draft.network, "stores", draft.horizon.rows), MAX_MAGNITUDE)
    _add(draft, store, {"power": power, "cost": cost, "charge_cost": -cost, "inflow": 0 * cost}, low, high, _STORE)


def _add(
    draft: Draft, asset: Asset, fields: dict[str, Any], low: np.ndarray, high: np.ndarray, names: tuple[str, str, str]
) -> None:
    """Adds the levels. `names` are PyPSA's fields for the initial level, a cycle, and fixed levels."""
    horizon, is_cyclic, fixed = draft.horizon, asset.flag(names[1]), asset.series(names[2])
    initial = 0.0 if is_cyclic else asset.number(names[0])
    if (wrong := (fixed < low - 1e-6) | (fixed > high + 1e-6)).any():
        raise asset.error(names[2], f"is outside what it can hold {asset.when(wrong)}. Move it inside.")
    low, high = np.where(np.isnan(fixed), low, fixed), np.where(np.isnan(fixed), high, fixed)
    loss = asset.constant("standing_loss", "which the model cannot hold")
    if not 0 <= loss <= 1:
        raise asset.error("standing_loss", f"is {loss:g}. Write a share from 0 to 1.")
    if (debt := -min(low.min(), initial)) > 0:
        if loss:
            raise asset.error("standing_loss", "applies to a level below 0, which the model cannot hold. Set it to 0.")
        low, high, initial = low + debt, high + debt, 0.0 if is_cyclic else initial + debt
        draft.note("Levels that can be negative are counted from their lowest", asset)
    # Where a snapshot has other hours for storage than for costs, the levels are scaled to keep the same flows.
    stretch = weight(draft.network, "stores", horizon.rows) / horizon.hours
    if stretch != 1:
        draft.note(f"The `stores` weighting is {stretch:g} times `objective`, so levels are divided by that")
    low, high, initial, loss = (
        low / stretch,
        high / stretch,
        initial / stretch,
        1 - (1 - loss) ** stretch if stretch != 1 else loss,
    )
    # PyPSA's initial level loses nothing. Ours starts that much higher, and inflow brings what does not fit.
    kept = (1 - loss) ** horizon.hours
    start = min(initial / kept, high.max()) if kept else 0.0
    if (rest := initial - kept * start) > 1e-9:
        fields["inflow"] = fields["inflow"] + np.r_[rest / horizon.hours, np.zeros(horizon.length - 1)]
        if initial > high.max():
            draft.omit(f"the duty to discharge what {names[0]} has beyond the capacity: here it may be spilled", asset)
    if initial and loss:
        draft.note("Initial levels are raised by the standing loss that PyPSA spares them", asset)
    if is_cyclic and not horizon.is_whole:
        draft.omit("a storage cycle over all snapshots: here each day is a cycle", asset)
    levels = {"energy": high, "min_energy": low, "initial_energy": start, "cyclic": is_cyclic, "standing_loss": loss}
    draft.add("storage", asset, {"node": draft.bus(asset), **fields, **levels})
