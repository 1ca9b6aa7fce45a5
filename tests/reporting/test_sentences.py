"""Every sentence about a ranking is true of its numbers.

Random studies are put into words, and each sentence is then read back by a pattern and checked against the raw
figures, with numpy and scipy's paired t-test. A sentence that no pattern reads fails too.
"""

import html
import re
from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_1samp

from bineq_env.reporting import comparison
from bineq_env.reporting.contest import Contest
from bineq_env.reporting.verdict import findings, headline
from bineq_env.studies.rows import MEASURES

VALUE, CAP, TINY = 1e6, 1000, 1e-3
TITLES = {"production cost": "production_cost", "load shed": "shed_cost", "compensation": "paid"}
TITLES |= {"dumped power": "dumping_cost", "other system cost": "flexible"}


class World:
    """Each measure is an array by rule, case and seed."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.rules = list("ABCDE"[: random.integers(2, 6)])
        self.mixes = [["free"], ["obey"], ["free", "obey"]][random.integers(3)]
        self.cases = list(product(self.mixes, ["calm", "storm"][: random.integers(1, 3)]))
        self.seeds, self.recommit = int(random.choice([1, 3, 3, 6])), bool(random.integers(2))
        shape = len(self.rules), len(self.cases), self.seeds
        self.free = np.array([mix == "free" for mix, _ in self.cases])

        def by_rule(*choices):
            return random.choice(choices, (shape[0], 1, 1)) * np.ones(shape)

        def spread(size):
            wobble = by_rule(0, 0.05, 1) * random.random(shape) + by_rule(0, 0, 1) * random.random((*shape[:2], 1))
            return size * (1 + wobble)

        m = self.m = {"gap": by_rule(0, 0, 0, 30, 200), "exploitability": by_rule(0, 0, 20, 400)}
        m["tempted"] = 1.0 * (m["exploitability"] > 0)
        m["deviators"] = m["tempted"] * self.free[:, None]
        m["forgone_by_generators"] = m["exploitability"] * (1 - m["deviators"])
        m["unserved"] = spread(by_rule(0, 0, 2, 50)) * m["deviators"] + random.choice([0, 0, 0, 1])
        m["shed_cost"], m["dumped"] = CAP * m["unserved"], by_rule(0, 0, 0, 0, 3)
        m["dumping_cost"], m["flexible"] = 70 * m["dumped"], by_rule(0, 0, 0, 0, 130)
        m["production_cost"] = 9000 + 500 * random.random(shape[1:]) + spread(by_rule(0, 0, 45, 300))
        m["production_cost"] += m["tempted"] * by_rule(0, 1) * np.where(self.free, 250, -600)[:, None]
        m["announced_production_cost"] = m["production_cost"]
        m["paid"] = spread(by_rule(0, 100, 100, 260))
        m["compensation"] = m["paid"] - by_rule(*[0] * 7, 60)
        m["prices_support_dispatch"] = by_rule(1, 1, 1, 0)
        m["forgone_by_others"] = np.where(m["prices_support_dispatch"], 0, by_rule(np.nan, 0, 150))
        m["system_cost"] = m["production_cost"] + m["shed_cost"] + m["dumping_cost"] + m["flexible"]
        m["total"], m["consumer_bill"] = m["system_cost"] + m["paid"], 20_000 + spread(by_rule(0, 700, 900))
        m["generators"] = 5000 - by_rule(0, 1) * m["shed_cost"]
        m["consumer_bill"] += m["generators"] - 5000
        m["welfare"], m["net_welfare"] = VALUE - m["system_cost"], VALUE - m["total"]
        rows = [
            dict.fromkeys((*MEASURES, "largest_gap"), 0.0)
            | {"scenario": "s", "settlement": "", "status": "done", "rule": rule, "agents": mix, "shock": shock}
            | {"seed": s, **{name: values[r, c, s] for name, values in m.items()}}
            for (r, rule), (c, (mix, shock)), s in product(
                enumerate(self.rules), enumerate(self.cases), range(shape[2])
            )
        ]
        self.contest = Contest("study", "s", pd.DataFrame(rows), ["obey"], bool(random.integers(2)), self.recommit)
        # Who is named leader, and who set aside, is read from the page's table.
        cells = [row.split("|") for row in text(comparison.side_by_side(self.contest)[0]).splitlines()[1:]]
        self.table = {row[0].strip("<>"): row[1:] for row in cells}
        self.order = list(self.table)
        (self.leader,) = (rule for rule, row in self.table.items() if "leader" in row[-1])
        self.aside = [rule for rule, row in self.table.items() if "set aside" in row[-1]]
        self.rivals = [rule for rule in self.order if rule != self.leader and rule not in self.aside]

    def of(self, measure, rule, cases=slice(None)):
        return self.m[measure][self.rules.index(rule), cases].reshape(-1, self.seeds)

    def mean(self, measure, rule, cases=slice(None)):
        return self.of(measure, rule, cases).mean()

    def more(self, measure, rule, other=None, cases=slice(None)):
        return self.mean(measure, rule, cases) - self.mean(measure, other or self.leader, cases)

    def gap(self, rule, other=None):
        return max(self.mean("gap", rule), self.mean("gap", other or self.leader))

    def samples(self, rule, cases=slice(None)):
        return (self.of("total", rule, cases) - self.of("total", self.leader, cases)).mean(axis=0)

    def interval(self, rule, cases=slice(None)):
        samples = self.samples(rule, cases)
        return (samples[0],) * 2 if np.ptp(samples) < 1e-6 else tuple(ttest_1samp(samples, 0).confidence_interval())

    def least_saving(self, rule, other):
        samples = (self.of("system_cost", other) - self.of("system_cost", rule)).mean(axis=0)
        return samples[0] if np.ptp(samples) < 1e-6 else ttest_1samp(samples, 0).confidence_interval().low

    def same(self, rule):
        return np.abs(self.samples(rule)).max() < TINY

    def close(self, rule):
        return abs(self.more("total", rule)) <= self.gap(rule) + TINY

    def clear(self, rule):
        return self.interval(rule)[0] > self.gap(rule) + TINY

    def beats(self, rule, other, case):
        return self.more("total", other, rule, case) > self.gap(rule, other) + TINY

    def upset(self):
        return [c for c in range(len(self.cases)) if any(self.beats(rule, self.leader, c) for rule in self.rivals)]

    def uncounted(self, rule):
        return self.mean("forgone_by_generators", rule) + self.mean("forgone_by_others", rule)

    def where(self, measure, test):
        return {rule for rule in self.rules if test(self.mean(measure, rule))}

    def no_more_shed(self):
        return {rule for rule in self.rules if self.more("unserved", rule) < TINY}

    def cause(self, rule):
        return max(TITLES.values(), key=lambda measure: self.more(measure, rule))


def text(markup):
    """Names come out as <A>."""
    markup = re.sub(r"</t[dh]>(?!</tr>)", "|", markup).replace("</tr>", "\n").replace("<small>", " ")
    plain = re.sub(r"<[^>]*>", "", markup.replace("<bdi>", "&lt;").replace("</bdi>", "&gt;"))
    return html.unescape(plain).replace("\u2212", "-")


def near(printed, value):
    return abs(float(printed.replace(",", "")) - value) <= (0.5 if abs(value) >= 99 else 0.05) + 1e-6


def listed(words, expected):
    """The names are those expected, or some of them with the right count of the rest."""
    named, rest = re.findall(r"<(\w)>", words), re.search(r"(\d+) more", words)
    return set(named) <= set(expected) and len(set(named)) + (int(rest[1]) if rest else 0) == len(expected)


def tie(w, words, test):
    """Neighbours in the order, from the leader on, with nobody left out who is not clearly behind."""
    group = [rule for rule in w.rivals if test(rule)]
    return (
        listed(words, [w.leader, *group])
        and w.rivals[: len(group)] == group
        and all(map(w.clear, w.rivals[len(group) :]))
    )


def in_case(w, words, rule, saving, hedge):
    levels = set(re.findall(r"<(\w+)>", words))
    (case,) = (c for c, both in enumerate(w.cases) if levels <= set(both))
    clear = w.seeds > 1 and w.interval(rule, case)[1] < -w.gap(rule)
    return rule in w.rivals and near(saving, -w.more("total", rule, cases=case)) and clear == (not hedge)


def reordered(w):
    return sum(any(w.beats(b, a, c) for a, b in combinations(w.order, 2)) for c in range(len(w.cases)))


N, R, RS = r"([-+]?[\d,]*\d(?:\.\d+)?)", r"<(\w)>", r"((?:<\w+>|, | and |\d+ more)+)"
ASIDE, AMONG = "(Of the rules not set aside, )?", "( that is not set aside)?"
SHOWS = rf"{R} shows {N} a day less cost than {R}, but "
READINGS = {
    rf"{ASIDE}{R} costs least( on the one seed played)?": lambda w, aside, a, one: (
        (a, bool(aside), bool(one)) == (w.leader, bool(w.aside), w.seeds == 1) and all(map(w.clear, w.rivals))
    ),
    rf"{ASIDE}{RS} tie for the least cost": lambda w, aside, rs: bool(aside) == bool(w.aside) and tie(w, rs, w.same),
    rf"{ASIDE}{RS} are too close to call": lambda w, aside, rs: bool(aside) == bool(w.aside) and tie(w, rs, w.close),
    rf"{ASIDE}{R} costs least on average, but is not clearly ahead of {RS}": lambda w, aside, a, rs: (
        (a, bool(aside)) == (w.leader, bool(w.aside)) and listed(rs, [r for r in w.rivals if not w.clear(r)])
    ),
    rf"{R} leads only because the other rules are set aside": lambda w, a: a == w.leader and not w.rivals,
    rf"{RS} shows? less cost, but a cost is left uncounted": lambda w, rs: all(
        r in w.aside and w.uncounted(r) != 0 for r in re.findall(R, rs)
    ),
    rf"{RS} shows? less cost, but generators are made to obey": lambda w, rs: (
        set(re.findall(R, rs)) <= set(w.aside) and "obey" in w.mixes
    ),
    "That holds if generators obey": lambda w: w.mixes == ["obey"] and w.mean("tempted", w.leader),
    rf"Not all costs of {R} are counted": lambda w, a: np.isnan(w.uncounted(a)),
    "The lead changes with the assumptions": lambda w: w.upset(),
    rf"Under {RS} the largest extra cost is a shortage, valued at the price cap or more": lambda w, rs: listed(
        rs, [r for r in w.rivals if not w.close(r) and w.cause(r) == "shed_cost"]
    ),
    rf"System cost plus compensation is {N} a day under {R}": lambda w, x, a: near(x, w.mean("total", a)),
    rf"Welfare less compensation is {N} a day under {R}": lambda w, x, a: near(x, VALUE - w.mean("total", a)),
    rf"It is the same under {R}": lambda w, b: w.same(b),
    rf"The next rule, {R}, costs {N} more(?: \(95% interval {N} to {N}, over (\d) seeds\))?": (
        lambda w, b, x, low, high, seeds: (
            (b, int(seeds or 1)) == (w.rivals[0], w.seeds)
            and near(x, w.more("total", b))
            and (not seeds or all(map(near, (low, high), w.interval(b))))
        )
    ),
    rf"That is within the solver gap of {N}, so it is not a result": lambda w, x: (
        w.close(w.rivals[0]) and near(x, w.gap(w.rivals[0]))
    ),
    "The difference varies so much between seeds that the interval includes zero": lambda w: (
        w.interval(w.rivals[0])[0] <= 0 < np.ptp(w.samples(w.rivals[0]))
    ),
    rf"The interval excludes zero, but reaches into the solver gap of {N}": lambda w, x: (
        0 < w.interval(w.rivals[0])[0] <= w.gap(w.rivals[0]) and near(x, w.gap(w.rivals[0]))
    ),
    "One seed gives no interval": lambda w: w.seeds == 1,
    rf"{SHOWS}only through the runs in which nobody may react\. In the others it costs {N} more": (
        lambda w, a, x, b, y: near(x, w.more("total", b, a)) and near(y, w.more("total", a, b, w.free))
    ),
    rf"{SHOWS}nobody may react here\. It leaves generators {N} to gain by deviating, "
    "and the other rule leaves nothing": (
        lambda w, a, x, b, y: (
            near(x, w.more("total", b, a))
            and near(y, w.mean("exploitability", a))
            and not (w.free.any() or w.mean("exploitability", b))
        )
    ),
    rf"{SHOWS}it leaves {N} more of lost opportunity unpaid\. Counting that, it is no cheaper": lambda w, a, x, b, y: (
        near(x, w.more("total", b, a))
        and near(y, w.more("forgone_by_generators", a, b) + np.nan_to_num(w.more("forgone_by_others", a, b)))
        and float(y) >= float(x)
    ),
    rf"{SHOWS}its system cost is not clearly lower\. Its prices do not support the dispatch, "
    "and what loads and lines forgo at them is not counted": lambda w, a, x, b: (
        near(x, w.more("total", b, a)) and w.least_saving(a, b) <= w.gap(a, b) + TINY and np.isnan(w.uncounted(a))
    ),
    rf"{R} costs {N} a day more than the leader, and the largest part is ([a-z ]+): {N}(?:, for {N} MWh at {N})?"
    "(, which other parts partly offset)?": (
        lambda w, b, x, title, y, energy, rate, offset: (
            near(x, w.more("total", b))
            and near(y, w.more(TITLES[title], b))
            and near(y, w.more(w.cause(b), b))
            and bool(offset) == (w.more(w.cause(b), b) > w.more("total", b) + 0.005)
            and (not energy or near(energy, w.more(TITLES[title], b) / float(rate.replace(",", ""))))
            and rate == {"load shed": "1,000", "dumped power": "70"}.get(title)
        )
    ),
    r"Here the operator may not start a unit in place of one that stays off\. If it may, the shortage can vanish "
    "and the order change": lambda w: not w.recommit and w.free.any(),
    rf"It holds\. In none of the (\d) combinations of assumptions does a rule{AMONG} cost less than {R} by more than "
    "the solver gap": lambda w, n, among, a: (
        (int(n), bool(among), a, w.upset()) == (len(w.cases), bool(w.aside), w.leader, [])
    ),
    rf"It depends\. In (\d) of the (\d) combinations of assumptions, a rule{AMONG} costs less than {R} by more than "
    "the solver gap": lambda w, k, n, among, a: (int(k), int(n), a) == (len(w.upset()), len(w.cases), w.leader),
    rf"With ([^,]*), {R} costs {N} a day less(, but not clearly)?": in_case,
    r"Beyond that gap, the order of all (\d) rules (?:never changes|changes in (\d) combinations?)": lambda w, n, k: (
        (int(n), int(k or 0)) == (len(w.rules), reordered(w))
    ),
    "The combinations differ only in the (agents|shock)": lambda w, factor: (
        len({case[factor == "agents"] for case in w.cases}) == 1
    ),
    rf"(Of the rules that shed no more load than the leader, c|C)onsumers pay least under {R}: {N} a day"
    rf"(?:, which is {N} less than under {R})?": lambda w, start, a, x, y, b: (
        (start == "C") == (w.no_more_shed() == set(w.rules))
        and a in w.no_more_shed()
        and near(x, w.mean("consumer_bill", a))
        and near(x, min(w.mean("consumer_bill", r) for r in w.no_more_shed()))
        and near(y or "0", -w.more("consumer_bill", a))
        and (b or a) == w.leader
    ),
    rf"The bill is lowest under {R}, but {N} MWh more go unserved": lambda w, a, x: (
        near(x, w.more("unserved", a)) and all(w.more("consumer_bill", a, r) <= 0 for r in w.rules)
    ),
    "A bill can be negative, because shed load is bought back at the real-time price": lambda w: w.where(
        "consumer_bill", lambda bill: bill < 0
    ),
    rf"Under {R} generators earn {N} a day less than under the leader, so players that foresee the outcome may "
    "deviate less": (lambda w, a, x: near(x, -w.more("generators", a)) and w.mean("deviators", a)),
    rf"Under {R} a generator can gain by deviating on every day, and the gains add up to {N} a day": lambda w, a, x: (
        near(x, w.mean("exploitability", a)) and near(x, w.m["exploitability"].max())
    ),
    rf"Under {R} they add up to {N}": lambda w, a, x: near(x, w.mean("exploitability", a)),
    rf"Under {RS}, no generator could gain by deviating at the announced prices on any day": lambda w, rs: listed(
        rs, w.where("exploitability", lambda gain: gain == 0)
    ),
    rf"Every rule leaves at least {N} MWh a day unserved": lambda w, x: near(
        x, min(w.mean("unserved", r) for r in w.rules)
    ),
    rf"Under {RS} the mean solver gap reaches [23]% of production cost\. "
    "More effort or time may change these figures": (
        lambda w, rs: listed(rs, [r for r in w.rules if w.mean("gap", r) > 0.02 * w.mean("production_cost", r)])
    ),
    rf"Prices fail to support the dispatch under {RS} on every day: [a-z, ]* would rather trade other amounts": (
        lambda w, rs: listed(rs, w.where("prices_support_dispatch", lambda share: share == 0))
    ),
    "No other party would": lambda w: (w.m["forgone_by_others"] == 0).all(),
    "What parties other than generators forgo is in no figure here": lambda w: w.where("forgone_by_others", np.isnan),
    rf"Parties other than generators forgo (?:up to )?{N} a day, which nobody pays": lambda w, x: near(
        x, w.m["forgone_by_others"].max()
    ),
    rf"{RS} also takes? (?:up to )?60 a day from generators\. The ranking gives no credit for that": lambda w, rs: (
        listed(rs, [r for r in w.rules if w.mean("paid", r) - w.mean("compensation", r) > 1])
    ),
}
BADGES = {
    "clearly dearer": lambda w, rule: w.seeds > 1 and w.clear(rule),
    "the same": World.same,
    "within the solver gap": World.close,
    "interval meets the solver gap": lambda w, rule: 0 < w.interval(rule)[0] <= w.gap(rule),
    "interval includes zero": lambda w, rule: w.interval(rule)[0] <= 0,
    "one seed only": lambda w, rule: w.seeds == 1,
}


def read(w):
    """Check every sentence, and count the readings that were used."""
    used = Counter()
    items = [re.sub(r"<strong>(?!It ).*?</strong>", "", item) for item in findings(w.contest)]
    for words in map(text, (headline(w.contest), *items)):
        while words := words.strip():
            matches = [found for pattern in READINGS if (found := re.match(pattern + r"\.(?: |$)", words))]
            assert len(matches) == 1, words
            pattern = matches[0].re.pattern.removesuffix(r"\.(?: |$)")
            assert READINGS[pattern](w, *matches[0].groups()), matches[0][0]
            used[pattern] += 1
            words = words[matches[0].end() :]
    return used


def check_tables(w):
    totals = [w.mean("total", rule) for rule in w.order]
    assert (np.diff(totals) > -TINY).all() and w.order[: len(w.aside) + 1] == [*w.aside, w.leader]
    for rule, (first, *cells, standing) in w.table.items():
        assert near(first, w.mean("total" if w.contest.firm else "net_welfare", rule))
        for cell, measure in zip(
            cells, ("system_cost", "paid", "consumer_bill", "unserved", "exploitability"), strict=True
        ):
            assert near(cell, w.mean(measure, rule))
        if rule in w.rivals:
            extra, badge = standing.split(" ", 1)
            assert near(extra, w.more("total", rule)) and BADGES[badge](w, rule), standing
    head, *rows = (line.split("|") for line in text(comparison.causes(w.contest)[1]).splitlines())
    for name, *parts, total in rows:
        shown = {TITLES[title.lower()]: part for title, part in zip(head[1:], parts)}
        assert near(total, w.more("total", name[1]))
        assert all(near(shown.get(measure, "0"), w.more(measure, name[1])) for measure in TITLES.values())


def check_the_leader(w):
    """It does not owe its place to obedience or to a cost that is not counted, and the headline hides no upset."""
    words = text(headline(w.contest))
    for rival in (rule for rule in w.rivals if w.more("total", rule) > TINY):
        assert not w.more("total", rival) + w.uncounted(rival) - w.uncounted(w.leader) <= 0
        if np.isnan(w.uncounted(w.leader)) and not np.isnan(w.uncounted(rival)):
            assert w.least_saving(w.leader, rival) > w.gap(rival)
        if w.free.any():
            assert w.more("total", rival, cases=w.free) > -TINY or not w.mean("tempted", w.leader)
            assert w.seeds == 1 or w.interval(rival, w.free)[1] > -w.gap(rival) - TINY
        else:
            assert w.mean("tempted", rival) or not w.mean("tempted", w.leader)
    assert ("The lead changes" in words) == bool(w.upset())
    assert ("if generators obey" in words) == bool(w.mean("tempted", w.leader) and not w.free.any())


def sweep(seeds):
    used = Counter()
    for seed in seeds:
        w = World(seed)
        check_tables(w)
        check_the_leader(w)
        used += read(w)
    return used


def test_sentences_are_true():
    assert len(sweep(range(30))) > len(READINGS) * 0.7


@pytest.mark.thorough
def test_every_kind_of_sentence_is_true():
    assert READINGS.keys() - sweep(range(30, 250)).keys() == set()
