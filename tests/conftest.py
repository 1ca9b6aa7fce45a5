import pytest

import bineq_env as be


@pytest.fixture(scope="session")
def six_node():
    return be.load_scenario("six-node")
