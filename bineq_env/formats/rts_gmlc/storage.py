"""The storage units of gen.csv, with their volumes from storage.csv."""

import math
from typing import Any

from bineq_env.formats.rts_gmlc.cells import identifier, is_blank, optional
from bineq_env.formats.tables import Row, fold

_EFFICIENCY = "storage_roundtrip_efficiency"
_MWH_PER_GWH = 1000


def storage(unit: Row, stores: list[Row]) -> dict[str, Any] | None:
    """None if no volume is given. The round trip's loss is shared equally between charging and discharging."""
    name = unit.text("gen_uid")
    heads = [row for row in stores if row.text("gen_uid") == name and fold(row.cell("position")) != "tail"]
    if len(heads) > 1:
        raise heads[1].error("gen_uid", "has a second store whose position is not tail. Keep one.")
    if not heads or is_blank(heads[0], "max_volume_gwh"):
        return None
    volume, initial = heads[0].number("max_volume_gwh"), optional(heads[0], "initial_volume_gwh")
    if volume < 0:
        raise heads[0].error("max_volume_gwh", "is negative. Make it at least 0.")
    if not 0 <= initial <= volume:
        raise heads[0].error("initial_volume_gwh", f"is {initial:g}. Put it between 0 and the volume {volume:g}.")
    percent = 100 if is_blank(unit, _EFFICIENCY) else unit.number(_EFFICIENCY)
    if not 1 < percent <= 100:
        raise unit.error(_EFFICIENCY, f"is {percent:g}. Write a percentage above 1 and up to 100, such as 85.")
    for column in ("pmax_mw", "pump_load_mw"):
        if optional(unit, column) < 0:
            raise unit.error(column, "is negative. Make it at least 0.")
    one_way = math.sqrt(percent / 100)
    return {
        "name": name,
        "node": identifier(unit, "bus_id"),
        "power": unit.number("pmax_mw"),
        "charge_power": None if is_blank(unit, "pump_load_mw") else unit.number("pump_load_mw"),
        "energy": volume * _MWH_PER_GWH,
        "initial_energy": initial * _MWH_PER_GWH,
        "charge_efficiency": one_way,
        "discharge_efficiency": one_way,
        "cost": optional(unit, "vom"),
    }
