import os
import signal
import subprocess

import pytest
from hypothesis import settings

from esc_harness.backends.gazebo.install import find_gazebo
from esc_harness.backends.px4.install import find_px4
from esc_harness.backends.ros2.agent import find_agent
from esc_harness.errors import SimulatorError

pytest_plugins = ["pytester"]

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored. Commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _gates_keep_nothing(tmp_path_factory):
    """A file is in the way of the folder, so no test reuses another's answer, or the user's."""
    (file := tmp_path_factory.mktemp("gate-cache") / "file").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ESC_HARNESS_GATE_CACHE", str(file))
        yield


def find_rclpy():
    if subprocess.run(
        ["/usr/bin/python3", "-c", "import rclpy, px4_msgs.msg"],
        capture_output=True,
    ).returncode:
        raise SimulatorError("ROS 2 is not sourced, or lacks rclpy or px4_msgs")


NEEDS = {
    "px4": [find_px4],
    "gazebo": [find_px4, find_gazebo],
    "gazebo_alone": [find_gazebo],
    "ros2": [find_agent, find_rclpy, lambda: find_px4().require_dds_client()],
}


def pytest_runtest_setup(item):
    for marker in item.iter_markers():
        for find in NEEDS.get(marker.name, ()):
            try:
                find()
            except SimulatorError as error:
                # Whoever has just installed Gazebo must not get a pass by its tests being skipped.
                if find is find_gazebo and os.environ.get("ESC_TESTS_NEED_GAZEBO"):
                    raise
                pytest.skip(str(error).splitlines()[0])
