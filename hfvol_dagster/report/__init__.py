"""The HTML pages."""

from hfvol_dagster.report.answers import headline
from hfvol_dagster.report.page import REPORT_VERSION, render_index, render_report
from hfvol_dagster.report.study import REPORT_TABLES, Study

__all__ = ["REPORT_TABLES", "REPORT_VERSION", "Study", "headline", "render_index", "render_report"]
