"""The gate between simulation and the field. Start at `session.preflight`."""

from esc_harness.callable_package import make_callable

make_callable(__name__)
