"""Arguments and options that several commands share, so that they read the same everywhere.

A new field of a record below is a flag of every command that takes its group. Add a `Flag` only to change its wording.
"""

from collections.abc import Iterable
from typing import Annotated

from typer import Argument, Option

from bineq_env.cli.groups import Flag, Group
from bineq_env.errors import InputError

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see `bineq scenarios`), pglib:NAME, a file or a folder.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[
    str | None,
    Option("--out", metavar="FILE", help="Also save the results: .xlsx, .html, .json, or a folder for CSV tables."),
]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
RULES = (
    "binary-equilibrium, no-loss, no-loss-active, make-whole, lost-opportunity, uncompensated, "
    "oneill, relaxed, convex-hull, aic, pay-as-bid, vcg, mitigated"
)
_RULE = f"{RULES}, or module:Class. Parts may follow, as in make-whole,lookahead=4."
Rule = Annotated[str, Option("--rule", metavar="RULE", help=_RULE)]
Workers = Annotated[
    int | None, Option("--workers", "--cores", metavar="N", help="Local processes. Default: all cores.")
]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")]
Day = Annotated[int, Option("--day", help="Which day of the scenario, from 1.")]
Seed = Annotated[int, Option("--seed", help="The same seed gives the same result, unless there is a time limit.")]


def _firms(firms: list[str]) -> dict[str, list[str]]:
    result: dict[str, list[str]] = {}
    for text in firms:
        name, _, members = (part.strip() for part in text.rpartition("="))
        if (name or members) in result:
            raise InputError(f"--firm names {name!r} twice. List all its generators at once, as {name}=g1,g2.")
        result[name or members] = [member.strip() for member in members.split(",")]
    return result


_PARTS = "Parts of the rule"
SOLVER = Group(
    "bineq_env.solver.options:ClearingOptions",
    "Solver",
    {
        "mitigation": Flag(panel=_PARTS),
        "conduct_share": Flag("SHARE", "An offer may pass its reference cost by this share. Default 3.", panel=_PARTS),
        "conduct_margin": Flag("PRICE", "And by no more than this per MWh. Default 100.", panel=_PARTS),
        "impact_share": Flag("SHARE", "The same limit on what failing offers may add. Default 2.", panel=_PARTS),
        "impact_margin": Flag("PRICE", "And no more than this per MWh. Default 100.", panel=_PARTS),
        "lookahead": Flag(panel=_PARTS),
        "fast_start_hours": Flag("HOURS", panel=_PARTS),
        "compensation_weight": Flag("W", "Maximise welfare - W x compensation. Default 1."),
        "budget": Flag("MONEY"),
        "method": Flag(help="auto (default), table, compact, kkt (the paper's form) or search."),
        "time_limit": Flag("SECONDS", "For each clearing, in place of --effort."),
        "gap": Flag("SHARE"),
    },
).without("seed")  # `Seed` also draws the noise

MARKET = Group(
    "bineq_env.envs.options:EnvOptions",
    "Market",
    {
        "days": Flag(help="Days to play. Default: those of the scenario, which repeat beyond that."),
        "deviation_penalty": Flag("MONEY"),
        "noise": Flag("SHARE"),
        "firms": Flag(
            "FIRM",
            "Generators that share a reward, as NAME=g1,g2. Repeatable.",
            "--firm",
            parse=_firms,
            kind=list[str],
        ),
        "max_markup": Flag("SHARE", "Largest share above cost in an offer, or ENERGY,NO-LOAD,START-UP. Default 1."),
        "max_markdown": Flag("SHARE", "Largest share below cost, likewise. Default 0.5."),
        "offer_cap": Flag("PRICE"),
    },
)
MARKET_WITHOUT_AGENTS = MARKET.without("bineq_env.envs.options:AGENT_OPTIONS")


def listed(values: Iterable[str]) -> list[str]:
    """The names in an option that may be repeated, or hold several with commas between."""
    return list(dict.fromkeys(name.strip() for value in values for name in value.split(",")))


def listed_rules(values: Iterable[str]) -> list[str]:
    """Likewise, but a piece with `=` is a part of the rule before it, as in make-whole,lookahead=4,no-loss."""
    rules: list[str] = []
    for value in values:
        for position, piece in enumerate(part.strip() for part in value.split(",")):
            if position and "=" in piece:
                rules[-1] += f",{piece}"
            else:
                rules += listed([RULES]) if piece == "all" else [piece]
    return list(dict.fromkeys(rules))
