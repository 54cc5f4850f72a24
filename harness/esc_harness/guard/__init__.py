"""Runs a user's code so that its hang or its death is an answer, and not the end of ours."""
