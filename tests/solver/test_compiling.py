"""The kernel's cache, tried on its smallest function in new processes."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
import bineq_env as be
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.plans import best_plans, new_trail

units, profits = switching_of(be.Market.of(be.load_scenario("six-node")), Goal()), np.zeros(9)
best_plans(units, np.full((2, 9), 100.0), new_trail(2), np.zeros((9, 2), dtype=np.int8), profits)
print(profits[0])
"""
RIGHT = "100.0\n"  # g1 earns 100 twice, and starts for 100


def start(cache, script=SCRIPT):
    environment = {**os.environ, "BINEQ_CACHE_DIR": str(cache)}
    return subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=-1, text=True, env=environment)


@pytest.mark.thorough
def test_of_workers_that_start_at_once_one_compiles_and_damage_is_survived(tmp_path):
    results = [worker.communicate() for worker in [start(tmp_path) for _ in range(3)]]
    assert [out for out, _ in results] == [RIGHT] * 3
    assert sum("is compiling" in err for _, err in results) == 1
    (code,) = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert start(tmp_path).communicate()[0] == RIGHT
    assert not code.exists()


def test_a_cache_that_cannot_be_written(tmp_path):
    (blocked := tmp_path / "file").touch()
    out, err = start(blocked / "cache").communicate()
    assert out == RIGHT and "BINEQ_CACHE_DIR" in err


def test_small_markets_do_not_load_the_compiler(tmp_path):
    script = "import sys, bineq_env.cli as cli\ntry: cli.main()\nfinally: print('numba' in sys.modules)"
    command = "bineq compare six-node --rules all --lookahead 0"  # a look-ahead clears a longer, and so larger, market
    out, err = start(tmp_path, f"import sys; sys.argv = {command.split()}\n{script}").communicate()
    assert "2,975" in out and out.endswith("False\n") and "compiling" not in err
