"""`bineq exploit`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.groups import Flag, Group, Options
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_line, print_table, say
from bineq_env.errors import AuditError, InputError

if TYPE_CHECKING:
    from bineq_env.gaming import Deviation, Exploitability

FORMAT = 1
_KINDS = (
    "fixed-prices, moving-prices, false-offers, several-days, coalitions, any-offer or two-day-offers. Several with "
    "commas. Default: the first five."
)
_GRID = "Mark-ups to try, as -0.1,0.5 for all three costs, or as energy=0.1,0.5 (or no-load, startup). Repeatable."


def _grid(texts: list[str]) -> dict[str, list[str]]:
    grid: dict[str, list[str]] = {}
    for text in texts:
        cost, _, shares = text.rpartition("=")
        cost = cost.strip().replace("start-up", "startup").replace("-", "_")
        for name in [cost] if cost else ("energy", "no_load", "startup"):
            grid.setdefault(name, []).extend(shares.split(","))
    return grid


_GAMING = Group(
    "bineq_env.gaming.options:ExploitOptions",
    "Gaming",
    {
        "day": Flag(help="The day of the deviation, after days of following. Default 1."),
        "days": Flag(help="The length of several-days. Default 2."),
        "generators": Flag("NAMES", "Examine only these, as g1,g2.", parse=lambda text: text.split(",")),
        "markups": Flag("SHARES", _GRID, parse=_grid, kind=list[str]),
    },
).without("kind", "seed")
_MARKET = o.MARKET_WITHOUT_AGENTS.without("days").reworded(
    settlement="announced (default), two-settlement or ex-post (default for moving-prices and coalitions)."
)


def exploit(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    kinds: Annotated[list[str] | None, Option("--kind", metavar="KIND", help=_KINDS, rich_help_panel="Gaming")] = None,
    replay: Annotated[
        bool, Option("--replay", help="Play each deviation again in a new environment.", rich_help_panel="Gaming")
    ] = False,
    *,
    options: Annotated[Options, _GAMING, _MARKET, o.SOLVER],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Find each generator's best gain from gaming a rule, and their sum (NashConv). Ctrl-C keeps what is found."""
    from bineq_env import gaming
    from bineq_env.formats import load_scenario
    from bineq_env.gaming.analysis import prepare
    from bineq_env.gaming.options import DEFAULT_KINDS

    output = Output(out, force, as_json, scenario)
    options = {"cores": None, "seed": seed, **options}  # an environment takes one core unless told
    market = load_scenario(scenario)
    questions = _questions(o.listed(kinds or DEFAULT_KINDS), options)
    for kind, keywords in questions.items():
        prepare(market, rule, kind, keywords)  # refuse now, and not after the first kinds have run

    def on_progress(done: int, players: int) -> bool:
        watch.label = f"{kind}, {done} of {players} players done"
        return watch.show("examining")

    def on_clearing(progress: Any) -> None:
        watch.solver(progress)  # a clearing that was cut short would not repeat, so Ctrl-C waits for its end

    results, replays = [], []
    with Watch() as watch:
        for kind, keywords in questions.items():
            results.append(
                gaming.exploit(market, rule, kind, on_progress=on_progress, progress=on_clearing, **keywords)
            )
            replays.append(_replay(results[-1]) if replay and not watch.interrupted else {})
            if watch.interrupted:
                break
    for message in dict.fromkeys(_warning(result, text) for result in results for text in result.warnings):
        say(f"Warning: {message}")
    documents = {r.kind: r.to_dict() | ({"replayed": again} if again else {}) for r, again in zip(results, replays)}
    head = {"format": FORMAT, "kind": "exploitabilities", "scenario": market.name, "rule": results[0].rule.name}
    document = {**head, "nash_conv": {r.kind: r.nash_conv for r in results}, "results": documents}
    output.deliver(document, lambda: _print(results, replays), results)
    if watch.interrupted:
        raise KeyboardInterrupt


def _questions(kinds: list[str], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Give each kind the options that it takes. One that no kind takes is passed on, to be refused."""
    from bineq_env.gaming.options import takes

    wanted = {name for name, value in options.items() if any(takes(kind, name, value) for kind in kinds)}
    return {
        kind: {name: value for name, value in options.items() if takes(kind, name, value) or name not in wanted}
        for kind in kinds
    }


def _replay(result: "Exploitability") -> dict[str, float]:
    gains = {deviation.player: result.replay(deviation) for deviation in (*result.deviations, result.best)}
    for player, gain in gains.items():
        found = result[player]
        if abs(gain - found.gain) > 1e-4 + 1e-7 * (abs(found.baseline) + found.gain):
            error = InputError if "time_limit" in result.environment else AuditError
            raise error(
                f"{result.kind}: {player} gains {found.gain:.9g}, but {gain:.9g} in the replay. "
                "The rule must give the same outcome each time, which it does not with --time-limit."
            )
    return gains


def _warning(result: "Exploitability", text: str) -> str:
    return text if text in result.scenario.omitted else f"{result.kind}: {text}"


def _print(results: list["Exploitability"], replays: list[dict[str, float]]) -> None:
    for result, replayed in zip(results, replays):
        gainers = [deviation for deviation in result.deviations if deviation.moves]
        settlement, span = result.environment["settlement"], result.options.span
        title = f"{result.kind} ({settlement}{f', {span} days' if span > 1 else ''}): NashConv {_total(result)}"
        if not gainers:
            print_line(f"{title}. {'No player gains' if result.exact else 'No gain was found'}.\n")
            continue
        if result.best.player not in result.gains:
            title += f", without {result.best.player}, which overlaps with better pairings"
            gainers.append(result.best)
        headers = ("player", "gain", *["replayed"] * bool(replayed), "of it compensation", "welfare change", "method")
        rows = [
            (
                d.player,
                d.gain,
                *[replayed.get(d.player)] * bool(replayed),
                d.from_compensation,
                d.welfare_change,
                d.method,
            )
            for d in gainers
        ]
        print_table(title, headers, rows)
        for deviation in gainers:
            whose = f"{deviation.player}, " if len(deviation.members) > 1 else ""
            print_line("\n".join(f"  {whose}{move}" for move in deviation.moves))
            for note in _notes(deviation):
                print_line(f"    {note}")
        if idle := sum(not deviation.moves for deviation in result.deviations):
            print_line(f"  Players with no gain{'' if result.exact else ' found'}: {idle}.")
        print_line()
    if len(results) > 1:
        summary = [(r.kind, r.nash_conv, "exact" if r.exact else "lower bound", r.best.gain) for r in results]
        title = f"{results[0].scenario.name} under {results[0].rule.name}"
        print_table(title, ("kind", "NashConv", "status", "largest gain"), summary)


def _notes(found: "Deviation") -> Iterator[str]:
    if found.forecast_gain is not None:
        yield f"On the forecast, {found.player} expected {money(found.forecast_gain)}."
    if found.separately is not None:
        part = money(found.from_link) if found.from_link else "None"
        yield (
            f"{part} of {found.player}'s gain needs the link between the days. "
            f"Each day on its own gives {money(found.separately)} in all."
        )


def _total(result: "Exploitability") -> str:
    if result.best.forecast_gain is not None:
        return f"{money(result.nash_conv)} in one real time"
    return (
        f"{money(result.nash_conv)}, exact" if result.exact else f"at least {money(result.nash_conv)} (a lower bound)"
    )
