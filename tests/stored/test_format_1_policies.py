"""A trained policy, as release 0.4 stored it."""

from pathlib import Path

import pytest

import bineq_env as be
from bineq_agents import Policy

pytest.importorskip("stable_baselines3")
FOLDER = Path(__file__).parent / "format-1-policies"


def test_it_still_plays_what_it_learnt():
    policy = Policy.load(FOLDER / "policy.zip")
    assert policy.trained_on["generators"] == {"a": 100}
    day = be.simulate(FOLDER / "scenario.json", "make-whole", {"a": policy}).to_dict()["days"][0]
    assert day["rewards"]["a"] == pytest.approx(50 * 5)  # 50 MWh, at 50% above a cost of 10
