"""A scenario from the tables of a CSV folder or a workbook, as bineq writes them or as people type them."""

from bineq_env.formats.tabular.layout import has_plants, table_files, table_name
from bineq_env.formats.tabular.reader import read_csv_folder, read_xlsx

__all__ = ["has_plants", "read_csv_folder", "read_xlsx", "table_files", "table_name"]
