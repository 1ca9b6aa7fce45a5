"""A scenario as one table per component, for a CSV folder or a workbook. `tabular/` reads them back."""

from collections.abc import Iterator
from typing import Any

from bineq_env.data.scenario import COMPONENTS, Scenario
from bineq_env.formats.cells import join_names
from bineq_env.formats.tables import Cell, column_key

TABLES = ("scenario", "nodes", *COMPONENTS, "reserve_offers", "contingencies", "series")
# The word `all` is a setting and the names of lines are a table, so a line may be called "all".
SETTINGS = tuple(field for field in Scenario.model_fields if field not in TABLES or field == "contingencies")
OFFER_COLUMNS = ("provider", "product", "capacity", "cost")
# A generator's lists are spread over numbered columns: size_1, cost_1, size_2 and so on.
NUMBERED = {
    "blocks": {"size": "size", "cost": "cost"},
    "startup_tiers": {"tier_time_off": "time_off", "tier_cost": "cost"},
}

_NAMES_IN_A_CELL = 75  # Of any length, and quoted, they stay within the 32,767 characters of a cell.


def to_tables(scenario: Scenario) -> dict[str, list[list[Cell]]]:
    """Every table with every column, so that the files serve as a template. Each starts with its header."""
    data = scenario.model_dump(by_alias=True)
    is_all = scenario.contingencies == "all"
    data["contingencies"] = "all" if is_all else None
    settings: list[list[Cell]] = [[field, data[field]] for field in SETTINGS if field != "omitted"]
    tables: dict[str, list[list[Any]]] = {
        "scenario": [["field", "value"], *settings, *(["omitted", note] for note in scenario.omitted)],
        "nodes": [["name"], *([node] for node in scenario.nodes)],
    }
    series: dict[str, tuple[str, tuple[float, ...]]] = {}
    for kind, record in COMPONENTS.items():
        items = data[kind]
        header = [
            column
            for name, field in record.model_fields.items()
            for column in (_numbered_columns(name, items) if name in NUMBERED else [field.alias or name])
            if name != "reserves"
        ]
        if kind == "reserves":
            items = list(_product_rows(items, set(scenario.nodes)))
        rows = (_cells(item, series) for item in items)
        tables[kind] = [[*header], *([row.get(column) for column in header] for row in rows)]
    tables["reserve_offers"] = [[*OFFER_COLUMNS]] + [
        [provider["name"], product, offer["capacity"], offer["cost"]]
        for provider in (*data["generators"], *data["storage"])
        for product, offer in provider["reserves"].items()
    ]
    tables["contingencies"] = [["line"], *([line] for line in (() if is_all else scenario.contingencies))]
    length = scenario.periods * scenario.days if series else 0
    tables["series"] = [["day", "period", *(title for title, _ in series.values())]]
    tables["series"] += [
        [t // scenario.periods + 1, t % scenario.periods + 1, *(values[t] for _, values in series.values())]
        for t in range(length)
    ]
    return tables


def _numbered_columns(field: str, items: list[dict[str, Any]]) -> list[str]:
    most = max(1, *(len(item[field]) for item in items))
    return [f"{stem}_{k}" for k in range(1, most + 1) for stem in NUMBERED[field]]


def _product_rows(products: list[dict[str, Any]], nodes: set[str]) -> Iterator[dict[str, Any]]:
    """A long list of nodes carries on in further rows, under the same name."""
    for product in products:
        names = product["nodes"] or ()
        cells = [join_names(names[k : k + _NAMES_IN_A_CELL], nodes) for k in range(0, len(names), _NAMES_IN_A_CELL)]
        yield product | {"nodes": cells[0] if cells else None}
        yield from ({"name": product["name"], "nodes": cell} for cell in cells[1:])


def _cells(item: dict[str, Any], series: dict[str, tuple[str, tuple[float, ...]]]) -> dict[str, Cell]:
    """A component's cells by column. A list of numbers moves to `series`, and leaves its column's name behind."""
    cells: dict[str, Cell] = {}
    for field, value in item.items():
        if field in NUMBERED:
            for k, entry in enumerate(value, 1):
                cells |= {f"{stem}_{k}": entry[key] for stem, key in NUMBERED[field].items()}
        elif isinstance(value, tuple):
            title = f"{item['name']} {field}"
            while column_key(title) in series:
                title = f"{len(series) + 1} {title}"
            cells[field], series[column_key(title)] = title, (title, value)
        else:
            cells[field] = value
    return cells
