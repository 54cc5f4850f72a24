"""Metrics and verdicts: pure functions of a trace, whatever flew it."""
