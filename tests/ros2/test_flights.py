"""Real rclpy nodes, through the real agent, on real PX4."""

import math
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml

import esc_harness as esc
from short_flights import PASSES, harness

pytestmark = pytest.mark.ros2

EXAMPLE = Path(__file__).parents[2] / "examples/ros2_seeker.yaml"
PROBE = Path(__file__).with_name("probe_node.py")
BRIEF = {"duration_s": 20, "controller.seek_delay_s": 5, "expect": {"outcome": "completed"}}


@pytest.fixture
def fly(tmp_path):
    def fly(scenario, overrides=None):
        (run,) = esc.run(scenario, backend="px4", overrides=overrides, jobs=1, out=tmp_path / "out")
        if "cannot keep real time" in (run.error or ""):
            pytest.skip(run.error)
        return run

    return fly


def probing(manner, **keys):
    controller = {"link": "ros2", "command": ["/usr/bin/python3", str(PROBE), manner], **keys}
    controller["clock"] = "wall" if manner == "on-a-timer" else "autopilot"
    return yaml.safe_load(PASSES) | {"launch": "pilot", "controller": controller}


@pytest.mark.parametrize("manner", ["on-a-timer", "sound"])
def test_a_nodes_setpoints_reach_px4_and_the_trace(fly, manner):
    run = fly(probing(manner, seek_delay_s=4))
    assert run.verdict == "pass", run
    seeking = run.trace.during(esc.Phase.SEEK)
    sent = [
        seeking[f"setpoint_{name}"][-1] for name in ("north_m", "east_m", "height_m", "yaw_deg")
    ]
    assert sent == pytest.approx([1, 2, 5, math.degrees(0.5)])
    assert (seeking["north_m"][-1], seeking["east_m"][-1]) == pytest.approx((1, 2), abs=0.5)


def test_setpoints_without_the_offboard_signal_are_named_as_the_cause(fly):
    run = fly(probing("no-signal", start_timeout_s=3))
    assert run.outcome == "controller_fault"
    assert any("never offboard_control_mode" in line for line in run.diagnosis)


def test_a_command_that_px4_refuses_is_shown_with_a_failure(fly):
    run = fly(probing("disarms"), {"expect.max_tilt_deg.max": 0})
    assert any(line.startswith("PX4 refused to disarm") for line in run.diagnosis), run


def test_a_lost_link_acts_on_dds_and_the_example_leaves_the_vehicle_in_hold(fly):
    lost = {"type": "link", "at_s": 5, "loss_pct": 100, "duration_s": 4}
    expect = {"outcome": "left_offboard", "final_mode": "hold", "offboard_returns": {"max": 0}}
    run = fly(EXAMPLE, BRIEF | {"events": [lost], "expect": expect})
    assert run.verdict == "pass", run


def test_two_flights_at_once_do_not_hear_each_other(tmp_path):
    endings = [[], [{"type": "pilot_takeover", "at_s": 2}]]
    scenario = {"extends": str(EXAMPLE), "sweep": {"events": endings}}
    runs = esc.run(scenario, backend="px4", overrides=BRIEF, jobs=2, out=tmp_path)
    assert [run.outcome for run in runs] == ["completed", "left_offboard"]


def test_a_slow_battery_is_named_on_the_versions_that_have_one(fly):
    run = fly(EXAMPLE, BRIEF | {"duration_s": 5, "expect": {"max_tilt_deg": {"max": 0}}})
    release = tuple(map(int, run.versions["px4"].split(".")[:2]))
    assert any("rate_limit" in line for line in run.diagnosis) == (release >= (1, 17))


def test_the_agent_listens_on_loopback_alone(tmp_path):
    (file := tmp_path / "a.yaml").write_text(yaml.safe_dump(probing("sound")))
    command = [
        sys.executable,
        "-m",
        "esc_harness",
        "run",
        file,
        "--backend",
        "px4",
        "--out",
        tmp_path / "out",
    ]
    addresses = set()
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as flight:
        while flight.poll() is None:
            try:
                agents = [p for p in flight.children(True) if p.name() == "MicroXRCEAgent"]
                addresses |= {c.laddr.ip for agent in agents for c in agent.net_connections()}
                flight.wait(0.3)
            except psutil.Error:
                continue
    assert addresses == {"127.0.0.1", "239.255.0.1"}  # discovery, which is joined on loopback


def test_doctor_sees_px4_publish(capsys):
    assert harness("doctor", "--backend", "px4") == 0
    assert "ROS 2 nodes: ready" in capsys.readouterr().out
