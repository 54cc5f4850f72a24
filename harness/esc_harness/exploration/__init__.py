"""Flies a scenario through conditions that nobody listed. Start at `session.explore`."""

USUAL_MOST_DEFECTS = 10
