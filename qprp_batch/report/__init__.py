"""report.html: one file that needs no network and can be mailed."""

from qprp_batch.report.page import write_report

__all__ = ["write_report"]
