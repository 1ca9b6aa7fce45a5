"""Two workers against one, and the parent's memory at ten times the runs.

    python benchmarks/studies.py            # a few minutes, with two idle cores
    python benchmarks/studies.py --small    # only shows that it works

Each figure is a ratio of two whole `bineq stress` commands, from start to report, each in a new process and folder.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SPEED_UP, MEMORY_RATIO, LEAST_SECONDS = 1.7, 1.1, 60

# RUSAGE_SELF leaves out the workers.
COMMAND = """
import resource, sys
from bineq_env.cli import main
try:
    main(sys.argv[1:])
finally:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def run(study: dict[str, Any], workers: int) -> tuple[float, float, bytes]:
    """Seconds, the parent's peak memory in MB, and the table of days."""
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "study.json"), Path(folder, "out")
        file.write_text(json.dumps(study))
        command = [sys.executable, "-c", COMMAND, "stress", str(file), "--out", str(out), "--workers", str(workers)]
        began = time.perf_counter()
        ended = subprocess.run(command, capture_output=True, text=True)
        seconds = time.perf_counter() - began
        if ended.returncode:
            sys.exit(ended.stderr)
        return seconds, float(ended.stdout.split()[-1]), (out / "days.csv").read_bytes()


def speed(seeds: int) -> bool:
    rules = ["binary-equilibrium", "lost-opportunity", "make-whole"]
    study = {"scenarios": "six-node", "rules": rules, "seeds": seeds, "options": {"days": 10, "noise": 0.05}}
    (one, _, days), (two, _, same_days) = run(study, 1), run(study, 2)
    print(f"{len(rules) * seeds} runs of 10 noisy days: {one:.1f} s on one worker, {two:.1f} s on two")
    print(f"  speed-up {one / two:.2f} (target {SPEED_UP}); tables {'equal' if days == same_days else 'DIFFER'}")
    if one < LEAST_SECONDS:
        print(f"  the target is for a study of {LEAST_SECONDS} s or more: raise --seeds")
    return days == same_days and one >= LEAST_SECONDS and one / two >= SPEED_UP


def memory(seeds: int) -> bool:
    """Repeated days are cheap to play and large to store, which is the hard case for the parent."""
    options = {"days": 100, "carry_over": False}
    study = {"scenarios": "six-node", "rules": ["lost-opportunity", "make-whole"], "options": options}
    few, many = (run(study | {"seeds": count}, 2)[1] for count in (seeds, 10 * seeds))
    print(f"parent's peak memory: {few:.0f} MB for {2 * seeds} runs of 100 days, {many:.0f} MB for {20 * seeds}")
    print(f"  ratio {many / few:.2f} (target at most {MEMORY_RATIO})")
    return many / few <= MEMORY_RATIO


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--small", action="store_true", help="too small to judge the targets")
    parser.add_argument("--seeds", type=int, default=150, help="of the study that is timed")
    parser.add_argument("--only", choices=("speed", "memory"))
    given = parser.parse_args()
    parts = {"speed": (speed, 2 if given.small else given.seeds), "memory": (memory, 2 if given.small else 20)}
    met = [measure(size) for name, (measure, size) in parts.items() if given.only in (None, name)]
    sys.exit(0 if all(met) or given.small else 1)
