"""Games that several test files use."""

import runpy
from pathlib import Path

from bineq_env import games

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def matching_pennies(stakes=(1, 1)):
    game = games.Game("matching pennies")
    matcher, mismatcher = game.player("matcher"), game.player("mismatcher")
    agree = (2 * matcher.binary("heads") - 1) * (2 * mismatcher.binary("heads") - 1)
    matcher.maximize(stakes[0] * agree)
    mismatcher.minimize(stakes[1] * agree)
    return game


def two_plants(cap=1000):
    """Example 1 of Hua and Baldick (2017): a firm demand of 35, a flexible plant, and a cheap block that is too big."""
    game = games.Game("two plants")
    price, supply, total_cost = game.price("price", bounds=(-cap, cap)), 0, 0
    for name, (minimum, unit_cost) in {"flexible": (10, 50), "block": (50, 10)}.items():
        plant = game.player(name)
        on, output = plant.binary("on"), plant.continuous("output")
        plant.subject_to(output >= minimum * on, output <= 50 * on)
        plant.maximize((price - unit_cost) * output - 100 * on)
        supply, total_cost = supply + output, total_cost + unit_cost * output + 100 * on
    game.require(supply == 35)
    game.minimize(total_cost + game.compensation)
    return game
