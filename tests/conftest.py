import pytest

import bineq_env as be
from bineq_env.rules.commitment import forget_commitments
from tests.cluster import cluster  # noqa: F401


@pytest.fixture(autouse=True)
def _solve_afresh():
    """Tests that patch the solver must reach it."""
    forget_commitments()


@pytest.fixture(scope="session")
def six_node():
    return be.load_scenario("six-node")
