"""Flies a scenario through conditions that nobody listed. Start at `session.explore`."""
