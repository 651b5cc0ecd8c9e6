"""Reports: each is one HTML file that needs no other, runs no script and prints on A4."""

from vnbgeo.outputs.report.backtest import write_backtest_report
from vnbgeo.outputs.report.selection import write_report

__all__ = ["write_backtest_report", "write_report"]
