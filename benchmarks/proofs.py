"""24-hour markets under the binary equilibrium: what is proven how soon, beside the first release.

python benchmarks/proofs.py [--only weeks seeds synthetic larger]
"""

import argparse
from typing import Any

from common import begin, header, row, timed, verdicts
from released import RELEASE, ROOT, call

import bineq_env as be

NORDLAND = str(ROOT / "tests" / "cases" / "nordland.xlsx")
# Seconds allowed, and objectives that another program reached, by day.
WEEKS = {
    "small-week": (2, (18_104_947, 17_836_672, 18_175_225, 19_090_575, 18_221_239, 18_165_419, 16_486_486)),
    "medium-week": (30, (45_938_606, 46_017_918, 45_658_597, 44_794_531, 46_575_767, 44_845_587, 45_321_176)),
    NORDLAND: (30, (304_298_576,)),
}
SYNTHETIC = [(8 + seed % 5, 4 + seed % 4, seed) for seed in range(20)]
LARGER = [(16, 8, 0), (20, 10, 0), (24, 12, 0), (32, 16, 0), (40, 20, 0)]
Targets = list[tuple[str, bool]]


def clear_all(cases: list[tuple[Any, dict[str, Any]]]) -> list[dict[str, Any]]:
    """A case is a source or (units, nodes, seed), with options. The first clearing, which loads code, is not timed."""
    be.clear(NORDLAND)
    results = []
    for source, options in cases:
        if isinstance(source, str):
            scenario = be.load_scenario(source)
        else:
            scenario = be.synthetic_scenario(*source[:2], seed=source[2])
        outcome, seconds = timed(be.clear, scenario, **options)
        figures = {name: getattr(outcome, name) for name in ("objective", "production_cost", "gap")}
        results.append({**figures, "proven": outcome.status == "optimal", "seconds": seconds})
    return results


def span(results: list[dict[str, Any]], name: str, style: str) -> str:
    low, high = (format(extreme(result[name] for result in results), style) for extreme in (min, max))
    return low if low == high else f"{low} to {high}"


def weeks() -> Targets:
    header("Market", "Days", "Proven", "Seconds", f"{RELEASE}, default effort: seconds", "Gap", "Short of the optimum")
    targets = []
    for source, (seconds, floors) in WEEKS.items():
        days, name = range(1, be.load_scenario(source).days + 1), source.rpartition("/")[2]
        now = call(clear_all, [(source, {"day": day, "time_limit": seconds}) for day in days])
        then = call(clear_all, [(source, {"day": day}) for day in days], commit=RELEASE)
        short = max((a["objective"] - b["objective"]) / a["production_cost"] for a, b in zip(now, then))
        proven = sum(result["proven"] for result in now)
        before = span(then, "seconds", ".1f"), span(then, "gap", ".1%"), f"up to {short:.2%}"
        row([name, len(days), proven, span(now, "seconds", ".2f"), *before])
        high = all(result["objective"] >= floor - 1 for result, floor in zip(now, floors))
        targets.append(
            (f"{name}: every day proven in {seconds} s, at no less than the reference", proven == len(days) and high)
        )
    return targets


def seeds() -> Targets:
    floors, days = WEEKS["medium-week"][1], range(1, 8)
    header("`medium-week` at default effort", "Runs", "Proven", "Most short of the optimum", "Mean seconds", "Most")
    means, shorts = [], []
    for label, commit, count in (("Today", None, 5), (RELEASE, RELEASE, 1)):
        cases = [("medium-week", {"day": day, "seed": seed}) for seed in range(count) for day in days]
        results = call(clear_all, cases, commit=commit)
        shorts.append(max((best - r["objective"]) / r["production_cost"] for best, r in zip(floors * count, results)))
        seconds = [result["seconds"] for result in results]
        means.append(sum(seconds) / len(seconds))
        proven = sum(result["proven"] for result in results)
        row([label, len(results), proven, f"{shorts[-1]:.3%}", f"{means[-1]:.1f}", f"{max(seconds):.1f}"])
    return [("five seeds within 0.05% of cost, in no more time", shorts[0] <= 5e-4 and means[0] <= means[1])]


def synthetic() -> Targets:
    results = call(clear_all, [(size, {"time_limit": 30}) for size in SYNTHETIC])
    proven, seconds = sum(result["proven"] for result in results), sorted(result["seconds"] for result in results)
    header("Synthetic markets of 8 to 12 units", "Proven in 30 s", "Median seconds", "Most")
    row([len(results), proven, f"{seconds[len(seconds) // 2]:.2f}", f"{seconds[-1]:.2f}"])
    return [("18 of 20 synthetic markets proven in 30 s", proven >= 18)]


def larger() -> Targets:
    header("Units", "Nodes", "In 30 s")
    for size, result in zip(LARGER, call(clear_all, [(size, {"time_limit": 30}) for size in LARGER])):
        row([*size[:2], f"proven in {result['seconds']:.1f} s" if result["proven"] else f"gap {result['gap']:.2%}"])
    return []


def main() -> None:
    parts = {part.__name__: part for part in (weeks, seeds, synthetic, larger)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    chosen, targets = parser.parse_args().only, []
    begin()
    for name in chosen:
        targets += parts[name]()
        print()
    verdicts(targets)


if __name__ == "__main__":
    main()
