"""The tables do not depend on where a study runs, nor on what happens to its processes."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys

import pytest

import bineq_env as be
from bineq_env import pools
from bineq_env.studies import load_results
from tests.cluster import wait_for
from tests.studies.samples import HERE, ONE_DAY, SMALL, SMALL_TASKS, stored, tables


def test_two_workers_equal_one(small, tmp_path):
    children = []
    result = be.stress(
        SMALL, tmp_path, workers=2, progress=lambda _: children.append(multiprocessing.active_children())
    )
    assert result.complete and max(map(len, children)) >= 2
    assert tables(tmp_path) == tables(small.folder)


@pytest.mark.thorough
def test_a_killed_worker_loses_nothing(small, tmp_path):
    before, killed = set(multiprocessing.active_children()), []

    def kill_one(progress):
        if progress.done >= 8 and not killed:
            killed.append(progress.done)
            os.kill((set(multiprocessing.active_children()) - before).pop().pid, signal.SIGKILL)

    assert be.stress(SMALL, tmp_path, workers=2, progress=kill_one).complete
    assert killed[0] < SMALL_TASKS - 4
    assert tables(tmp_path) == tables(small.folder)


@pytest.mark.thorough
def test_a_run_that_kills_its_worker_fails_alone(tmp_path):
    result = be.stress(ONE_DAY | {"rules": "make-whole", "agents": ["follow", f"{HERE}:Dies"]}, tmp_path, workers=2)
    assert list(result.runs.status) == ["done", "failed"]
    assert "process died" in result.failures.error[0]


def test_a_killed_study_resumes(small, tmp_path):
    file, out = tmp_path / "small.json", tmp_path / "out"
    file.write_text(json.dumps(SMALL))
    process = subprocess.Popen([sys.executable, "-m", "bineq_env", "stress", file, "--out", out, "--workers", "1"])
    try:
        wait_for(lambda: len(stored(out)) >= SMALL_TASKS // 2)
    finally:
        process.kill()
        process.wait()
    kept = stored(out)
    assert len(kept) < SMALL_TASKS
    partial = load_results(out)
    assert not partial.complete and len(partial.runs) == len(kept) - 3

    assert be.stress(file, out, workers=1).complete
    assert kept.items() <= stored(out).items()
    assert tables(out) == tables(small.folder)


@pytest.mark.thorough
def test_dask_equals_one_worker_also_when_it_loses_one(small, tmp_path, cluster):
    address, (_, worker, _) = cluster
    assert be.stress(SMALL, tmp_path / "whole", scheduler=address).complete
    assert tables(tmp_path / "whole") == tables(small.folder)

    be.stress(SMALL, tmp_path / "hit", scheduler=address, progress=lambda p: p.done == 8 and worker.kill())
    assert worker.poll() is not None
    assert tables(tmp_path / "hit") == tables(small.folder)


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(be.InputError, match="cannot be reached"):
            be.stress(ONE_DAY, tmp_path, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
