"""Putting a scenario together from its tables, with all of their faults in one message."""

from collections import Counter
from typing import Any

from bineq_env.data.record import show
from bineq_env.data.scenario import COMPONENTS, MAX_SERIES_VALUES, SERIES_FIELDS, Scenario
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import column_key
from bineq_env.formats.tabular.columns import open_sheet
from bineq_env.formats.tabular.contingencies import read_contingencies
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.horizon import read_horizon
from bineq_env.formats.tabular.implied import Implied
from bineq_env.formats.tabular.layout import sort_pages
from bineq_env.formats.tabular.marks import settle_marks
from bineq_env.formats.tabular.names import Names
from bineq_env.formats.tabular.network import Network, complete_branches
from bineq_env.formats.tabular.quantities import Numbers
from bineq_env.formats.tabular.reserves import add_offers, join_products, note_totals
from bineq_env.formats.tabular.rows import Entry, read_entries
from bineq_env.formats.tabular.series import SeriesColumns
from bineq_env.formats.tabular.settings import read_settings, refuse_later_format, with_header
from bineq_env.formats.tabular.sheet import Page, Sheet
from bineq_env.formats.tabular.time_tables import Series, open_time_sheet, read_series
from bineq_env.formats.unit_state import without_zero_times

Parts = dict[str, list[Entry]]


def assemble(pages: list[Page], name: str, options: ReaderOptions, findings: Findings) -> Scenario:
    """`name` serves if the tables give none."""
    tables, timed_pages = sort_pages(pages, findings)
    sheets: dict[str, Sheet] = {}
    timed: list[tuple[str, Sheet]] = []
    for kind, page in tables.items():
        with findings.collecting():
            sheets[kind] = open_sheet(kind, with_header(page) if kind == "scenario" else page, findings)
    for role, page in timed_pages:
        with findings.collecting():
            timed.append((role, open_time_sheet(page, findings)))
    if "scenario" in sheets:
        refuse_later_format(sheets["scenario"])
    settle_marks([*sheets.values(), *(sheet for _, sheet in timed)], options.decimal, findings)

    numbers = Numbers(findings)
    stated = _settings(sheets.get("scenario"), numbers, options)
    series, is_complete = _series(timed, sheets, stated, findings)
    data: dict[str, Any] = {"name": name[:200].strip() or "market"}
    data |= read_horizon(series, stated, findings) | stated
    numbers.period_hours = data.get("period_hours", 1.0)
    numbers.needs_time_units = numbers.period_hours != 1 and "period_hours" not in stated
    columns = SeriesColumns(series, numbers, is_complete and len(timed) == len(timed_pages))
    parts = {kind: read_entries(kind, sheets[kind], columns) for kind in COMPONENTS if kind in sheets}
    if columns.size > MAX_SERIES_VALUES:
        findings.raise_faults()

    is_known = all(kind in sheets for kind in ("nodes", "lines", "links") if kind in tables)
    network = Network(sheets.get("nodes"), parts, findings, is_known)
    Implied(columns, parts, network).assign(has_loads="loads" in tables)
    _complete(parts, sheets, network, numbers, has_angle_limit="angle_limit" in data)
    _check_presence(parts, tables, has_series=bool(series) or not columns.is_complete, findings=findings)
    with findings.collecting():
        lines = Names((line.fields.get("name", "") for line in parts.get("lines", ())), "in `lines`", findings)
        data["contingencies"] = read_contingencies(sheets.get("scenario"), sheets.get("contingencies"), lines)
    data |= {"nodes": network.nodes(), "loads": []} | {kind: _checked(kind, parts[kind], findings) for kind in parts}
    if "scenario" not in tables and "price_cap" not in data:
        findings.assume(f"The price cap is {Scenario.model_fields['price_cap'].default:,g} per MWh.")
    findings.raise_faults()
    findings.record(data)
    scenario = Scenario.from_dict(data, findings.source)
    findings.announce()
    return scenario


def _settings(sheet: Sheet | None, numbers: Numbers, options: ReaderOptions) -> dict[str, Any]:
    stated, findings = read_settings(sheet, numbers), numbers.findings
    for field in ("periods", "price_cap", "price_floor"):
        if (value := getattr(options, field)) is not None and stated.setdefault(field, value) != value:
            findings.fault(f"{findings.source}: states `{field}` itself. Change it there, and remove the option.")
    return stated


def _series(
    timed: list[tuple[str, Sheet]], sheets: dict[str, Sheet], stated: dict[str, Any], findings: Findings
) -> tuple[list[Series], bool]:
    """The series of all tables over time, and whether each table could be read."""
    named = {
        column_key(cell)
        for kind, sheet in sheets.items()
        for field in (*SERIES_FIELDS.get(kind, ()), "node", "from", "to", *["name"] * (kind == "nodes"))
        if field in sheet.columns
        for cell in sheet.filled(field)
        if field not in SERIES_FIELDS.get(kind, ()) or isinstance(cell, str)
    }
    series, read = [], 0
    for role, sheet in timed:
        with findings.collecting():
            series += read_series(role, sheet, named, stated.get("periods"), stated.get("period_hours"))
            read += 1
    return series, read == len(timed)


def _complete(
    parts: Parts, sheets: dict[str, Sheet], network: Network, numbers: Numbers, has_angle_limit: bool
) -> None:
    """Fill in what follows from other columns and tables."""
    findings = network.findings
    for load in (entry.fields for entry in parts.get("loads", ())):
        load.setdefault("name", f"{load.get('node', '')} load".strip())
    for kind in (kind for kind in parts if kind != "reserves"):
        network.connect(kind, parts[kind])
        if kind in ("lines", "links"):
            complete_branches(kind, sheets[kind], parts[kind], has_angle_limit)
    for entry in parts.get("generators", ()):
        entry.fields = without_zero_times(entry.fields, findings.source)
    for entry in parts.get("renewables", ()):
        capacity, available = entry.fields.pop("capacity", None), entry.fields.get("available")
        if capacity is not None and entry.is_sound and available is not None:
            most = max(available) if isinstance(available, tuple) else available
            if most > capacity * (1 + 1e-6) or 0 < most <= 1 < capacity / 10:
                findings.fault(
                    f"{entry.place}: has up to {most:g} MW available, and a capacity of {capacity:g} MW. If these are "
                    "shares of the capacity, put (%) or (p.u.) after their column's name."
                )
    if "reserves" in parts:
        parts["reserves"] = join_products(parts["reserves"], network)
    if "reserve_offers" in sheets:
        add_offers(sheets["reserve_offers"], parts, numbers)
    note_totals(parts, findings)


def _check_presence(parts: Parts, tables: dict[str, Page], has_series: bool, findings: Findings) -> None:
    example = "`bineq convert six-node template.xlsx` writes an example."
    if "generators" not in tables:
        findings.fault(
            f"{findings.source}: has no table `generators`. Add a sheet or file of that name, or `plants`, with the "
            f"columns name, capacity and marginal cost. {example}"
        )
    elif parts.get("generators") == []:
        findings.fault(f"{tables['generators'].source}: has no plants. Add a row for each.")
    if "loads" not in tables and "loads" not in parts and not (has_series and findings.count):
        findings.fault(
            f"{findings.source}: has no table `loads` or `demand`. Add one, with a column for the hour and a column "
            "of MW for each node."
        )


def _checked(kind: str, entries: list[Entry], findings: Findings) -> list[Any]:
    seen: Counter[str] = Counter()
    records = []
    for entry in entries:
        if (name := entry.fields.get("name")) and (seen.update([name]) or seen[name] > 1):
            findings.fault(f"{entry.place}: repeats the name {show(name)}. Give each its own.")
        if entry.is_sound:
            with findings.collecting():
                records.append(COMPONENTS[kind].from_dict(entry.fields, f"{entry.place}, {show(name)}"))
    return records
