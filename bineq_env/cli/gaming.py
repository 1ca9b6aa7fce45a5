"""`bineq exploit`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_json, print_line, print_table, say
from bineq_env.errors import AuditError, InputError

if TYPE_CHECKING:
    from bineq_env.gaming import Exploitability

FORMAT = 1
_KINDS = (
    "fixed-prices, moving-prices, false-offers, several-days or coalitions. Several with commas. Default: all five."
)
_GRID = "Mark-ups to try, as -0.1,0.5 for all three costs, or as energy=0.1,0.5 (or no-load, startup). Repeatable."


def _gaming(flag: str, text: str, metavar: str | None = None) -> Any:
    return Option(flag, help=text, metavar=metavar, rich_help_panel="Gaming", show_default=False)


def exploit(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    kinds: Annotated[list[str] | None, _gaming("--kind", _KINDS, "KIND")] = None,
    generators: Annotated[str | None, _gaming("--generators", "Examine only these, as g1,g2.", "NAMES")] = None,
    day: Annotated[int, _gaming("--day", "The day of the deviation, after days of following. Default 1.", "N")] = 1,
    days: Annotated[int | None, _gaming("--days", "The length of several-days. Default 2.", "N")] = None,
    markups: Annotated[list[str] | None, _gaming("--markups", _GRID, "SHARES")] = None,
    self_schedule: Annotated[bool, _gaming("--self-schedule", "A false offer may be followed by a deviation.")] = False,
    max_plans: Annotated[int | None, _gaming("--max-plans", "For a player and day. Default 1000.", "N")] = None,
    max_clearings: Annotated[int | None, _gaming("--max-clearings", "For a player. Default 100.", "N")] = None,
    replay: Annotated[bool, _gaming("--replay", "Play each deviation again in a new environment.")] = False,
    seed: o.Seed = 0,
    settlement: Annotated[
        str | None,
        _gaming("--settlement", "Default: ex-post for moving-prices and coalitions, else announced.", "MODE"),
    ] = None,
    recommit: o.Recommit = False,
    carry_over: o.CarryOver = True,
    noise: o.Noise = None,
    noise_pool: o.NoisePool = None,
    penalty: o.Penalty = None,
    firms: o.Firms = None,
    max_markup: o.MaxMarkup = None,
    max_markdown: o.MaxMarkdown = None,
    offer_cap: o.OfferCap = None,
    weight: o.Weight = None,
    budget: o.Budget = None,
    price_tie: o.PriceTie = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = None,
    gap: o.Gap = None,
    effort: o.Effort = None,
    cores: o.Cores = None,
    as_json: o.Json = False,
) -> None:
    """Find each generator's best gain from gaming a rule, and their sum (NashConv). Ctrl-C keeps what is found."""
    from bineq_env import gaming
    from bineq_env.formats import load_scenario
    from bineq_env.gaming.analysis import prepare

    options = o.given(generators=None if generators is None else generators.split(","), day=day, seed=seed)
    options |= o.given(days=days, markups=_parse_grid(markups), self_schedule=self_schedule or None)
    options |= o.given(max_plans=max_plans, max_clearings=max_clearings, settlement=settlement, recommit=recommit)
    options |= o.given(carry_over=carry_over, noise=noise, noise_pool=noise_pool, deviation_penalty=penalty)
    options |= o.given(firms=o.parse_firms(firms), max_markup=max_markup, max_markdown=max_markdown)
    options |= o.given(offer_cap=offer_cap, compensation_weight=weight, budget=budget, method=method)
    options |= {**o.given(price_tie=price_tie, time_limit=time_limit, gap=gap, effort=effort), "cores": cores}
    market = load_scenario(scenario)
    questions = _questions(o.listed(kinds or gaming.KINDS), options)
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
    if as_json:
        documents = {r.kind: r.to_dict() | ({"replayed": again} if again else {}) for r, again in zip(results, replays)}
        head = {"format": FORMAT, "kind": "exploitabilities", "scenario": market.name, "rule": results[0].rule.name}
        print_json({**head, "nash_conv": {r.kind: r.nash_conv for r in results}, "results": documents})
    else:
        _print(results, replays)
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


def _parse_grid(texts: list[str] | None) -> dict[str, list[str]] | None:
    grid: dict[str, list[str]] = {}
    for text in texts or ():
        cost, _, shares = text.rpartition("=")
        cost = cost.strip().replace("start-up", "startup").replace("-", "_")
        for name in [cost] if cost else ("energy", "no_load", "startup"):
            grid.setdefault(name, []).extend(shares.split(","))
    return grid or None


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
        gainers = [deviation for deviation in result.deviations if deviation.gain]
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
        if idle := sum(not deviation.gain for deviation in result.deviations):
            print_line(f"  Players with no gain{'' if result.exact else ' found'}: {idle}.")
        print_line()
    if len(results) > 1:
        summary = [(r.kind, r.nash_conv, "exact" if r.exact else "lower bound", r.best.gain) for r in results]
        title = f"{results[0].scenario.name} under {results[0].rule.name}"
        print_table(title, ("kind", "NashConv", "status", "largest gain"), summary)


def _total(result: "Exploitability") -> str:
    return (
        f"{money(result.nash_conv)}, exact" if result.exact else f"at least {money(result.nash_conv)} (a lower bound)"
    )
