"""Measuring, checking and reporting, for the suites."""
