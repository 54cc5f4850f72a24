import signal

import pytest
from hypothesis import settings

from esc_harness.backends.launch import require_backend
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import SimulatorError

pytest_plugins = ["pytester"]

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored. Commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    for backend in (Backend.PX4, Backend.GAZEBO):
        if item.get_closest_marker(backend.value):
            try:
                require_backend(BackendOptions(backend))
            except SimulatorError as error:
                pytest.skip(str(error).splitlines()[0])
