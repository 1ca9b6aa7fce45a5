"""`bineq equilibrium`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.groups import Flag, Group, Options
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_line, print_table, say

if TYPE_CHECKING:
    from bineq_env.equilibria.result import Equilibrium

_SEARCH = Group(
    "bineq_env.equilibria.options:EquilibriumOptions",
    "Search",
    {
        "generators": Flag("NAMES", "Only these are strategic, as g1,g2.", parse=lambda text: text.split(",")),
        "tolerance": Flag("SHARE"),
    },
).without("seed")
_MARKET = o.MARKET_WITHOUT_AGENTS.reworded(days="The pool of days. Default: the scenario's first three.")
_RESUME = "Keep all payoffs in this file, and go on from those that it has."
_FIGURES = {
    "system cost": "system_cost",
    "consumer bill": "consumer_bill",
    "compensation": "compensation",
    "MWh unserved": "unserved",
    "gain left (NashConv)": "nash_conv",
}


def equilibrium(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    resume: Annotated[str | None, Option("--resume", metavar="FILE", help=_RESUME)] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    *,
    options: Annotated[Options, _SEARCH, _MARKET, o.SOLVER.without("cores")],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Let all generators choose their offers strategically, until nobody gains. Ctrl-C keeps what is found."""
    from bineq_env.equilibria import solving

    output = Output(out, force, as_json, scenario)

    def on_progress(played: int, done: int, searches: int) -> bool:
        return watch.show(f"{played:,} profiles played, {done} of {searches} searches done")

    with Watch() as watch:
        result = solving.equilibrium(
            scenario,
            rule,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            on_progress=on_progress,
            seed=seed,
            **options,
        )
    output.deliver(result.to_dict(), lambda: _print(result), [result])
    for note in result.warnings:
        say(f"Warning: {note}")
    if watch.interrupted:
        raise KeyboardInterrupt


def _print(result: "Equilibrium") -> None:
    document, found, truth = result.to_dict(), result.solution, result.true_offers
    kind = "a pure equilibrium" if len(found.mix) == 1 else "a coarse correlated equilibrium"
    days = document["environment"]["days"]
    kind = kind if found.is_equilibrium else "no equilibrium found"
    title = f"{document['scenario']} under {document['rule']}: {kind}"
    count = sum(solution.is_equilibrium for solution in result.solutions)
    spread = {name: f"{money(low)} to {money(high)}" for name, (low, high) in result.spread.items()}
    rows = [
        (label, before := getattr(truth, name), after := getattr(found, name), after - before, spread.get(name, ""))
        for label, name in _FIGURES.items()
    ]
    pool = f"mean of {days} days" if days > 1 else "one day"
    header = pool, "true offers", "strategic", "change", f"in the {count} equilibria found"
    width = len(header) - (count < 2)
    print_table(title, header[:width], [row[:width] for row in rows])
    columns = "player", "strategy", "reward", "with true offers", "could gain", "by"
    print_table("Players", columns, result.players.itertuples())
    if not (found.unproven_clearings or truth.gap):
        print_line(
            f"All {found.clearings:,} clearings behind this are proven, so no difference comes from solver gaps."
        )
    else:
        verdict = "could" if result.gaps_could_explain else "cannot"
        print_line(f"Solver gaps of {money(found.gap + truth.gap)} a day {verdict} explain the change in system cost.")
