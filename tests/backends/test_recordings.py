"""Real PX4's bytes through the onboard link and the scoring, on machines without PX4."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest

from esc_harness.scenario.loading import load_runs
from esc_harness.scoring.event_effects import missed_events
from esc_harness.scoring.metrics import compute_metrics
from esc_harness.scoring.target import target_of
from esc_harness.trace import Trace
from esc_onboard.link import Px4Link
from esc_onboard.mission import Mission, Phase
from esc_onboard.settings_file import read_settings
from esc_onboard.telemetry import HeightSource
from short_flights import harness

RECORDINGS = Path(__file__).parents[1] / "recordings"
ENDINGS = {
    "gazebo-completed": "completed",
    "px4-low-battery": "low_battery",
    "px4-pilot-takeover": "left_offboard",
}


class Playback:
    """A serial port's view of a recording: its frames, in pieces that ignore their edges."""

    def __init__(self, name):
        log, self.data, at = (
            lzma.decompress((RECORDINGS / name / "px4.tlog.xz").read_bytes()),
            bytearray(),
            0,
        )
        while at < len(log):
            end = at + 8 + log[at + 9] + (12 if log[at + 8] == 0xFD else 8)
            self.data += log[at + 8 : end]
            at = end

    def read(self, timeout_s):
        piece = bytes(self.data[:61])
        del self.data[:61]
        return piece

    def write(self, data):
        pass


def samples(name):
    playback = Playback(name)
    link = Px4Link(playback)
    while playback.data:
        yield from link.receive(0.0)


@pytest.mark.parametrize("name", ENDINGS)
def test_the_link_reads_what_the_simulator_knew(name):
    truth = Trace.read(RECORDINGS / name / "trace.parquet").during(Phase.SEEK)
    first_s, last_s = truth["time_s"][[0, -1]]
    heard = [sample for sample in samples(name) if first_s <= sample.time_s <= last_s]
    assert len(heard) / (last_s - first_s) == pytest.approx(50, abs=1)
    time_s = [sample.time_s for sample in heard]
    for field, tolerance in (("north_m", 0.5), ("v_east_mps", 0.2), ("power_w", 3.0)):
        errors = [getattr(s, field) for s in heard] - np.interp(
            time_s, truth["time_s"], truth[field]
        )
        assert np.sqrt(np.mean(errors**2)) < tolerance, field


@pytest.mark.parametrize(("name", "outcome"), ENDINGS.items())
def test_the_mission_replayed_ends_as_it_did(name, outcome):
    mission = Mission(read_settings(RECORDINGS / name / "settings.json"), take_off=True)
    # A recording cannot climb when told to, so its low path must be one that the mission accepts.
    for sample in samples(name):
        mission.step(sample._replace(height_source=HeightSource.RTK_GPS))
    assert (mission.phase, mission.outcome.value) == (Phase.DONE, outcome)


def test_on_the_plain_gps_of_a_recording_the_mission_would_have_flown_higher():
    name = "gazebo-completed"
    mission = Mission(read_settings(RECORDINGS / name / "settings.json"), take_off=True)
    phases = set()
    for sample in samples(name):
        mission.step(sample)
        phases.add(mission.phase)
    assert phases == {Phase.WAIT, Phase.TAKEOFF, Phase.DONE}


@pytest.mark.parametrize("name", ENDINGS)
def test_a_stored_trace_scores_against_its_stored_scenario(name):
    scenario = load_runs([RECORDINGS / name / "scenario.yaml"])[0].scenario
    trace = Trace.read(RECORDINGS / name / "trace.parquet")
    metrics = compute_metrics(trace, target_of(scenario))
    assert missed_events(trace, scenario) == []
    assert metrics["unplanned_offboard_exits"] == ("takeover" in name)
    assert metrics["max_path_error_m"] < 1.5


def test_px4s_own_log_gives_the_energy_that_was_drawn(tmp_path):
    folder, ulog = RECORDINGS / "px4-low-battery", tmp_path / "flight.ulg"
    ulog.write_bytes(lzma.decompress((folder / "flight.ulg.xz").read_bytes()))
    harness("analyze", ulog, "--out", tmp_path / "out")
    (flight,) = json.loads((tmp_path / "out" / "results.json").read_text())["flights"]
    truth = Trace.read(folder / "trace.parquet")
    truth = truth.where(truth["armed"] > 0)  # PX4 logs only then
    assert flight["energy_wh"] == pytest.approx(truth["power_w"].sum() * 0.02 / 3600, rel=0.02)
