"""A scenario from one table per component, in a CSV folder or a workbook."""

from bineq_env.formats.tabular.layout import table_files, table_name
from bineq_env.formats.tabular.reader import read_csv_folder, read_xlsx

__all__ = ["read_csv_folder", "read_xlsx", "table_files", "table_name"]
