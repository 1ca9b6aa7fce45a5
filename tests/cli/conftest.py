import shlex

import pytest

from bineq_env.cli import main


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        assert stop.value.code == status
        return capsys.readouterr()

    return run
