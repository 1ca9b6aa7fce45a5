"""The entries of an instance, under the file's own keys and with its defaults."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.fields import Amount, Count, Efficiency, Name, Number, Positive, Series, Sizes, Text
from bineq_env.data.record import Record, flag


def _flags(value: Any) -> tuple[bool | None, ...] | bool:
    return tuple(None if item is None else flag(item) for item in value) if isinstance(value, list) else flag(value)


Flags = Annotated[tuple[bool | None, ...] | bool, BeforeValidator(_flags)]
Table = dict[str, Any]


class Sections(Record):
    source: Text = Field("", alias="SOURCE")
    parameters: Table = Field(alias="Parameters")
    buses: Table = Field(alias="Buses")
    generators: Table = Field(alias="Generators")
    storage: Table = Field({}, alias="Storage units")
    loads: Table = Field({}, alias="Price-sensitive loads")
    lines: Table = Field({}, alias="Transmission lines")
    reserves: Table = Field({}, alias="Reserves")
    contingencies: Table = Field({}, alias="Contingencies")


class Parameters(Record):
    version: Text = Field("", alias="Version")
    minutes: Count | None = Field(None, alias="Time horizon (min)")
    hours: Positive | None = Field(None, alias="Time horizon (h)")
    old_hours: Positive | None = Field(None, alias="Time (h)")
    step: Count = Field(60, alias="Time step (min)")
    penalty: Sizes = Field(1000.0, alias="Power balance penalty ($/MW)")
    reserve_penalty: Series | None = Field(None, alias="Reserve shortfall penalty ($/MW)")
    scenario: Text = Field("", alias="Scenario name")


class Bus(Record):
    load: Series = Field(alias="Load (MW)")


class Asset(Record):
    investment: Series = Field(0.0, alias="Investment cost ($)")


class Thermal(Asset):
    bus: Name = Field(alias="Bus")
    kind: Text = Field("Thermal", alias="Type")
    outputs: tuple[Sizes, ...] = Field(alias="Production cost curve (MW)", min_length=1, max_length=MAX_BLOCKS)
    costs: tuple[Series, ...] = Field(alias="Production cost curve ($)", min_length=1, max_length=MAX_BLOCKS)
    startup_costs: tuple[Amount, ...] = Field((0.0,), alias="Startup costs ($)", max_length=MAX_BLOCKS)
    startup_delays: tuple[Amount, ...] = Field((1.0,), alias="Startup delays (h)", max_length=MAX_BLOCKS)
    shutdown_cost: Amount = Field(0.0, alias="Shutdown cost ($)")
    min_up: Amount = Field(1.0, alias="Minimum uptime (h)")
    min_down: Amount = Field(1.0, alias="Minimum downtime (h)")
    ramp_up: Amount = Field(math.inf, alias="Ramp up limit (MW)")
    ramp_down: Amount = Field(math.inf, alias="Ramp down limit (MW)")
    startup_limit: Amount = Field(math.inf, alias="Startup limit (MW)")
    shutdown_limit: Amount = Field(math.inf, alias="Shutdown limit (MW)")
    initial_status: Number = Field(alias="Initial status (h)")
    initial_power: Number = Field(alias="Initial power (MW)")
    must_run: Flags = Field(False, alias="Must run?")
    status: Flags | None = Field(None, alias="Commitment status")
    eligibility: tuple[Name, ...] = Field((), alias="Reserve eligibility")
    spins: Flags | None = Field(None, alias="Provides spinning reserves?")


class Profiled(Asset):
    bus: Name = Field(alias="Bus")
    kind: Text = Field(alias="Type")
    cost: Series = Field(alias="Cost ($/MW)")
    least: Sizes = Field(0.0, alias="Minimum power (MW)")
    most: Sizes = Field(alias="Maximum power (MW)")


class StorageUnit(Asset):
    bus: Name = Field(alias="Bus")
    min_level: Sizes = Field(0.0, alias="Minimum level (MWh)")
    max_level: Sizes = Field(alias="Maximum level (MWh)")
    both_ways: Flags = Field(True, alias="Allow simultaneous charging and discharging")
    charge_cost: Series = Field(alias="Charge cost ($/MW)")
    discharge_cost: Series = Field(alias="Discharge cost ($/MW)")
    charge_efficiency: Efficiency = Field(1.0, alias="Charge efficiency")
    discharge_efficiency: Efficiency = Field(1.0, alias="Discharge efficiency")
    loss: Sizes = Field(0.0, alias="Loss factor")
    min_charge: Sizes = Field(0.0, alias="Minimum charge rate (MW)")
    max_charge: Sizes = Field(alias="Maximum charge rate (MW)")
    min_discharge: Sizes = Field(0.0, alias="Minimum discharge rate (MW)")
    max_discharge: Sizes = Field(alias="Maximum discharge rate (MW)")
    initial_level: Amount = Field(0.0, alias="Initial level (MWh)")
    last_min: Amount = Field(0.0, alias="Last period minimum level (MWh)")
    last_max: Amount = Field(math.inf, alias="Last period maximum level (MWh)")


class SensitiveLoad(Record):
    bus: Name = Field(alias="Bus")
    revenue: Series = Field(alias="Revenue ($/MW)")
    demand: Sizes = Field(alias="Demand (MW)")


class TransmissionLine(Asset):
    start: Name = Field(alias="Source bus")
    end: Name = Field(alias="Target bus")
    susceptance: Number = Field(alias="Susceptance (S)")
    normal: Sizes = Field(math.inf, alias="Normal flow limit (MW)")
    emergency: Sizes = Field(math.inf, alias="Emergency flow limit (MW)")
    penalty: Series = Field(5000.0, alias="Flow limit penalty ($/MW)")


class ReserveProduct(Record):
    kind: Text = Field(alias="Type")
    amount: Sizes = Field(alias="Amount (MW)")
    penalty: Series = Field(-1.0, alias="Shortfall penalty ($/MW)")
    parent: Name | None = Field(None, alias="Parent")


class OldReserves(Record):
    """The section `Reserves` up to version 0.2."""

    spinning: Sizes = Field(0.0, alias="Spinning (MW)")
    flexible_up: Sizes = Field(0.0, alias="Up-flexiramp (MW)")
    flexible_down: Sizes = Field(0.0, alias="Down-flexiramp (MW)")


class Contingency(Record):
    lines: tuple[Name, ...] = Field((), alias="Affected lines")
    generators: tuple[Name, ...] = Field((), alias="Affected generators")
    units: tuple[Name, ...] = Field((), alias="Affected units")


# Keys that change nothing by themselves: what they belong to is named or refused where it occurs.
IDLE_KEYS: dict[type[Record], set[str]] = {
    Parameters: {"Scenario weight", "Investment cost weight", "Flexiramp penalty ($/MW)"},
    Thermal: {"Provides non-spinning reserves?", "Provides flexible capacity?", "Non-spinning reserve capacity (MW)"},
    TransmissionLine: {"Reactance (ohms)", "Max number of parallel circuits"},
}
