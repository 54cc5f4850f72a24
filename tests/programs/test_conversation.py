"""One program puts the same questions to the embedded autopilot and to real PX4.

The expected answers are those of PX4 v1.15.4 and v1.18, and the test on `px4` keeps them true.
"""

import json
import sys
from pathlib import Path

import pytest

import esc_harness as esc
from esc_harness.backends.onboard.program import Program
from esc_harness.backends.onboard.program_phases import ProgramPhases

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="programs fly only on Linux")

ACCEPTED, TEMPORARILY_REJECTED, DENIED, UNSUPPORTED, FAILED = range(5)


@pytest.fixture(scope="module", params=["embedded", pytest.param("px4", marks=pytest.mark.px4)])
def answers(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("conversation")
    command = [sys.executable, str(Path(__file__).with_name("conversation.py")), "{port}"]
    scenario = {
        "objective": "range",
        "start": {"speed_mps": 2, "sideslip_deg": 0},
        "controller": {"command": command, "clock": "autopilot", "folder": folder},
        "expect": {"outcome": "completed"},
    }
    with pytest.MonkeyPatch.context() as patch:
        # Its landing would end the flight, and its long talk on the ground would go in real time.
        patch.setattr(ProgramPhases, "step", _until_it_exits(ProgramPhases.step))
        patch.setattr(Program, "_is_starting", property(lambda self: self._time_s < 8))
        esc.run(scenario, backend=request.param, jobs=1, out=folder / "out")
    return json.loads((folder / "answers.json").read_text())


def _until_it_exits(step):
    return lambda phases, now: None if now.exit_code is None else step(phases, now)


def test_the_usual_streams_come_unasked_at_the_rates_of_an_onboard_link(answers):
    rates_hz = {
        **{"HEARTBEAT": 1, "SYS_STATUS": 5, "EXTENDED_SYS_STATE": 5, "BATTERY_STATUS": 0.5},
        **{"LOCAL_POSITION_NED": 30, "GLOBAL_POSITION_INT": 50, "ODOMETRY": 30, "ALTITUDE": 10},
        **{"ATTITUDE_QUATERNION": 50, "HIGHRES_IMU": 50, "VFR_HUD": 10, "GPS_RAW_INT": 10},
        **{"HOME_POSITION": 0.5, "SYSTEM_TIME": 1, "TIMESYNC": 10},
    }
    assert {name: answers["rates_hz"][name] for name in rates_hz} == pytest.approx(
        rates_hz, 0.05, 0.5
    )


def test_requests_on_the_ground_are_granted_and_refused_alike(answers):
    expected = {
        **{"ready": True, "version": ACCEPTED, "camera": DENIED, "time sync": True},
        **{"no such stream": FAILED, "no such command": UNSUPPORTED, "no such parameter": []},
        **{"parameter": 3.0, "arm": ACCEPTED},
        "arm in Offboard with no setpoints": TEMPORARILY_REJECTED,
        "Offboard with no setpoints": TEMPORARILY_REJECTED,
    }
    assert {name: answers[name] for name in expected} == expected


def test_a_take_off_goes_to_the_height_just_set_and_holds_and_cannot_be_disarmed(answers):
    assert answers["take-off_m"] == pytest.approx(3.0, abs=0.2)
    assert (answers["then"], answers["disarm aloft"]) == ("LOITER", TEMPORARILY_REJECTED)


def test_setpoints_of_latitude_and_of_attitude_are_flown(answers):
    assert (answers["north_m"], answers["height_m"]) == pytest.approx((5.56, 5.0), abs=0.3)
    assert answers["roll_rad"] == pytest.approx(0.2, abs=0.04)


def test_what_happens_on_the_ground_takes_as_long(answers):
    """The heartbeat, which tells of arming, comes only once a second."""
    assert answers["idle_s"] == pytest.approx(9.3, abs=1.0)
    assert answers["landed_s"] == pytest.approx(1.4, abs=0.4)
    assert answers["disarmed_s"] == pytest.approx(2.5, abs=0.8)
    assert answers["two metres up_s"] == pytest.approx(4.3, abs=0.3)
