"""session.json holds messages between the 1.18 branch of PX4 and Agent 2.4.2, in hex, from a flight
of `probe_node.py disarms`. Its `line` is as the agent framed it. These tests need no ROS.
"""

import json
import math
import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import esc_harness as esc
from esc_harness.backends.link.tap import LinkTap
from esc_harness.backends.ros2.agent import environment_in, find_agent, lease_domain
from esc_harness.backends.ros2.topics import TopicWatch
from esc_harness.backends.ros2.xrce import SessionReader, Unframer, framed
from esc_harness.preflight.plan import plan_gate
from short_flights import PASSES, harness

RECORDED = json.loads(Path(__file__).with_name("session.json").read_text())
RECORDED = {name: bytes.fromhex(text) for name, text in RECORDED.items()}
NODE = PASSES + "controller: {link: ros2, command: [node], files: [a.yaml]}\n"


@pytest.fixture
def reader():
    reader = SessionReader()
    for name, message in RECORDED.items():
        if name.startswith("create"):
            assert reader.samples_in(message) == []
    return reader


def samples(reader, topic):
    return reader.samples_in(RECORDED[f"sample /fmu/{topic}"])


def hints(reader, watch, is_running=True):
    return " ".join(watch.hints(reader.topics.values(), 0.0, is_running))


def test_a_setpoint_is_recorded_as_the_node_sent_it(reader):
    watch = TopicWatch(tap := LinkTap(answers_samples=False), 50.0)
    watch.note_said(samples(reader, "in/trajectory_setpoint"), 1.0)
    columns = tap.columns(np.array([1.0]))
    names = ("north_m", "east_m", "height_m", "yaw_deg", "v_north_mps")
    sent = [columns[f"setpoint_{name}"][0] for name in names]
    assert sent == pytest.approx([1, 2, 5, math.degrees(0.5), math.nan], nan_ok=True)


def test_only_the_offboard_signal_shows_that_a_node_is_ready(reader):
    watch = TopicWatch(LinkTap(), 50.0)
    watch.note_said(samples(reader, "in/trajectory_setpoint"), 1.0)
    assert watch.last_offboard_signal_s == -math.inf
    assert "never offboard_control_mode" in hints(reader, watch)
    watch.note_said(samples(reader, "in/offboard_control_mode"), 2.0)
    assert (watch.last_offboard_signal_s, hints(reader, watch)) == (2.0, "")


def test_a_refused_command_is_counted_as_a_request_and_named(reader):
    watch = TopicWatch(tap := LinkTap(), 50.0)
    watch.note_said(samples(reader, "in/vehicle_command"), 3.0)
    watch.note_published(samples(reader, "out/vehicle_command_ack_v1"), 3.0)
    assert tap.requests_s == [3.0]
    assert hints(reader, watch).startswith("PX4 refused to disarm (temporarily rejected), 3.0 s")


def test_a_silent_node_is_told_the_versioned_topics_unless_it_has_died(reader):
    watch = TopicWatch(LinkTap(), 50.0)
    assert "/fmu/out/battery_status_v1" in hints(reader, watch)
    assert hints(reader, watch, is_running=False) == ""


@pytest.mark.parametrize(
    ("gap_s", "module_hz", "is_named"), [(1.0, 50, True), (0.1, 50, False), (1.0, 1, False)]
)
def test_px4_is_blamed_for_a_slow_battery_unless_the_module_is_as_slow(
    reader, gap_s, module_hz, is_named
):
    watch = TopicWatch(LinkTap(), module_hz)
    for count in range(5):
        watch.note_published(samples(reader, "out/battery_status_v1"), count * gap_s)
    assert ("only every 1.0 s" in hints(reader, watch)) == is_named


def test_a_frame_of_ours_has_the_agents_escapes_and_checksum():
    theirs = RECORDED["line"].split(b"\x7e")[1:]
    ours = [framed(message) for message in Unframer().messages_in(RECORDED["line"])]
    assert [frame[3:] for frame in ours] == [frame[2:] for frame in theirs]  # but for the addresses


@given(
    st.lists(st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D, 0]), min_size=1).map(bytes)),
    st.integers(1, 9),
)
def test_messages_come_back_whole_however_the_line_is_cut(messages, size):
    line, unframer = b"".join(map(framed, messages)), Unframer()
    pieces = (line[at : at + size] for at in range(0, len(line), size))
    assert [message for piece in pieces for message in unframer.messages_in(piece)] == messages


def test_each_flight_has_a_domain_of_its_own_which_is_never_the_users(monkeypatch):
    with ExitStack() as stack:
        first = lease_domain(stack)
    monkeypatch.setenv("ROS_DOMAIN_ID", str(first))
    with ExitStack() as stack:
        assert len({first, lease_domain(stack), lease_domain(stack)}) == 3


def test_nothing_in_a_nodes_environment_points_it_at_the_network(monkeypatch):
    for name in ("ROS_DISCOVERY_SERVER", "CYCLONEDDS_URI", "ROS_LOCALHOST_ONLY", "ROS_DOMAIN_ID"):
        monkeypatch.setenv(name, "the lab's")
    environment = environment_in(90)
    assert "the lab's" not in environment.values()
    assert (environment["ROS_DOMAIN_ID"], environment["PATH"]) == ("90", os.environ["PATH"])


def test_a_missing_agent_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(esc.SimulatorError, match="MicroXRCEAgent was not found"):
        find_agent()


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"events": [{"type": "estimator_flag", "at_s": 1}]}, "estimator_flag .* over DDS"),
        ({"controller": {"link": "ros2"}}, "start your node with controller.command"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keys, problem):
    node = {"controller": {"link": "ros2", "command": ["node"]}}
    with pytest.raises(esc.InputError, match=problem):
        esc.load(yaml.safe_load(PASSES) | node | keys)


def test_the_embedded_backend_refuses_a_node_and_the_gate_does_not_explore_one(tmp_path, capsys):
    (file := tmp_path / "a.yaml").write_text(NODE)
    assert harness("run", file, "--out", tmp_path / "out") == 2
    assert "use backend px4 or gazebo" in capsys.readouterr().err
    assert harness("tune", file, "--out", tmp_path / "tuned.yaml") == 2
    assert "tune searches on the embedded backend" in capsys.readouterr().err
    assert "no DDS" in plan_gate([file], None, {}, {}).why_unexplored
