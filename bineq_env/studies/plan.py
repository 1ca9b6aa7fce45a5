"""A study with its files read and its names checked, as a sequence of tasks."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bineq_env.data.market import Market
from bineq_env.data.scenario import Scenario
from bineq_env.envs.options import split_options
from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import take_seats
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats import bundled_scenarios, load_scenario
from bineq_env.formats.text import read_bytes
from bineq_env.rules.protocol import find_rule
from bineq_env.rules.tables import demand_is_firm
from bineq_env.rules.topology import shape
from bineq_env.settlement.terms import Terms
from bineq_env.solver.options import ClearingOptions
from bineq_env.studies.study import Study
from bineq_env.studies.tradeoff import joint_rule

_DAYS = ("days", "noise", "noise_pool", "forecast_error", "outage_rate")
_SAVED_AGENT = re.compile(r"@([^,]+)")


class Task(NamedTuple):
    """All that a worker needs. `keys` are the columns that identify its rows, and `stem` names its file."""

    kind: Literal["run", "frontier", "worst"]
    stem: str
    keys: dict[str, Any]
    scenario: Scenario
    arguments: dict[str, Any]


class Plan:
    """Making one refuses every mistake that can be seen without clearing a day."""

    def __init__(self, study: Study, source: str, base: Path) -> None:
        self.study, self._source = study, source
        self.scenarios: dict[str, tuple[Scenario, dict[str, Any]]] = {}
        self._check_options("options", study.options)
        for k, entry in enumerate(study.scenarios):
            self._check_options(f"scenarios[{k}].options", entry.options)
            with self._about(f"scenarios[{k}]"):
                scenario = load_scenario(_located(entry.source, base))
                name = entry.name or scenario.name
                if name in self.scenarios:
                    raise InputError(f"two scenarios are called {name!r}. Give this one a `name`.")
            self.scenarios[name] = scenario, study.options | entry.options
        self.rules: dict[str, tuple[str, dict[str, Any]]] = {}
        for k, rule in enumerate(study.rules):
            with self._about(f"rules[{k}]"):
                find_rule(rule.rule)
            for name, options in rule.variants():
                self._check_options(f"rules[{k}]", options, paired=True)
                self.rules[name] = rule.rule, options
        self._seatings = [
            _SAVED_AGENT.sub(lambda match: f"@{base / match[1].strip()}", mix.agents) for mix in study.agents
        ]
        for k, mix in enumerate(study.agents):
            self._check_options(f"agents[{k}].options", mix.options, paired=True)
        for scenario, options in self.scenarios.values():
            self._check_against(scenario, options)

    @property
    def size(self) -> int:
        """The number of tasks."""
        extra = bool(self.study.frontier) + bool(self.study.worst_case) * len(self.rules)
        return self.study.size + extra * len(self.scenarios)

    def tasks(self) -> Iterator[Task]:
        """The long ones come first. Rules change fastest and seeds slowest, so a part of a study is still paired."""
        study = self.study
        for k, (name, (scenario, options)) in enumerate(self.scenarios.items(), 1):
            if study.frontier:
                solver = {key: v for key, v in _solver(options).items() if key not in ("compensation_weight", "budget")}
                keys: dict[str, Any] = {"scenario": name, "rule": study.frontier.rule}
                yield Task("frontier", f"frontier-{k}", keys, scenario, dict(study.frontier) | solver)
            for j, (title, (rule, own)) in enumerate(self.rules.items(), 1) if study.worst_case else ():
                arguments = {"rule": rule, **dict(study.worst_case or {}), **_solver(options | own)}
                yield Task("worst", f"worst-{k}-{j}", {"scenario": name, "rule": title}, scenario, arguments)
        mixes = list(zip(study.agents, self._seatings))
        levels = product(study.seeds, self.scenarios, study.shocks, study.settlements, mixes, self.rules)
        for run, (seed, name, shock, terms, (mix, seating), title) in enumerate(levels, 1):
            (scenario, options), (rule, own) = self.scenarios[name], self.rules[title]
            keys = {"run": run, "scenario": name, "rule": title, "settlement": terms.title, "agents": mix.title}
            keys |= {"shock": shock.title, "seed": seed}
            arguments = {"ranges": shock, "warm_up": study.warm_up, "rule": rule, "agents": seating, "seed": seed}
            arguments |= terms.options | options | mix.options | own
            yield Task("run", f"run-{run:07}", keys, scenario, arguments)

    def identity(self) -> dict[str, str]:
        """A digest of each part that results depend on. Where the files lie, and the description, are not parts."""
        parts = {key: value for key, value in self.study.to_dict().items() if key != "description"}
        parts["scenarios"] = [
            (name, scenario.to_dict(), entry.options)
            for (name, (scenario, _)), entry in zip(self.scenarios.items(), self.study.scenarios)
        ]
        paths = [Path(path) for seating in self._seatings for path in _SAVED_AGENT.findall(seating)]
        parts["saved agents"] = [hashlib.sha256(read_bytes(path)).hexdigest() for path in paths if path.is_file()]
        return {key: digest(value) for key, value in parts.items()}

    def describe_scenarios(self) -> dict[str, Any]:
        return {
            name: {
                **{"periods": scenario.periods, "options": options, "omitted": list(scenario.omitted)},
                **{"price_cap": scenario.price_cap, "price_floor": scenario.price_floor, "days": scenario.days},
                "demand_is_firm": all(demand_is_firm(Market.of(scenario, day + 1)) for day in range(scenario.days)),
                "network": shape(Market.of(scenario)),
                "description": scenario.description,
            }
            for name, (scenario, options) in self.scenarios.items()
        }

    def _check_options(self, where: str, options: dict[str, Any], paired: bool = False) -> None:
        with self._about(where):
            for name in options:
                if name in ("seed", "cores", "progress"):
                    remedy = (
                        "List seeds under `seeds`." if name == "seed" else "Each run takes one core: set `workers`."
                    )
                    raise InputError(f"`{name}` is not an option of a study. {remedy}")
                if paired and name in _DAYS:
                    raise InputError(f"`{name}` here would give runs different days. Move it to the study's `options`.")
                if name in Terms.model_fields and "settlements" in self.study.to_dict():
                    raise InputError(f"`{name}` would override `settlements`. Set it in one of the two places.")
            split_options(options)

    def _check_against(self, scenario: Scenario, options: dict[str, Any]) -> None:
        study = self.study
        for k, shock in enumerate(study.shocks):
            shock.check(scenario, f"{self._source}: shocks[{k}].")
            if shock.wind != (1, 1) and not scenario.renewables:
                message = f"{self._source}: shocks[{k}].wind changes nothing in {scenario.name}: it has no renewables."
                warnings.warn(message, MarketWarning, stacklevel=2)
        for k, (mix, seating) in enumerate(zip(study.agents, self._seatings)):
            with self._about(f"agents[{k}]"):
                env = MarketEnv(scenario, study.rules[0].rule, None, **options | mix.options)
                take_seats(seating, env._roster)
                days = env.days
        if study.warm_up >= days:
            raise InputError(
                f"{self._source}: warm_up is {study.warm_up}, which leaves none of the {days} days of {scenario.name}. "
                "Lower it, or raise `days`."
            )
        if study.worst_case:
            study.worst_case.check(scenario, f"{self._source}: worst_case.")
        if study.frontier:
            with self._about("frontier"):
                joint_rule(study.frontier.rule)
                Market.of(scenario, study.frontier.day)

    @contextmanager
    def _about(self, field: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._source}: {field}: {str(error).removeprefix('options: ')}") from None


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def _located(source: str, base: Path) -> str:
    named = source.partition("?")[0] in bundled_scenarios() or source.lower().startswith(("pglib:", "~"))
    if named or base == Path():
        return source
    # Messages should name data.xlsx, and not out/../data.xlsx. Behind a link, those are two files.
    path, mark, options = source.partition("?")
    short = os.path.normpath(base / path)
    return short + mark + options if os.path.realpath(short) == os.path.realpath(base / path) else str(base / source)


def _solver(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key in ClearingOptions.model_fields} | {"cores": 1}
