"""Tiny markets that strain a solver's tolerances, and the verdict of brute force on what a method claims of them."""

from typing import NamedTuple

import numpy as np

import bineq_env as be
from tests.brute import BruteForce
from tests.markets import JOINT_RULES

EXACT_METHODS = ("auto", "table", "compact", "kkt")
WELFARE_RULE = "make-whole"
FALSE_CLAIMS = ("optimal below the optimum", "bound below the optimum", "false 'none exists'", "above the optimum")
UNPROVEN, ERROR, RIGHT = "unproven", "error", "right"


class Problem(NamedTuple):
    scenario: be.Scenario
    rule: str
    weight: float = 1.0
    budget: float | None = None


def hard_problem(seed):
    """A meshed market with short lines, round numbers or scarcity, and one draw of rule, weight and budget."""
    random = np.random.default_rng([seed, 1])

    def pick(*choices):
        return choices[random.integers(len(choices))]

    rounded, size = random.random() < 0.4, pick(1, 1, 1, 0.1, 10)

    def number(low, high):
        value = random.uniform(low, high)
        return 5.0 * max(round(value / 5), 1) if rounded else round(value, 2)

    def power(low, high):
        return round(size * number(low, high), 3)

    def money(high):
        return pick(0, power(0, high), power(0, high))

    count, periods = pick(*[(2, 2), (3, 1), (4, 1)] * 4, (2, 3), (3, 2))
    nodes = list("abcde"[: pick(3, 3, 4, 4, 4, 5)])
    pairs = list(zip(nodes, nodes[1:] + nodes[:1])) + pick([], [], [("a", "c")])
    # One or two short lines, lines of every length, or lines that are all alike.
    exponents = random.uniform(2, 4, len(pairs))
    kind = pick("short", "short", "short", "spread", "spread", "alike")
    if kind == "short":
        exponents[random.integers(len(pairs), size=pick(1, 1, 2))] = pick(6, 7, 8)
    elif kind == "spread":
        exponents = random.permutation([1, 7, *random.uniform(1, 7, len(pairs) - 2)]) + pick(0, 1)
    else:
        exponents = exponents / 2 + pick(0, 1, 2, 5)
    lines = [
        {
            **{"name": f"l{k}", "from": a, "to": b, "capacity": pick(None, power(3, 20), power(5, 60), power(5, 60))},
            "susceptance": float(10.0 ** round(exponent) if rounded else round(10**exponent)),
        }
        for k, ((a, b), exponent) in enumerate(zip(pairs, exponents))
    ]
    generators = []
    for k in range(count):
        costs = sorted(number(5, pick(50, 50, 300)) for _ in range(pick(1, 1, 2, 3)))
        blocks = [{"size": power(2, 40), "cost": cost} for cost in costs]
        top = sum(block["size"] for block in blocks)
        generators.append(
            {"name": f"g{k}", "node": pick(*nodes), "blocks": blocks, "initially_on": pick(False, True)}
            | {"min_output": pick(0, top, blocks[0]["size"], 0.3 * top), "no_load_cost": money(300)}
            | {"startup_cost": money(900), "shutdown_cost": money(300), "min_up": pick(1, 1, 3), "min_down": pick(1, 2)}
        )
    most = pick(15, 35, 35, 70)
    loads = [
        {"name": f"d{k}", "node": pick(*nodes), "demand": [power(1, most) for _ in range(periods)]}
        | {"value": pick(None, None, number(60, 450))}
        for k in range(pick(1, 2, 3))
    ]
    scenario = be.Scenario(
        **{"name": f"hard-{seed}", "periods": periods, "nodes": nodes, "lines": lines},
        **{"generators": generators, "loads": loads, "price_cap": pick(10_000, 10_000, 3000, 500)},
        angle_limit=pick(*[None] * 7, 0.05),
    )
    rule = pick(*JOINT_RULES, "binary-equilibrium", "binary-equilibrium", WELFARE_RULE)
    if rule == WELFARE_RULE:
        return Problem(scenario, rule)
    return Problem(scenario, rule, pick(1.0, 1.0, 1.0, 0.0, 0.3, 5.0), pick(None, None, None, 0.0, power(20, 600)))


def optimum(problem, exact=False):
    """The best objective by brute force, or None where nothing fits the budget."""
    scenario, rule, weight, budget = problem
    brute = BruteForce(scenario, exact)
    if rule == WELFARE_RULE:
        return brute.dispatches[0].welfare
    return brute.optimum(rule, weight, np.inf if budget is None else budget)


def verdict(problem, method, expected):
    """One of FALSE_CLAIMS, or UNPROVEN, ERROR or RIGHT. A two-stage rule is judged on welfare."""
    scenario, rule, weight, budget = problem
    try:
        outcome = be.clear(scenario, rule, method=method, compensation_weight=weight, budget=budget)
    except be.NoEquilibriumError as refusal:
        return UNPROVEN if not refusal.proven else RIGHT if expected is None else FALSE_CLAIMS[2]
    except be.BineqError:
        return ERROR
    if expected is None:
        return FALSE_CLAIMS[3]
    found = outcome.welfare if rule == WELFARE_RULE else outcome.objective
    rounding = 2e-3 + 1e-8 * abs(expected)
    if found > expected + rounding:
        return FALSE_CLAIMS[3]
    if outcome.status == "optimal" and found < expected - rounding - 1e-6 * abs(outcome.production_cost):
        return FALSE_CLAIMS[0]
    if found + outcome.bound - outcome.objective < expected - rounding:
        return FALSE_CLAIMS[1]
    return RIGHT if outcome.status == "optimal" else UNPROVEN
