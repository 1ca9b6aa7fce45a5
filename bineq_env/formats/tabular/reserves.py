"""Reserve products, and the table of offers for them."""

from bineq_env.data.components import ReserveOffer
from bineq_env.data.record import show
from bineq_env.formats.tables import fold
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.names import Names
from bineq_env.formats.tabular.network import Network
from bineq_env.formats.tabular.quantities import Numbers, quantity_of
from bineq_env.formats.tabular.rows import Entry
from bineq_env.formats.tabular.sheet import Sheet


def join_products(entries: list[Entry], network: Network) -> list[Entry]:
    """The products with their nodes. A row with only `nodes` and the name above it carries on that list."""
    products: list[Entry] = []
    for entry in entries:
        product, above = entry.fields, products[-1].fields if products else {}
        with network.findings.collecting():
            if entry.row and entry.row.cell("nodes") is not None:
                product["nodes"] = network.names.several(entry.row, "nodes")
                if network.is_merged and len(network.listed) > 1:
                    raise entry.row.error("nodes", "needs a network. Add a table `lines`, or empty the cell.")
        if product.keys() == {"name", "nodes"} and product["name"] == above.get("name") and "nodes" in above:
            above["nodes"] += product["nodes"]
        else:
            products.append(entry)
    return products


def add_offers(sheet: Sheet, parts: dict[str, list[Entry]], numbers: Numbers) -> None:
    """Give each generator and storage its rows of the table."""
    by_name = {name: item for kind in ("generators", "storage") for name, item in _named(parts, kind).items()}
    providers = Names(by_name, "in `generators` or `storage`", sheet.findings)
    products = Names(_named(parts, "reserves"), "in `reserves`", sheet.findings)
    for row in sheet.rows:
        with sheet.findings.collecting():
            provider, product = providers.one(row, "provider"), products.one(row, "product")
            offers = by_name[provider].fields.setdefault("reserves", {})
            if product in offers:
                raise row.error("product", f"{show(provider)} offers {show(product)} a second time. Keep one row.")
            filled = [field for field in ("capacity", "cost") if row.cell(field) is not None]
            offer = {field: numbers.read(sheet, row, field, quantity_of("reserve_offers", field)) for field in filled}
            offers[product] = ReserveOffer.from_dict(offer, f"{sheet.source}, row {row.line}")


def note_totals(parts: dict[str, list[Entry]], findings: Findings) -> None:
    """A product may well be called "total", so only the lack of offers tells it from a row of sums."""
    offered = {name for entries in parts.values() for entry in entries for name in entry.fields.get("reserves", ())}
    for name in _named(parts, "reserves"):
        if fold(name) in ("total", "totals", "sum") and name not in offered:
            findings.assume(f"{show(name)} is a reserve product that nobody offers, and not a row of totals.")


def _named(parts: dict[str, list[Entry]], kind: str) -> dict[str, Entry]:
    return {entry.fields["name"]: entry for entry in parts.get(kind, ()) if "name" in entry.fields}
