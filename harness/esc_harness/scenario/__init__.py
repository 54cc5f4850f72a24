"""Scenario files: their schema, and loading them into runs."""
