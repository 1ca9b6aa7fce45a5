"""A first study of a scenario, written as a file that explains itself."""

import json
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from string import Template

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats import bundled_scenarios, load_scenario, save_scenario
from bineq_env.formats.atomic import write_file
from bineq_env.formats.text import read_bytes
from bineq_env.rules.protocol import Source, find_rule
from bineq_env.studies.folder import MANIFEST

RULES = ("make-whole", "lost-opportunity", "convex-hull", "binary-equilibrium")
STUDY, COPY = "study.yaml", "scenario.json"
_MOST_DAYS = 3
_LARGE = 1_000  # generators x periods, above which one day has to do

_TEMPLATE = Template("""\
# The study that `bineq assess` ran. Each combination of rule, settlement, agents, shock and seed is one run.
# After editing it, run it into a new folder: bineq stress study.yaml --out second
format: 1
name: $name
scenarios: [$source]  # a path starts from this file's folder

# A rule is a name, or is put together from parts, as on the last line.
rules:
$rules
  # - {name: my rule, rule: {prices: convex-hull, payments: losses}}

# The schedule is paid the announced prices, and differences from it the real-time prices.
# With `recommit`, the operator starts and stops other units around those that leave the schedule.
settlements:
  - {name: real-time, settlement: two-settlement, recommit: true}
  # - {name: fined, settlement: two-settlement, recommit: true, deviation_penalty: 1000}

agents:
  - best-response  # each generator runs what would pay it best at the announced prices
  - follow         # for contrast: each obeys
  # - anticipating # each foresees its own effect on prices; much slower

# Shocks hold for a whole run. There are also `wind`, `fuel`, `units_out` and `lines_out`.
shocks:
  - base
  - {name: high demand, demand: 1.05}

seeds: $seeds  # each draws other days; more seeds narrow the intervals

options:
  days: $days  # in each run
  noise: 0.03  # demand and renewables vary by 3%, which the operator foresees
  effort: 0.3  # of the solver; raise it if differences lie within the solver gap
  # forecast_error: 0.02  # real demand and renewables differ from the forecast
  # outage_rate: 0.01  # the chance that a unit fails during a day
""")


def write_first_study(
    source: Source, out: "str | os.PathLike[str]", rules: Sequence[str], others: Sequence[str]
) -> Path:
    """Write study.yaml in the folder `out`. One that is there, and differs, may be the user's work and is kept.

    `others` names the files that the caller will write there, which a new folder must not hold yet.
    """
    if not os.fspath(out) or "\0" in os.fspath(out):
        raise InputError("The folder for the results has no usable name. Give one such as results.")
    folder = Path(os.path.expanduser(out))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    rules = list(dict.fromkeys([rules] if isinstance(rules, str) else rules))
    if not rules:
        raise InputError(f"rules is empty. Name at least one, such as {RULES[0]}.")
    for rule in rules:
        find_rule(rule)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)  # the study reads it again, and warns then
        scenario = load_scenario(source)
    named = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    large = len(scenario.generators) * scenario.periods > _LARGE
    text = _TEMPLATE.substitute(
        name=_quoted(scenario.name),
        source=_quoted(COPY if named is None else _from_folder(named, folder)),
        rules="\n".join(f"  - {_quoted(rule)}" for rule in rules),
        seeds=3 if large else 5,
        days=1 if large else min(scenario.days, _MOST_DAYS),
    )
    file = folder / STUDY
    if os.path.lexists(file) and read_bytes(file).replace(b"\r\n", b"\n") != text.encode():
        raise InputError(
            f"{file}: exists, and is not the study that this would write. Choose another folder. "
            "If you have edited it, run it with `bineq stress` into a new folder."
        )
    if not os.path.lexists(file) and os.path.lexists(folder / MANIFEST):
        raise InputError(f"{folder}: holds a different study. Choose another folder, or delete this one.")
    if not os.path.lexists(file) and (taken := [name for name in others if os.path.lexists(folder / name)]):
        raise InputError(f"{folder / taken[0]}: exists, and no study wrote it. Choose another folder, or move it.")
    if named is None:
        _keep_copy(scenario, folder / COPY)
    write_file(file, text)
    return file


def _keep_copy(scenario: Scenario, file: Path) -> None:
    if not os.path.lexists(file):
        save_scenario(scenario, file)
    elif load_scenario(file).to_dict() != scenario.to_dict():
        raise InputError(f"{file}: exists, and is another scenario. Choose another folder.")


def _from_folder(source: str, folder: Path) -> str:
    """A scenario's name or path, with any options of its reader, as a study in the folder has to write it."""
    if source.partition("?")[0] in bundled_scenarios() or source.lower().startswith(("pglib:", "~")):
        return source
    path, mark, options = (source, "", "") if os.path.lexists(source) else source.partition("?")
    target = Path(path).absolute()
    try:
        relative = Path(os.path.relpath(target.parent.resolve() / target.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return f"{target.as_posix()}{mark}{options}"
    return f"{'./' * (not relative.startswith('.'))}{relative}{mark}{options}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
