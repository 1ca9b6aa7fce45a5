"""Reserve products, and the table of offers for them."""

from typing import Any

from bineq_env.data.record import show
from bineq_env.formats.tables import Table, fold, warn
from bineq_env.formats.tabular.layout import check_columns
from bineq_env.formats.tabular.names import Names
from bineq_env.formats.tabular.rows import TOTALS, read_component
from bineq_env.formats.tabular.series import SeriesColumns


def read_products(table: Table, nodes: Names, series: SeriesColumns) -> list[dict[str, Any]]:
    """A row that repeats the name above it, and has only `nodes`, carries on that list."""
    fields = {column: field for column, field in check_columns("reserves", table).items() if field != "nodes"}
    products: list[dict[str, Any]] = []
    for row in table.rows:
        product = read_component("reserves", row, fields, series)
        if row.cell("nodes") is not None:
            product["nodes"] = nodes.several(row, "nodes")
        above = products[-1] if products else {}
        if product.keys() == {"name", "nodes"} and product["name"] == above.get("name") and "nodes" in above:
            above["nodes"] += product["nodes"]
        else:
            products.append(product)
    return products


def add_offers(table: Table, data: dict[str, Any]) -> None:
    """Give each generator and storage in `data` its rows of the table."""
    check_columns("reserve_offers", table)
    by_name = {item["name"]: item for kind in ("generators", "storage") for item in data.get(kind, ())}
    providers = Names(by_name, "in `generators` or `storage`")
    products = Names((product["name"] for product in data.get("reserves", ())), "in `reserves`")
    for row in table.rows:
        provider, product = providers.one(row, "provider"), products.one(row, "product")
        offers = by_name[provider].setdefault("reserves", {})
        if product in offers:
            raise row.error("product", f"{show(provider)} offers {show(product)} a second time. Keep one row.")
        offers[product] = {field: row.number(field) for field in ("capacity", "cost") if row.cell(field) is not None}


def warn_of_totals(table: Table, data: dict[str, Any]) -> None:
    """A product may well be called "total", so only the lack of offers tells it from a row of sums."""
    offered = {
        name for kind in ("generators", "storage") for item in data.get(kind, ()) for name in item.get("reserves", ())
    }
    for row in table.rows:
        if fold(name := row.text("name")) in TOTALS and name not in offered:
            warn(
                f"{table.source}, row {row.line}: {show(name)} is read as a product that nobody offers. "
                "If it is a row of totals, delete it."
            )
