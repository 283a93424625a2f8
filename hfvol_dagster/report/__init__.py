"""The HTML pages."""

from hfvol_dagster.report.answers import headline
from hfvol_dagster.report.page import REPORT_VERSION, render_index, render_report
from hfvol_dagster.report.results import REPORT_TABLES, Results

__all__ = ["REPORT_TABLES", "REPORT_VERSION", "Results", "headline", "render_index", "render_report"]
