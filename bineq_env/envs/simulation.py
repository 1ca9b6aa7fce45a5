"""Many days with seated agents."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bineq_env.envs.options import EnvOptions
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.roster import Roster
from bineq_env.envs.seating import Agent, Seating, needed_actions, play_day, take_seats, takes_firm
from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario
from bineq_env.rules.outcome import plain
from bineq_env.rules.protocol import Rule, Source
from bineq_env.rules.tables import spell
from bineq_env.rules.topology import shape
from bineq_env.settlement.result import Settlement

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_MOST_KEPT_DAYS, _MOST_KEPT_EXTENT = 1000, 1_000_000  # of whole settlements, which take memory


@dataclass(frozen=True, repr=False)
class Simulation:
    """The record of an episode. `agents` holds the agents by plant or firm, with all that they have learnt."""

    agents: dict[str, Agent]
    _document: dict[str, Any]
    _settlements: tuple[Settlement, ...] = ()  # for the tables by period, which the document is too small to hold

    def __repr__(self) -> str:
        document = self._document
        return f"<Simulation of {document['scenario']!r} under {document['rule']!r}: {len(document['days'])} days>"

    @property
    def days(self) -> "DataFrame":
        """A row for each day: realised totals, the parties' accounts, and the announcement's figures."""
        import pandas as pd

        rows = [
            {
                **{key: value for key, value in day.items() if isinstance(value, int | float)},
                "deviators": len(day["deviators"]),
                **day["accounts"],
                **{f"announced_{key}": v for key, v in day["announced"].items() if not isinstance(v, dict)},
            }
            for day in self._document["days"]
        ]
        return pd.DataFrame(rows).set_index("day")

    @property
    def generators(self) -> "DataFrame":
        """A row for each day and generator. `reward` is the unit's own, whatever firm it is in."""
        import pandas as pd

        return pd.DataFrame(
            {
                "day": day["day"],
                "generator": name,
                **row,
                "schedule": spell(row["schedule"]),
                "commitment": spell(row["commitment"]),
            }
            for day in self._document["days"]
            for name, row in day["generators"].items()
        )

    def to_dict(self) -> dict[str, Any]:
        """The record as plain data, which is what `bineq simulate --json` prints."""
        return self._document


def simulate(
    scenario: Source,
    rule: str | Rule = "binary-equilibrium",
    agents: Seating = "best-response",
    *,
    seed: int = 0,
    on_day: Callable[[int, int], Any] | None = None,
    **options: Any,
) -> Simulation:
    """Play one episode of `parallel_env(scenario, rule, **options)`, with an `effort` of 1 unless told.

    `agents` is a name for all, a text such as "follow,g9=q-learning", or a mapping from generators to names or agents.
    With `owners` it names firms in place of their plants.
    `on_day(done, days)` is called after each day, and ends the episode early by returning True.
    """
    scenario = load_scenario(scenario)
    ownership = {name: options[name] for name in ("firms", "owners", "storage_agents") if name in options}
    owned = EnvOptions.from_dict({"actions": "strategy", **ownership}, "options")
    seated = take_seats(agents, Roster(scenario, owned))
    if kind := needed_actions(seated) or (owned.storage_agents and "strategy"):
        options.setdefault("actions", kind)
    env = MarketEnv(scenario, rule, **{"effort": 1.0, **options})
    env.reset(seed)
    days: list[dict[str, Any]] = []
    settlements: list[Settlement] = []
    keeps_all = env.days <= min(_MOST_KEPT_DAYS, _MOST_KEPT_EXTENT // env._operator.first_day.extent)
    firm = True
    while env.agents:
        rewards = play_day(env, seated)[1]
        assert env.settlement is not None
        settlements += [env.settlement] * keeps_all
        firm &= env.settlement.outcome.demand_is_firm
        days.append({"day": len(days) + 1, **env.settlement.to_dict()})
        days[-1]["rewards"] = dict(zip(rewards, plain(list(rewards.values()))))
        if on_day and on_day(len(days), env.days) is True:
            break

    notes = [
        f"{what} on {count} of {len(days)} days."
        for key, what in (
            ("dumped", "Power is dumped at the price floor"),
            ("emergency", "Emergency power is bought at the price cap"),
            ("unserved", "Firm demand is not served"),
            ("shortfall", "Reserves fall short of the requirement"),
        )
        if (count := sum(day[key] > 1e-5 for day in days))
    ]
    for note in notes:
        warnings.warn(f"{scenario.name}: {note}", MarketWarning, stacklevel=2)
    kinds = {
        plant: getattr(agent, "name", type(agent).__name__)
        for name, agent in seated.items()
        for plant in (env.plants[name] if takes_firm(agent) else [name])
    }
    document = {
        **{"format": FORMAT, "kind": "simulation", "scenario": scenario.name, "rule": env.rule.name, "seed": int(seed)},
        "options": {**env.options.to_dict(), **env.outcome.options.to_dict(), "days": env.days},
        "agents": {name: kind for name, kind in kinds.items() if name in env._roster.generators},
        **{"price_floor": scenario.price_floor, "price_cap": scenario.price_cap, "demand_is_firm": firm},
        "days": days,
        "warnings": [*notes, *env.outcome.market.omitted],
        "network": shape(env.outcome.market),
    }
    if stores := {name: kind for name, kind in kinds.items() if name not in env._roster.generators}:
        document["storage_agents"] = stores
    return Simulation(seated, document, tuple(settlements))
