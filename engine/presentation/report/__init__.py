"""The report: a first page for someone who is not an engineer, and then the detail."""

from engine.presentation.report.page import report_html

__all__ = ["report_html"]
