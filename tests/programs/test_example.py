"""What can be checked of the example programs on a machine with no PX4."""

import runpy
from pathlib import Path

import pytest

import esc_harness as esc

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["mavsdk", "ros2", "mavros"])
def test_each_scenario_loads_with_no_warning(name):
    assert esc.load(EXAMPLES / f"{name}_seeker.yaml")[0].warnings == ()


@pytest.mark.parametrize(("gain", "end"), [(0.11, 9.0), (-0.11, 2.0)])
def test_their_seeker_finds_the_bottom_of_a_parabola_unless_its_sign_is_flipped(gain, end):
    channel = runpy.run_path(str(EXAMPLES / "circle_seeker.py"))["Channel"](
        6, 0.5, 1, gain, (2, 14)
    )
    flown = 6.0
    for step in range(5000):
        flown = channel.update((flown - 9.0) ** 2, 0.02 * step, 0.02)
    assert channel.value == pytest.approx(end, abs=0.3)
