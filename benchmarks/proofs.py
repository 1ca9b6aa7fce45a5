"""Which sizes of synthetic market are proven optimal within a time limit.

python benchmarks/proofs.py [--seconds 60] [--seeds 2]
"""

import argparse

from common import begin, header, row, timed

import bineq_env as be

SIZES = [(8, 4, 6), (16, 8, 4), (6, 4, 12), (10, 6, 12), (5, 3, 24), (7, 4, 24)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    begin()
    header("Units", "Nodes", "Periods", *(f"Seed {seed}" for seed in range(arguments.seeds)))
    for size in SIZES:
        runs = [
            timed(be.clear, be.synthetic_scenario(*size, seed=seed), time_limit=arguments.seconds)
            for seed in range(arguments.seeds)
        ]
        row([*size, *(f"proven in {took:.1f} s" if o.status == "optimal" else f"gap {o.gap:.2%}" for o, took in runs)])


if __name__ == "__main__":
    main()
