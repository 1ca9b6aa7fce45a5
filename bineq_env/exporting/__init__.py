"""Results as a workbook, a page, a JSON document or a folder of CSV tables."""

from bineq_env.exporting.saving import save_results

__all__ = ["save_results"]
