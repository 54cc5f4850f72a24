"""The body of the pytest plugin. Nothing is imported here: `recognition` must load quickly."""
