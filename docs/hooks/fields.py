"""An extension of Griffe that shows a class's fields in the reference as one table."""

import pkgutil

import griffe

RECORD = "bineq_env.data.record.Record"


class Fields(griffe.Extension):
    def on_class(self, *, cls: griffe.Class, **_: object) -> None:
        if not cls.docstring:
            return
        if any(base.path == RECORD for base in cls.mro()):
            cls.docstring.value += _table(("Field", "Default", "Meaning"), _inputs(cls))
        elif "dataclass" in cls.labels or "NamedTuple" in map(str, cls.bases):
            if "\nAttributes:\n" not in cls.docstring.value:
                cls.docstring.value += _table(("Attribute", "Type"), _attributes(cls))
            cls.members.pop("__init__", None)  # it would repeat the table, and show private fields


def _inputs(cls: griffe.Class) -> list[tuple[str, ...]]:
    rows = []
    for name, field in pkgutil.resolve_name(cls.path).model_fields.items():
        default = "required" if field.is_required() else f"`{field.get_default(call_default_factory=True)!r}`"
        spelling = f"`{name}`" + (f", or `{field.alias}`" if field.alias else "")
        rows.append((spelling, default, field.description or ""))
    return rows


def _attributes(cls: griffe.Class) -> list[tuple[str, ...]]:
    """Those with a docstring get an entry of their own."""
    return [
        (f"`{name}`", f"`{attribute.annotation}`")
        for name, attribute in cls.attributes.items()
        if attribute.annotation and not attribute.docstring and not name.startswith("_")
    ]


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""
