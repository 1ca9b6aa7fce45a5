"""Which changes to an offer a search tries, and in what order. None depends on the rule."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from bineq_env.data.offer import Offer
from bineq_env.gaming.alternatives import ALL_OF_IT, BY_PERIOD, Alternatives, Change, Periods, runs
from bineq_env.settlement.day import Day

Changes = Sequence[Change]
# How often a random change is to each field.
_ODDS = {
    **{"energy": 6, "no_load": 2, "self_commit": 2, "self_schedule": 1, "withheld": 3},
    **{"startup": 1, "min_output": 1, "min_up": 0.5, "ramp": 0.5},
}
_FROM_ANNOUNCEMENT = 0.6  # share of the changes whose periods the announcement suggests
_PAIRED = 0.25  # share of the changes that come with a second one in the same periods
_RUNGS = (1, 0.5, 0.25, 0.1, 0.03, 0.01)  # shares of the highest mark-up
_AT_MINIMUM = 1e-6  # MW


class Seen(NamedTuple):
    """What an announcement gives a unit in each period. `margin` is at true costs."""

    on: tuple[int, ...]
    output: list[float]
    price: list[float]
    margin: list[float]

    @classmethod
    def of(cls, day: Day, g: int) -> Self:
        unit, output = day.truth.units[g], day.outcome._clearing.dispatch.output[g].tolist()
        periods = zip(day.schedule[g], output, day.prices[g])
        margin = [on * (price * power * unit.hours - unit.running_cost(power)) for on, power, price in periods]
        return cls(day.schedule[g], output, day.prices[g], margin)


def opening_changes(member: Alternatives, truth: Seen) -> Iterator[Changes]:
    """Plain offers of several sorts, by turns. Some changes pay only together, so that no climb would find them."""
    energy, no_load, startup = (member.levels[cost] for cost in ("energy", "no_load", "startup"))
    cheap, dear = Change("energy", min(energy)), Change("energy", max(energy))
    cheap_fixed = [Change("no_load", min(no_load)), Change("startup", min(startup))]
    dear_fixed = [Change("no_load", max(no_load)), Change("startup", max(startup))]
    running = Change("self_commit", 1, tuple(t for t, on in enumerate(truth.on) if on))
    markups = [Change("energy", level) for level in sorted(energy) if level > 0]
    from_the_middle = sorted(markups, key=lambda markup: abs(markups.index(markup) - len(markups) // 2))
    withheld = [Change("withheld", level) for level in (1, 0.5, 0.25, 0.1)]
    sorts: list[Sequence[Changes]] = [
        [[Change("energy", level)] for level in dict.fromkeys([*member.under_rivals, *energy]) if level > 0],
        [[running, less] for less in withheld],
        [[dear, *dear_fixed], [cheap, *dear_fixed], [dear, *cheap_fixed], [cheap, *cheap_fixed], dear_fixed],
        [[cheap, less] for less in withheld],
        [[running, markup] for markup in from_the_middle],
        [[less] for less in withheld],
    ]
    return (changes for turn in zip_longest(*sorts) for changes in turn if changes)


def held_changes(member: Alternatives) -> Iterator[list[Changes]]:
    """High offers while yesterday's run holds the unit on or up: within its true limits, and within tighter ones.

    There is a list for each level of mark-up, from the highest down, since the highest may be mitigated.
    """
    unit = member.unit
    held = tuple(t for t, owed in enumerate(unit.must_on) if owed and not unit.must_run)
    if not held and not unit.initial_output:
        return
    top, dearest = max(member.levels["energy"]), max(member.levels["no_load"])
    claims = [
        [],
        [Change("min_output", 1)],
        *[[Change("ramp", max(member.levels["ramp"]))]] * bool(unit.initial_output),
    ]
    spans = [held, None] if held and unit.initial_output else [held or None]
    for share in _RUNGS:
        highs = [[Change("energy", share * top, span), Change("no_load", share * dearest, span)] for span in spans]
        yield [[*high, *claim] for high in highs for claim in claims]


def evening_changes(member: Alternatives) -> Iterator[Changes]:
    """Ways to end the day just started, at full output, or just stopped."""
    unit, periods = member.unit, len(member.unit.available)
    lengths = dict.fromkeys(min(max(n, 1), periods) for n in (1, 2, unit.min_up // 2, unit.min_up - 1, periods))
    for length in lengths:
        late = tuple(range(periods - length, periods))
        low = [Change(cost, min(member.levels[cost]), late) for cost in ("energy", "no_load", "startup")]
        yield [Change("self_commit", 1, late)]
        yield low
        if unit.ramped:
            yield [Change("self_schedule", 1, late)]
        if length == 1:
            yield [Change("withheld", ALL_OF_IT, late)]
            rest = tuple(range(max(periods - 1 - unit.min_down, 0), periods - 1))
            yield [Change("withheld", ALL_OF_IT, rest), Change("self_commit", 1, late)]


def best_by_hour(attempts: Iterable[tuple[Offer, Sequence[Seen]]]) -> Iterator[Changes]:
    """For each period, the energy mark-up that earned most in it among offers that say nothing else."""
    margins = {
        offer.energy: np.sum([one.margin for one in seen], axis=0).round(6)
        for offer, seen in attempts
        if isinstance(offer.energy, float) and offer.replace(energy=0.0).is_true
    }
    if margins:
        levels = sorted(margins, key=abs)
        best = np.argmax([margins[level] for level in levels], axis=0).tolist()
        yield [Change("energy", levels[k], (t,)) for t, k in enumerate(best)]


def local_changes(member: Alternatives, seen: Seen, random: np.random.Generator) -> Iterator[Changes]:
    """Random ones, without end."""
    suggested, periods = _alike(member, seen), len(seen.on)
    fields, odds = list(_ODDS), np.array(list(_ODDS.values())) / sum(_ODDS.values())
    while True:
        if random.random() < _FROM_ANNOUNCEMENT:
            span = suggested[random.integers(len(suggested))]
        else:
            length = round(periods ** random.random())  # short ones are as likely as long ones of any scale
            first = int(random.integers(periods - length + 1))
            span = tuple(range(first, first + length))
        chosen = [fields[k] for k in random.choice(len(fields), 1 + (random.random() < _PAIRED), p=odds)]
        yield [
            Change(field, float(random.choice(member.levels[field])), span if field in BY_PERIOD else None)
            for field in chosen
        ]


def _alike(member: Alternatives, seen: Seen) -> list[Periods]:
    """Sets of periods in which the unit stands alike: on or off, held, at its minimum, or at the highest prices."""
    unit, day = member.unit, range(len(seen.on))
    floor = [on and power <= unit.min_output + _AT_MINIMUM for on, power in zip(seen.on, seen.output)]
    above = [on and not low for on, low in zip(seen.on, floor)]
    masks = [seen.on, [not on for on in seen.on], unit.must_on, floor, above]
    for cut in np.quantile(seen.price, (0.33, 0.67, 0.9)).tolist():
        masks += [[price >= cut for price in seen.price], [price < cut for price in seen.price]]
    spans = [tuple(day), *(tuple(t for t in day if mask[t]) for mask in masks), *runs(seen.on)]
    return [span for span in spans if span]
