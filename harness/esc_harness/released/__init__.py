"""Keeps programs that were written against a release working. `tables.py` says what changed."""
