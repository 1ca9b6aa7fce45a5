"""The assumptions that a study did not try, and the lines of a study file that add them."""

from typing import Any

from bineq_env.plugins import plugin_names
from bineq_env.reporting.descriptions import LEARNERS, TRUTHFUL
from bineq_env.reporting.markup import note, table, tag
from bineq_env.reporting.setup import Setup
from bineq_env.studies.shocks import FACTORS, OUTAGES
from bineq_env.studies.study import OBEDIENT

_ENOUGH_SEEDS = 5


def untried(setup: Setup) -> list[tuple[str, str, str]]:
    """Each is what is missing, why it matters, and a field with the entry to add."""
    kinds = {kind for mix in setup.players for kind in mix.what}
    reacts = not kinds <= OBEDIENT
    learn_offers = not set(setup.values("actions")) <= {"schedule", "choice"}
    spans = [getattr(shock, factor) for shock in setup.shocks for factor in FACTORS]
    outages = any(getattr(shock, field) for shock in setup.shocks for field in OUTAGES)
    found = [
        (
            not reacts,
            "Generators that react",
            "A rule looks cheap if nobody takes the gains that it leaves.",
            "agents: [best-response]",
        ),
        (
            not any(setup.values("recommit")) or set(setup.values("settlement")) == {"announced"},
            "Real-time prices, and an operator that recommits",
            "Without both, one unit that stays off can shed load at the price cap and not pay for it.",
            "settlements: [{settlement: two-settlement, recommit: true}]",
        ),
        (
            all(not set(mix.what) <= OBEDIENT for mix in setup.players),
            "Generators that obey",
            "It shows how much of a difference is due to deviations.",
            "agents: [follow]",
        ),
        (
            "best-response" in kinds and kinds <= {"best-response", "follow"},
            "Generators that foresee prices",
            "A price taker may deviate where its own effect on the price makes that a loss.",
            "agents: [anticipating]",
        ),
        (
            kinds <= TRUTHFUL | (set() if learn_offers else LEARNERS),
            "Offers above cost",
            "All offers are true costs here, which flatters rules that pay by the offer.",
            f"agents: [{'equilibrium' if 'equilibrium' in plugin_names('agent') else 'farmer'}]",
        ),
        (
            all(span == (1, 1) for span in spans) and not outages,
            "A tight system",
            "Rules differ most when capacity is short.",
            "shocks: [base, {demand: 1.05}, {units_out: 1}]",
        ),
        (
            not any(setup.values("forecast_error")),
            "Forecast errors",
            "Real time then differs from the schedule even if everybody follows it.",
            "options: {forecast_error: 0.02}",
        ),
        (
            not any(setup.values("noise")),
            "Days that vary",
            "Without noise, seeds differ only in what shocks and agents draw.",
            "options: {noise: 0.03}",
        ),
        (setup.seeds < _ENOUGH_SEEDS, "More seeds", "Few seeds give wide intervals, and one gives none.", "seeds: 10"),
    ]
    return [(what, why, line) for missing, what, why, line in found if missing]


def section(setup: Setup) -> list[Any]:
    if not (rows := untried(setup)):
        return []
    shown = table(
        ["Not tried", "Why it matters", "Add to the study file"], [[a, b, tag("code", c)] for a, b, c in rows], "lll"
    )
    return [shown, note("Merge a line with the field of the same name, and run the study into a new folder.")]
