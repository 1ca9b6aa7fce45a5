"""`exploit`: who the players are, their examination, and what the reader must know about the result."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

from bineq_env.envs.parallel import MarketEnv
from bineq_env.errors import InputError, suggest
from bineq_env.gaming.grid import offer_grid
from bineq_env.gaming.options import OFFERING, SEARCHES, ExploitOptions, split_options
from bineq_env.gaming.pairing import best_pairing
from bineq_env.gaming.players import Player
from bineq_env.gaming.realising import realised
from bineq_env.gaming.result import Deviation, Exploitability
from bineq_env.gaming.trial import Trial, announced_day
from bineq_env.rules.protocol import Rule, Source

_MOST_TO_PAIR = 100
Players = dict[str, tuple[str, ...]]


def exploit(
    scenario: Source,
    rule: str | Rule = "binary-equilibrium",
    kind: str = "fixed-prices",
    *,
    on_progress: Callable[[int, int], Any] | None = None,
    **options: Any,
) -> Exploitability:
    """Each player's best gain from one kind of gaming, and their sum, while all others offer true costs and follow.

    - `fixed-prices`: it leaves its schedule for a day, at the announced prices.
    - `moving-prices`: the same, but prices respond. The settlement is ex-post, or two-settlement if asked.
    - `false-offers`: it offers costs from a grid of mark-ups, and follows the schedule that it gets.
    - `several-days`: it leaves its schedule on `days` days, so that its state changes the later clearings.
    - `coalitions`: pairs leave their schedules together while prices respond, or the `firms` if there are any.
    - `any-offer`: it makes any `Offer`, with hourly mark-ups, self-commitment, withheld capacity or false limits.
    - `two-day-offers`: it makes any `Offer` on each of two days, so that the first can set up the second.

    A player is a generator, or a firm. The options are the fields of `ExploitOptions`, and those of `parallel_env`
    but `actions`. `on_progress(done, players)` is called often, and stops with what is found by returning True.
    """
    ask, env, players, pairs = prepare(scenario, rule, kind, options)
    found: list[Deviation] = []
    stopped = False

    def should_stop() -> bool:
        nonlocal stopped
        stopped = stopped or bool(on_progress and on_progress(len(found), len(players) + len(pairs)) is True)
        return stopped

    trial = Trial(env, ask, should_stop)
    for name, members in (*players.items(), *pairs.items()):
        found.append(Player(trial, name, members).examine())
    alone, together = tuple(found[: len(players)]), tuple(found[len(players) :])
    chosen = best_pairing(alone, together) if together else alone
    real = {d.player: realised(trial, d) if trial.on_forecast else d for d in found}
    return Exploitability(
        scenario=env.scenario,
        rule=env.rule,
        options=ask,
        environment={"settlement": env.options.settlement, **env.options.to_dict(), **env.outcome.options.to_dict()},
        deviations=tuple(real[deviation.player] for deviation in chosen),
        pairs=tuple(real[deviation.player] for deviation in together),
        production_cost=sum(morning.outcome.production_cost for morning in trial.mornings),
        clearings=len(trial.gaps),
        unproven_clearings=sum(gap > 0 for gap in trial.gaps.values()),
        warnings=(*_cautions(trial, found), *env.scenario.omitted),
    )


def prepare(
    scenario: Source, rule: str | Rule, kind: str, options: dict[str, Any]
) -> tuple[ExploitOptions, MarketEnv, Players, Players]:
    """Check the question before anything is cleared. Returns it, with its environment, its players and their pairs."""
    ask, keywords = split_options(kind, options)
    env = MarketEnv(scenario, rule, **keywords)
    offer_grid(ask.markups, env.options)
    players = _players(env, ask)
    return ask, env, players, _pairs(players) if kind == "coalitions" and not env.options.firms else {}


def _players(env: MarketEnv, ask: ExploitOptions) -> Players:
    names, firms = env.possible_agents, env.options.firms
    for name in ask.generators or ():
        if name not in names:
            raise InputError(f"generators: {env.scenario.name} has no generator {name!r}. {suggest(name, names)}")
    owner = {name: firm for firm, members in firms.items() for name in members}
    for firm in firms:
        if firm in names and firm not in owner:
            raise InputError(f"firms: {firm!r} is also the name of a generator that no firm owns. Rename the firm.")
    chosen = [name for name in names if ask.generators is None or name in ask.generators]
    return {owner.get(name, name): firms[owner[name]] if name in owner else (name,) for name in chosen}


def _pairs(players: Players) -> Players:
    if len(players) > _MOST_TO_PAIR:
        raise InputError(
            f"coalitions: {len(players)} generators are too many to pair, and the limit is {_MOST_TO_PAIR}. "
            "Choose some with `generators`, or give `firms`."
        )
    # A name may hold a plus sign itself.
    quoted = {name: repr(name) if "+" in name else name for name in players}
    return {f"{quoted[a]}+{quoted[b]}": (a, b) for a, b in combinations(players, 2)}


def _cautions(trial: Trial, found: Sequence[Deviation]) -> Iterator[str]:
    ask, first = trial.options, trial.mornings[0]
    if count := sum(deviation.method == "interrupted" for deviation in found):
        yield f"Stopped early: {count} of {len(found)} players were not examined in full, so this is a lower bound."
    if trial.on_forecast:
        yield (
            "The players chose on the forecast, without knowing real time. Each gain is what that choice brought in "
            "one real time, and can be negative. Average it over several seeds."
        )
    elif ask.foresight:
        yield "The players know real time in advance, with its outages. No real player could count on these gains."
    if ask.kind in SEARCHES:
        yield "No search tries every offer, so this is a lower bound. Raise max_clearings for a longer search."
    elif count := sum(deviation.method == "search" for deviation in found):
        limit = {"false-offers": "max_clearings", "several-days": "max_clearings or max_plans"}.get(ask.kind)
        yield (
            f"{count} of {len(found)} players have too many alternatives to try them all, so this is a lower bound. "
            f"Raise {limit or 'max_plans'} for a longer search."
        )
    if any(deviation.from_link for deviation in found):
        yield "What each day gives on its own is a lower bound too, so the part from the link may be too high."
    if (gaps := [gap for gap in trial.gaps.values() if gap > 0]) and ask.kind in (*OFFERING, "several-days"):
        size = f"with gaps of up to {max(gaps):,.2f}" if max(gaps) < float("inf") else "and the rule gives no bound"
        yield (
            f"{len(gaps)} of {len(trial.gaps)} clearings are only feasible, {size}. The gains are noisy: a part may "
            "come from the solver landing on another outcome, and not from the rule."
        )
    elif gaps:
        yield "The clearing is only feasible. The gains are those against this outcome, and a better one may differ."
    if first.outcome.options.time_limit:
        yield "Clearings with a time limit do not repeat, so a replay may give other gains. Use `effort` instead."
    if trial.without_outcome:
        yield f"{trial.without_outcome} alternatives are left out, because the rule found no outcome for them."
    if ask.kind == "fixed-prices" and not first.options.deviation_penalty and not ask.foresight:
        day = announced_day(first)
        audited = dict(zip(first.possible_agents, day.gains))
        extra = sum(sum(audited[name] for name in d.members) - d.gain for d in found if d.exact)
        if extra > 1e-5 + 1e-6 * sum(day.gains):
            yield (
                f"The audit's deviation gains are higher by {extra:,.2f}. They let a unit keep its on/off schedule "
                "and yet refuse its contract or change its output, which the environment does not."
            )
