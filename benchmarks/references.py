"""Makes the suite's stored reference scores, bineq_env/learning/references.json.

    python benchmarks/references.py [ID ...]

Tasks that are not named keep their stored scores.
"""

import json
import sys
from importlib.resources import files
from pathlib import Path
from time import process_time

from common import begin

import bineq_env as be
from bineq_agents import Anticipating
from bineq_env.learning.suite import SUITE
from bineq_env.learning.task import FORMAT

FILE = Path(str(files("bineq_env.learning") / "references.json"))
# Plans that `anticipating` settles and offers that `exploit` clears, each day. The dearer a task's days, the fewer.
EFFORT = {
    "Toy-v0": (4, 24),
    "SelfCommit-v0": (20, 48),
    "Offers-v0": (20, 48),
    "Bids-v0": (20, 30),
    "FullDay-v0": (4, 10),
}


def scores(name):
    plans, clearings = EFFORT[name]
    agents = ["best-response", Anticipating(plans), "farmer", "random", "menu", "best-of-menu", "exploit"]
    result = be.evaluate(name, agents, max_clearings=clearings)
    print(result, end="\n\n")
    document = result.to_dict()
    return {key: document[key] for key in ("task", "seeds", "scores")} | {
        "max_plans": plans,
        "max_clearings": clearings,
    }


def main():
    begin()
    stored = json.loads(FILE.read_text(encoding="utf-8"))["tasks"] if FILE.exists() else {}
    for name in sys.argv[1:] or SUITE:
        began = process_time()
        stored[name] = scores(name)
        print(f"{name}: {process_time() - began:.0f} s of CPU\n", flush=True)
        tasks = {name: stored[name] for name in SUITE if name in stored}
        text = json.dumps({"format": FORMAT, "kind": "references", "tasks": tasks}, indent=1)
        FILE.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
