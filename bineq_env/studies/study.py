"""Study format 1: what to cross, as users write it."""

import os
from collections import Counter
from importlib.resources import files
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from bineq_env.data.fields import Name, Note, Text
from bineq_env.data.record import Record, number
from bineq_env.errors import InputError, suggest
from bineq_env.formats.documents import parse_document
from bineq_env.formats.text import decode, read_bytes
from bineq_env.rules.parts import RuleParts
from bineq_env.rules.spec import from_mapping
from bineq_env.settlement.terms import Terms
from bineq_env.studies.shocks import FACTORS, OUTAGES, Ranges
from bineq_env.studies.tradeoff import Sweep
from bineq_env.studies.worst import Search

FORMAT = 1
MAX_RUNS = 1_000_000
MAX_ENTRIES = 1_000
MAX_SEEDS = 100_000
MAX_BYTES = 2**20
OBEDIENT = {"follow", "farmer"}  # a farmer only inflates its offers

Options = dict[str, JsonValue]
_PARTS = {"preset", *RuleParts.model_fields} - {"name"}


class _Entry(Record):
    """One level of a factor of the study. A text stands for its main field, and `name` is what results call it."""

    main: ClassVar[str]
    name: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {cls.main: os.fspath(data)} if isinstance(data, str | os.PathLike) else data


class ScenarioEntry(_Entry):
    main = "source"
    source: Note = Field(description="a bundled name, or a path from the study's folder")
    options: Options = Field(default={}, description="for the runs of this scenario")


class RuleEntry(_Entry):
    main = "rule"
    rule: Note = Field(description="a name, a line such as make-whole,lookahead=4, or a table of parts")
    options: Options = Field(default={}, description="for the runs of this rule")
    vary: dict[str, Annotated[tuple[JsonValue, ...], Field(min_length=1)]] = Field(
        default={}, description="options with several values; each combination counts as a rule"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_parts(cls, data: Any) -> Any:
        """Parts, under `rule` or beside it, are kept as the line of text that stands for them."""
        if not isinstance(data, dict):
            return data
        entry = {key: value for key, value in data.items() if key not in _PARTS}
        beside, rule = {key: value for key, value in data.items() if key in _PARTS}, entry.get("rule", {})
        if not isinstance(rule, dict | str) or not (beside or (rule and isinstance(rule, dict))):
            return data
        try:
            found = from_mapping({**({"preset": rule} if isinstance(rule, str) else rule), **beside}, "its rule")
        except InputError as error:
            raise ValueError(str(error)) from None
        if not isinstance(found, RuleParts):
            raise ValueError("names a rule that is not made of parts. Write its name as `rule`.")
        return {**({"name": found.name} if found.name != found.spec else {}), **entry, "rule": found.spec}

    def variants(self) -> list[tuple[str, dict[str, Any]]]:
        """Each combination's name and options."""
        result = []
        for values in product(*self.vary.values()):
            varied = dict(zip(self.vary, values))
            shown = varied if self.name else self.options | varied
            result.append((_with_settings(self.name or self.rule, shown), self.options | varied))
        return result


class SettlementEntry(_Entry, Terms):
    main = "settlement"

    @property
    def options(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in Terms.model_fields}

    @property
    def title(self) -> str:
        changed = {key: value for key, value in self.to_dict().items() if key != "settlement"}
        return self.name or _with_settings(self.settlement, changed)


class AgentsEntry(_Entry):
    main = "agents"
    agents: Note = Field(description='as for `bineq simulate`, such as "follow,g9=q-learning"')
    options: Options = Field(default={}, description="for the runs of these agents, such as `firms`")

    @property
    def title(self) -> str:
        return self.name or _with_settings(self.agents, self.options)

    @property
    def kinds(self) -> list[str]:
        """The names of the agents in the mix. Generators that it does not cover follow."""
        parts = [part.partition("@")[0] for part in self.agents.split(",") if part.strip()]
        rest = ["follow"] * all("=" in part and not part.strip().startswith("*") for part in parts)
        return list(dict.fromkeys([*rest, *(part.rpartition("=")[2].strip() for part in parts)]))

    @property
    def obedient(self) -> bool:
        """Nobody in the mix ever leaves the schedule."""
        return set(self.kinds) <= OBEDIENT


class ShockEntry(Ranges):
    """Ranges and counts are drawn once for each seed."""

    name: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if isinstance(data, str) and data != "base":
            raise ValueError(f"is {data[:40]!r}. Write `base` for no shock, or a table such as {{demand: 1.1}}.")
        return {} if data == "base" else data

    @property
    def title(self) -> str:
        spans = {name: getattr(self, name) for name in FACTORS if getattr(self, name) != (1, 1)}
        parts = [f"{name} {' to '.join(f'{end:g}' for end in dict.fromkeys(span))}" for name, span in spans.items()]
        for field in OUTAGES:
            if out := getattr(self, field):
                kind = field.removesuffix("s_out")
                parts.append(f"{out} {kind}{'s' * (out > 1)} out" if isinstance(out, int) else f"{', '.join(out)} out")
        return self.name or ", ".join(parts) or "base"


def _with_settings(name: str, settings: dict[str, Any]) -> str:
    parts = [
        key if value is True else f"{key.removeprefix('compensation_')} {str(value).removesuffix('.0')}"
        for key, value in settings.items()
    ]
    return f"{name} ({', '.join(parts)})" if parts else name


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict | os.PathLike) else value


def _seeds(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return value
    count = number(value)
    if count % 1 or not 1 <= count <= MAX_SEEDS:
        raise ValueError(f"is {count:g}. Write how many seeds, from 1 to {MAX_SEEDS:,}, or list them.")
    return tuple(range(int(count)))


_Levels = Field(min_length=1, max_length=MAX_ENTRIES)
_Whole = Annotated[int, Field(ge=0), BeforeValidator(number)]


class Study(Record):
    """Every combination of scenario, rule, settlement, agents, shock and seed is one run.

    The fields are those of a study file. `scenarios`, `rules`, `settlements`, `agents` and `shocks` each take one entry
    or a list, and an entry is a name or a mapping. `seeds` is how many, or a list. `name` and `description` are text
    for the report.
    """

    format: Annotated[int, Field(ge=1), BeforeValidator(number)] = FORMAT
    name: Name = "study"
    description: Text = ""
    scenarios: Annotated[tuple[ScenarioEntry, ...], _Levels, BeforeValidator(_listed)]
    rules: Annotated[tuple[RuleEntry, ...], _Levels, BeforeValidator(_listed)]
    settlements: Annotated[tuple[SettlementEntry, ...], _Levels, BeforeValidator(_listed)] = (SettlementEntry(),)
    agents: Annotated[tuple[AgentsEntry, ...], _Levels, BeforeValidator(_listed)] = (
        AgentsEntry(agents="best-response"),
    )
    shocks: Annotated[tuple[ShockEntry, ...], _Levels, BeforeValidator(_listed)] = (ShockEntry(),)
    seeds: Annotated[tuple[_Whole, ...], Field(min_length=1, max_length=MAX_SEEDS), BeforeValidator(_seeds)] = (0,)
    options: Options = Field(default={}, description="of `simulate`, for all runs")
    warm_up: _Whole = Field(default=0, description="first days of each run that its means leave out")
    frontier: Sweep | None = Field(default=None, description="traced for each scenario, without a shock")
    worst_case: Search | None = Field(default=None, description="searched for each scenario and rule")

    @property
    def size(self) -> int:
        """The number of runs."""
        rules = sum(prod(map(len, rule.vary.values())) for rule in self.rules)
        return rules * prod(map(len, (self.scenarios, self.settlements, self.agents, self.shocks, self.seeds)))

    def to_dict(self) -> dict[str, Any]:
        """Plain data as a file holds it. It always states the format and the seeds."""
        return {"format": self.format, "name": self.name, **super().to_dict(), "seeds": list(self.seeds)}

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: Any) -> Any:
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int | float) and version > FORMAT:
            raise ValueError(f"format is {version}, and this release reads format {FORMAT}. Upgrade bineq.")
        if isinstance(data, dict) and "generators" in data:
            raise ValueError("is a scenario, not a study. Name it under `scenarios` in a study file.")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.size > MAX_RUNS:
            raise ValueError(f"has {self.size:,} runs, above the limit of {MAX_RUNS:,}. Split it.")
        levels: dict[str, Any] = {
            "rules": [name for rule in self.rules for name, _ in rule.variants()],
            **{key: [entry.title for entry in getattr(self, key)] for key in ("settlements", "agents", "shocks")},
            "seeds": self.seeds,
        }
        for field, names in levels.items():
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise ValueError(
                    f"{field} has {name!r} {count} times. Keep one{', or name each' * (field != 'seeds')}."
                )
        return self


def bundled_studies() -> list[str]:
    """The names that `stress` accepts without a path."""
    names = (item.name for item in (files("bineq_scenarios") / "studies").iterdir())
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def load_study(source: "str | os.PathLike[str] | dict[str, Any] | Study") -> tuple[Study, str, Path]:
    """The study, what messages call it, and the folder from which its paths start."""
    if isinstance(source, Study | dict):
        return source if isinstance(source, Study) else Study.from_dict(source, "study"), "study", Path()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study cannot be loaded from a {type(source).__name__}. Give a name, a path or a dict.")
    where = os.fspath(source)
    path = Path(os.path.expanduser(where))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    if where in bundled_studies() and not path.is_file():
        content, path = (files("bineq_scenarios") / "studies" / f"{where}.yaml").read_bytes(), Path(f"{where}.yaml")
    elif not path.suffix and len(path.parts) <= 1 and not os.path.isfile(path):  # noqa: PTH113  (as above)
        raise InputError(f"{where!r} is not a study file or a bundled study. {suggest(where, bundled_studies())}")
    else:
        content = read_bytes(path)
    if len(content) > MAX_BYTES:
        raise InputError(f"{where}: is above the limit of 1 MB for a study. Keep the scenarios in their own files.")
    data = parse_document(decode(content, where), str(path), keep_spelling=True)
    return Study.from_dict({"name": path.stem} | data if isinstance(data, dict) else data, where), where, path.parent
