"""Arguments and options that several commands share, so that they read the same everywhere."""

from collections.abc import Iterable
from typing import Annotated, Any

from typer import Argument, Option

from bineq_env.errors import InputError

ScenarioArgument = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled name (see `bineq scenarios`), pglib:NAME, a file or a folder.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
RULES = (
    "binary-equilibrium, no-loss, no-loss-active, make-whole, lost-opportunity, uncompensated, "
    "oneill, relaxed, convex-hull"
)
Rule = Annotated[str, Option("--rule", metavar="RULE", help=f"{RULES}, or module:Class.")]
Day = Annotated[int, Option("--day", help="Which day of the scenario, from 1.")]
Seed = Annotated[int, Option("--seed", help="The same seed gives the same result, unless there is a time limit.")]


def _solver(flag: str, text: str, metavar: str) -> Any:
    return Option(flag, help=text, metavar=metavar, rich_help_panel="Solver", show_default=False)


def _market(flag: str, text: str, metavar: str | None = None) -> Any:
    return Option(flag, help=text, metavar=metavar, rich_help_panel="Market", show_default=False)


Weight = Annotated[
    float | None, _solver("--compensation-weight", "Maximise welfare - W x compensation. Default 1.", "W")
]
Budget = Annotated[float | None, _solver("--budget", "Most compensation. 0 asks for a pure Nash equilibrium.", "B")]
PriceTie = Annotated[
    str | None, _solver("--price-tie", "Where prices tie: last-mw (default), next-mw or least-compensation.", "TIE")
]
Method = Annotated[
    str | None, _solver("--method", "auto (default), table, compact, kkt (the paper's form) or search.", "M")
]
TimeLimit = Annotated[float | None, _solver("--time-limit", "Seconds for each clearing, in place of --effort.", "S")]
Gap = Annotated[float | None, _solver("--gap", "Share of production cost that counts as optimal. Default 1e-6.", "G")]
Effort = Annotated[float | None, _solver("--effort", "Scales the work of auto and search. Default 1.", "E")]
Cores = Annotated[int | None, _solver("--cores", "Most cores to use. Default: all.", "N")]

Days = Annotated[int | None, _market("--days", "Days to play. Default: those of the scenario.", "N")]
SettlementMode = Annotated[
    str | None, _market("--settlement", "announced (default), two-settlement or ex-post.", "MODE")
]
Recommit = Annotated[bool, _market("--recommit", "Let the operator switch followers around the self-schedules.")]
CarryOver = Annotated[
    bool, _market("--carry-over/--no-carry-over", "Start each day where the last one ended (default).")
]
Noise = Annotated[float | None, _market("--noise", "Relative standard deviation of demand and renewables.", "SHARE")]
NoisePool = Annotated[int | None, _market("--noise-pool", "Draw noise from N fixed days, which is faster.", "N")]
Penalty = Annotated[float | None, _market("--deviation-penalty", "Charged for each period off schedule.", "MONEY")]
Firms = Annotated[
    list[str] | None, _market("--firm", "Generators that share a reward, as NAME=g1,g2. Repeatable.", "FIRM")
]
MaxMarkup = Annotated[
    float | None, _market("--max-markup", "Largest share above cost in an offer. Default 1.", "SHARE")
]
MaxMarkdown = Annotated[float | None, _market("--max-markdown", "Largest share below cost. Default 0.5.", "SHARE")]
OfferCap = Annotated[float | None, _market("--offer-cap", "Energy is not marked up beyond this price.", "PRICE")]


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that defaults are stated once, in the library."""
    return {name: value for name, value in options.items() if value is not None}


def parse_firms(firms: list[str] | None) -> dict[str, list[str]] | None:
    result: dict[str, list[str]] = {}
    for text in firms or ():
        name, _, members = (part.strip() for part in text.rpartition("="))
        if (name or members) in result:
            raise InputError(f"--firm names {name!r} twice. List all its generators at once, as {name}=g1,g2.")
        result[name or members] = [member.strip() for member in members.split(",")]
    return result or None


def listed(values: Iterable[str]) -> list[str]:
    """The names in an option that may be repeated, or hold several with commas between."""
    return list(dict.fromkeys(name.strip() for value in values for name in value.split(",")))
