"""The report: one HTML file with its figures inside. See docs/report.md."""

from .document import report_on, write_report

__all__ = ["report_on", "write_report"]
