import pytest

import bineq_env as be
from tests.studies.samples import SMALL


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The small study in one process: what every other way of running it must equal."""
    return be.stress(SMALL, tmp_path_factory.mktemp("small"), workers=1)
