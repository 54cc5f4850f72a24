"""Searching a controller's settings for one vehicle, path and wind. Start at `session.tune`."""

from esc_harness.callable_package import make_callable

make_callable(__name__)
