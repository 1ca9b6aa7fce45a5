"""Reads the 48-node case of the paper's appendix from its authors' tables.

The tables are `MOPBQE_power_market_numerical_tests/temp_data/*.inc` in the GitHub repository
danielhuppmann/binary_equilibrium (CC BY 4.0). The data are by Pandzic, Dvorkin, Qiu, Wang and Kirschen, University
of Washington, as adapted by Huppmann and Siddiqui.

    python benchmarks/authors_tables.py TABLES OUT    # writes the 14 days as scenario files
"""

import argparse
import math
import re
from pathlib import Path

import bineq_env as be

Table = dict[str, dict[str, float]]
_HOURS_PER_PERIOD = 1.9  # the authors' factor for costs and times, though their accounts count one hour
_SCALE = 1.5


def read_table(path: Path) -> Table:
    """A fixed-width GAMS table by row and column. A value belongs to the heading that it lies under; blanks are 0."""
    if not path.is_file():
        raise be.InputError(f"{path} is missing. Give the folder `temp_data` of the authors' repository.")
    lines = [line for line in path.read_text("latin-1").splitlines() if line.strip() and not line.startswith("*")]
    headings = list(re.finditer(r"\S+", lines[0])) if lines else []
    if len(lines) < 2:
        raise be.InputError(f"{path} holds no table. Fetch it again.")
    table: Table = {}
    for line in lines[1:]:
        label = line[: headings[0].start()].replace(" ", "")
        table[label] = dict.fromkeys((heading.group() for heading in headings), 0.0)
        for cell in re.compile(r"\S+").finditer(line, headings[0].start()):
            above = [h.group() for h in headings if h.start() < cell.end() and cell.start() < h.end()]
            try:
                (column,) = above
                table[label][column] = float(cell.group())
            except ValueError:
                raise be.InputError(
                    f"{path}, row {label}: {cell.group()!r} is not a number under one heading."
                ) from None
    return table


def read_day(folder: Path, day: int, favourable: bool = False) -> be.Scenario:
    def table(name: str) -> Table:
        return read_table(folder / f"{name}.inc")

    def column(name: str, heading: str = "tr4") -> dict[str, float]:
        return {label: cells[heading] for label, cells in table(name).items()}

    def places(name: str) -> dict[str, list[str]]:
        """Each component's nodes, +1 before -1, if all of them are kept."""
        marked = {k: sorted((n for n in row if row[n]), key=lambda n: -row[n]) for k, row in table(name).items()}
        return {label: ends for label, ends in marked.items() if set(ends) <= set(nodes)}

    load = table("load24")
    nodes = [node for node in load["d1.t1"] if node < "s300"]
    susceptance, rating = column("aux11", "column1"), column("aux12", "column1")
    lines = [
        {"name": name, "from": a, "to": b, "susceptance": susceptance[name], "capacity": 0.85 * rating[name]}
        for name, (a, b) in places("line_map").items()
    ]

    sizes, costs, starts, was_on = table("block_max"), column("c_G"), column("start_up_sw"), column("aux3", "column1")
    no_load, ramp, down, up, least = (column(f"aux{k}") for k in (4, 6, 7, 8, 9))
    generators = []
    for name, (node,) in places("gmap").items():
        minimum, size = _SCALE * least[name], [_SCALE * mw for mw in sizes[name].values()]
        moved = max(minimum - size[0], 0.0)
        size[0], size[1] = size[0] + moved, size[1] - moved
        cost = [costs[f"{name}.{block}"] for block in sizes[name]]
        ramping_down = (no_load[name] * minimum + cost[0] * minimum**2 / 2) / ramp[name]
        generators.append(
            be.Generator(
                name=name,
                node=node,
                blocks=tuple(be.Block(size=mw, cost=price) for mw, price in zip(size, cost)),
                min_output=minimum,
                no_load_cost=no_load[name],
                startup_cost=sum(starts[f"{name}.j{step}"] for step in range(1, 9)) / _HOURS_PER_PERIOD,
                shutdown_cost=ramping_down / _HOURS_PER_PERIOD,
                min_up=math.ceil(up[name] / _HOURS_PER_PERIOD),
                min_down=math.ceil(down[name] / _HOURS_PER_PERIOD),
                initially_on=was_on[name] > 0,
            )
        )

    def demand(of_day: int, node: str) -> list[float]:
        return [load[f"d{of_day}.t{hour}"][node] for hour in range(2, 25, 2)]

    farms, shape = column("w_capacities", "column1"), table(f"w_det{int(favourable)}")
    all_wind = sum(farms[farm] * share for hour in shape.values() for farm, share in hour.items())
    factor = 0.99 * sum(sum(demand(1, node)) for node in nodes) / all_wind
    return be.Scenario.from_dict(
        {
            "name": f"rts48-{'fav' if favourable else 'unfav'}-day{day}",
            **{"periods": 12, "price_floor": -1000, "price_cap": 1000, "angle_limit": math.pi},
            **{"nodes": nodes, "lines": lines, "generators": generators},
            "loads": [
                {"name": f"load_{n}", "node": n, "demand": demand(day, n), "value": 250}
                for n in nodes
                if any(demand(day, n))
            ],
            "renewables": [
                {
                    "name": farm,
                    "node": node,
                    "available": [factor * farms[farm] * shape[f"t{t}"][farm] for t in range(1, 13)],
                }
                for farm, (node,) in places("w_map").items()
            ],
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    try:
        for scenario in (read_day(arguments.tables, day, wind) for wind in (False, True) for day in range(1, 8)):
            be.save_scenario(scenario, arguments.out / f"{scenario.name}.json")
    except be.InputError as error:
        parser.error(str(error))
