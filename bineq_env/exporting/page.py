"""Tables as a page, for the results that have no report with charts."""

from collections.abc import Sequence
from html import escape

from bineq_env.exporting.results import TABLE
from bineq_env.exporting.tables import ON, SHARE, Cell, Column, Table

# The policy forbids scripts and requests, whatever a name may hold. The empty icon spares the request for one.
_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="bineq">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2530; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2rem 0 0; font-size: 1.15rem } p { margin: .2rem 0 .6rem; color: #55606c }
div { overflow: auto; max-height: 40rem } table { border-collapse: collapse }
th { position: sticky; top: 0; background: #e8ecf0; vertical-align: top }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #dde2e7 }
td:first-child { white-space: nowrap }
.number { text-align: right; font-variant-numeric: tabular-nums }
</style>"""


def page_text(tables: Sequence[Table]) -> str:
    about, *rest = tables
    facts = {str(key): value for key, value in about.rows}
    title = escape(f"{facts['result']}: {facts['scenario']} under {facts['rule']}")
    # Each table is explained where it stands.
    stated = Table(about.name, about.about, about.columns, [r for r in about.rows if not str(r[0]).startswith(TABLE)])
    body = "\n".join(map(_section, [*rest[:1], stated, *rest[1:]]))
    return f"{_HEAD}<title>{title}</title></head>\n<body><h1>{title}</h1>\n{body}</body></html>\n"


def _section(table: Table) -> str:
    texts = [any(isinstance(value, str | bool) for value in values) for values in zip(*table.rows)]

    def line(tag: str, cells: Sequence[str]) -> str:
        starts = (f"<{tag}>" if is_text else f'<{tag} class="number">' for is_text in texts)
        return "<tr>" + "".join(f"{start}{escape(text)}</{tag}>" for start, text in zip(starts, cells)) + "</tr>"

    lines = [line("th", [column.header for column in table.columns])]
    lines += [line("td", list(map(_shown, row, table.columns))) for row in table.rows]
    heading = f"<h2>{escape(table.name.replace('_', ' ').capitalize())}</h2><p>{escape(table.about)}</p>"
    return f"{heading}<div><table>{''.join(lines)}</table></div>"


def _shown(value: Cell, column: Column) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or ""
    return format(value, ".10g" if column.unit in ("", ON) else "z.2%" if column.unit == SHARE else "z,.2f")
