"""`bineq simulate`."""

from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.groups import Options
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import print_table, say
from bineq_env.errors import InputError

if TYPE_CHECKING:
    from bineq_env.data.scenario import Scenario
    from bineq_env.envs.simulation import Simulation

_AGENTS = (
    "One for all, or mixed as follow,g9=q-learning. Known: follow, best-response, random, anticipating, farmer, "
    "fictitious-play, bandit, roth-erev, q-learning, NAME@FILE for a saved one, and module:Class."
)
_MOST_ROWS = 31


def simulate(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    agents: Annotated[str, Option("--agents", metavar="AGENTS", help=_AGENTS)] = "best-response",
    save_agents: Annotated[
        Path | None, Option("--save-agents", metavar="DIR", help="Keep what learners learnt.")
    ] = None,
    *,
    options: Annotated[Options, o.MARKET, o.SOLVER],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Play many days with generator agents that may ignore the schedule. Ctrl-C keeps the finished days."""
    from bineq_env.envs import simulation
    from bineq_env.formats import load_scenario

    output = Output(out, force, as_json, scenario)
    options.setdefault("cores", None)  # an environment takes one core unless told
    if save_agents:
        _make_folder(save_agents)

    def on_day(done: int, total: int) -> bool:
        watch.label = f"{done} of {total} days done"
        return watch.show(watch.time_left(done, total))

    loaded = load_scenario(scenario)
    with Watch() as watch:
        result = simulation.simulate(loaded, rule, agents, seed=seed, on_day=on_day, progress=watch.solver, **options)
    if save_agents:
        _save(result.agents, save_agents)
    output.deliver(result.to_dict(), lambda: _print(result, loaded), [result])
    if watch.interrupted:
        raise KeyboardInterrupt


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give --save-agents a folder that you can write to.") from None


def _save(agents: dict[str, Any], folder: Path) -> None:
    learners = {name: agent for name, agent in agents.items() if hasattr(agent, "save")}
    for name, agent in learners.items():
        agent.save(folder / f"{quote(name, safe='')}.json")
    say(f"Saved {len(learners)} learners in {folder}." if learners else "None of these agents has anything to save.")


def _print(result: "Simulation", scenario: "Scenario") -> None:
    from bineq_env.data.market import Market
    from bineq_env.rules.tables import demand_is_firm

    document, units = result.to_dict(), result.generators
    network = Market.of(scenario).network
    firm = all(demand_is_firm(Market.of(scenario, day + 1, network)) for day in range(scenario.days))
    figures = [_figures(day, firm) for day in document["days"]]
    columns = [name for name in figures[0] if name != "reserve missing" or any(row[name] for row in figures)]
    rows: list[tuple[Any, ...]] = [
        (day["day"], *(row[name] for name in columns), _few(day["deviators"]))
        for day, row in zip(document["days"], figures)
    ]
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:10], ("...", *[""] * len(columns), ""), *rows[-10:]]
    rows.append(("mean", *(fmean(row[name] for row in figures) for name in columns), ""))
    title = f"{document['scenario']} under {document['rule']}, seed {document['seed']}: every day passed its audit"
    print_table(title, ("day", *columns, "deviators"), rows)
    totals = units.groupby("generator", sort=False)[["deviated", "profit", "compensation", "penalty", "reward"]].sum()
    totals.insert(0, "agent", totals.index.map(document["agents"]))
    print_table("Totals", ("generator", "agent", "days deviated", *totals.columns[2:]), totals.itertuples())


def _figures(day: dict[str, Any], firm: bool) -> dict[str, float]:
    names = ("system_cost" if firm else "welfare", "compensation", "consumer_bill")
    found = {name.replace("_", " "): day[name] for name in names} | {"max gain": day["max_deviation_gain"]}
    if prices := day["announced"].get("reserve_prices"):
        found |= {"reserve price": fmean(map(fmean, prices.values())), "reserve missing": day["shortfall"]}
    if levels := day.get("levels"):
        found |= {"storage profit": day["accounts"]["storage"], "MWh left": float(sum(levels.values()))}
    return found


def _few(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
