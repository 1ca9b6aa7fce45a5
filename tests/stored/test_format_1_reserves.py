"""Stored scenarios with reserves, storage, a lossy link and contingencies open whole. Never edit or regenerate them."""

from pathlib import Path

import pytest

import bineq_env as be
from tests.stored.test_format_1 import holds, read

STORED = Path(__file__).parent / "format-1-reserves"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".json", ".yaml", ".toml", ".xlsx", "-tables"])
def test_a_scenario(suffix):
    stored = read(STORED / "scenario.json")
    assert all(stored[field] for field in ("storage", "reserves", "contingencies"))
    assert holds(be.load_scenario(STORED / f"scenario{suffix}").to_dict(), stored)
