"""`report.html`: one offline page, for a results folder or for real flights."""

from esc_harness.report.flights import FlightReport, write_flight_report
from esc_harness.report.results_page import write_report

__all__ = ["FlightReport", "write_flight_report", "write_report"]
