"""The lines whose loss is studied: a setting such as `all`, or a table with a row for each."""

from bineq_env.formats.tables import Table, fold
from bineq_env.formats.tabular.names import Names


def read_contingencies(settings: Table | None, table: Table | None, lines: Names) -> str | list[str]:
    """In the setting `all` always means every line. In the table, a line of that name comes first."""
    rows = table.rows if table else []
    for setting in settings.rows if settings else ():
        if fold(setting.cell("field")) != "contingencies" or setting.cell("value") is None:
            continue
        if rows:
            raise setting.error("value", "is filled, and so is the table `contingencies`. Empty one of them.")
        text = setting.text("value")
        if fold(text) == "all":
            return "all"
        return [] if fold(text) == "none" and not lines.find(text) else lines.several(setting, "value")
    if len(rows) == 1 and fold(text := rows[0].text("line")) == "all" and not lines.find(text):
        return "all"
    names = []
    for row in rows:
        with lines.findings.collecting():
            names.append(lines.one(row, "line"))
    return names
