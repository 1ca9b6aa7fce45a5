"""Load profiles: one factor on every load for each hour."""

from pathlib import Path

from bineq_env.data.record import number, series
from bineq_env.errors import InputError
from bineq_env.formats.documents import SYNTAXES, read_document
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import read_csv_table, settle_decimal_marks
from bineq_env.formats.text import read_text

_MAX_FACTOR = 100


def read_profile(options: ReaderOptions) -> tuple[float, ...]:
    """The factors that the option `profile` lists or points to, or none."""
    if options.profile is None:
        return ()
    source = options.profile if isinstance(options.profile, str) else "the option `profile`"
    factors = _read_factors(options.profile, options) if isinstance(options.profile, str) else options.profile
    if not factors:
        raise InputError(f"{source}: has no factors. Give one for each hour.")
    for position, factor in enumerate(factors, 1):
        if not 0 <= factor < _MAX_FACTOR:
            raise InputError(
                f"{source}: factor {position} is {factor:g}. Write multiples of the case's load, such as 0.85, "
                f"from 0 to below {_MAX_FACTOR}: not MW and not percent."
            )
    return factors


def _read_factors(path: str, options: ReaderOptions) -> tuple[float, ...]:
    if Path(path).suffix.lower() in SYNTAXES:
        data = read_document(path, options.encoding)
        try:
            factors = series(data)
        except ValueError as error:
            raise InputError(f"{path}: the list of factors {error}") from None
        return factors if isinstance(factors, tuple) else (factors,)
    text = read_text(path, options.encoding)
    if "factor" not in text[:10_000].lower():
        try:
            return tuple(number(line) for line in text.splitlines() if line.strip())
        except ValueError:
            raise InputError(f"{path}: write one number on each line, or a table with a column `factor`.") from None
    # A lone column needs no separator, so commas come last: there they are decimal marks.
    table = read_csv_table(text, path, {"factor"}, separators=";\t,")
    settle_decimal_marks([table], options.decimal)
    return tuple(row.number("factor") for row in table.rows)
