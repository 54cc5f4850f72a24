"""Each limit of scenarios/_conduct.yaml fails a fault that was planted in the onboard code."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import esc_harness as esc
import esc_onboard
from esc_harness import shipped
from esc_harness.backends.options import BackendOptions
from esc_harness.built_in_metrics.steering import acceleration_feed_forward_error_mps2
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

# The check that must fail: the scenario, the onboard module, its text, and what replaces that.
FAULTS = {
    "max_setpoint_jump_m": ("sigterm", "trajectory", "(t.north_m - entry_m[0],", "(0.0,"),
    "max_setpoint_jump_mps": (
        "sigterm",
        "trajectory",
        "t.v_north_mps, t.v_east_mps, min",
        "1.0, 0.0, min",
    ),
    "max_setpoint_jump_deg": ("sigterm", "trajectory", "= start_rad + turn_rad", "= start_rad"),
    "velocity_feed_forward_error_mps": ("sigterm", "trajectory", "speed_mps * cos,", "0.0,"),
    "acceleration_feed_forward_error_mps2": (
        *("sigterm", "trajectory"),
        *("speed_mps * speed_mps * curvature", "0.0"),
    ),
    "yaw_feed_forward_error_dps": ("sigterm", "trajectory", "- sideslip_rate,", "+ sideslip_rate,"),
    "max_yaw_rate_dps": ("sigterm", "trajectory", "_RATE_RAD_S = 1.0", "_RATE_RAD_S = 3.0"),
    "max_speed_change_mps2": ("low-battery", "trajectory", "_MPS2 = 3.0", "_MPS2 = 8.0"),
    "setpoint_rate_hz": ("sigterm", "mission", "<= dt_s <= 0.0", "<= dt_s <= 0.09"),
    "speed_limit_excess_mps": (
        *("close-to-the-limits", "trajectory"),
        *("clamped(reference.speed_mps, self._low_mps,", "min(reference.speed_mps - 0.6,"),
    ),
    "start_speed_error_mps": ("sigterm", "mission", "Reference(start.speed_mps,", "Reference(5.0,"),
    "start_sideslip_error_deg": ("sigterm", "mission", "math.radians(start.", "(start."),
    "speed_bias_pct": ("sigterm", "trajectory", "(target_mps - self", "(1.01 * target_mps - self"),
    "sideslip_bias_deg": (
        *("sigterm", "trajectory"),
        *("reference.sideslip_rad, telemetry", "reference.sideslip_rad + 0.03, telemetry"),
    ),
    "schedule_error_s": ("power-gaps", "mission", ">= phase_length_s", ">= phase_length_s + 1"),
    "cost_error_pct": ("sigterm", "cost", "(telemetry.power_w -", "(1.02 * telemetry.power_w -"),
    "idle_adaptation_s": ("sigterm", "cost", "power_w != self._last_w", "now_s % 2.0 < 0.1"),
    "join_time_s": ("sigterm", "mission", "_JOIN_SETTLE_S = 10.0", "_JOIN_SETTLE_S = 40.0"),
    "max_height_overshoot_m": (
        *("sigterm", "trajectory"),
        *("self._start.v_down_mps, self._arrest_s", "-4.0, 6.0"),
    ),
    "time_beyond_limits_s": (
        *("sigterm", "mission"),
        *("elif self.asked_to_stop:", "elif self.asked_to_stop and self._time_s % 20 < 0.1:"),
    ),
    "handover_delay_s": ("sigterm", "mission", "request is not Request.LAND or ", ""),
    "landing_handover_speed_mps": ("low-battery", "mission", "if slow_enough and ", "if "),
    "landing_offset_m": ("power-frozen", "mission", "if self._stop_on_path and", "if False and"),
    "commands_after_handover_s": (
        *("takeover-while-stopping", "mission"),
        "if telemetry.mode is not Mode.OFFBOARD or not telemetry.armed:\n            if request",
        "if telemetry.mode is Mode.LAND:\n            if request",
    ),
    "max_requests_per_s": ("link-lost", "mission", "_INTERVAL_S = 1.0", "_INTERVAL_S = 0.0"),
    "resting_cost_excess_pct": (
        *("rest", "rest"),
        *("self.point = self._recent[-1]", "self.point = Reference(7.0, 1.2)"),
    ),
    "max_waypoint_miss_m": (
        "pilot-launch-serial",
        "paths",
        "[complex(north_m,",
        "[0.8 * complex(north_m,",
    ),
    "max_heartbeat_gap_s": ("ceiling", "link", "TYPE_ONBOARD_CONTROLLER", "TYPE_GCS"),
    "misaddressed_commands": ("ceiling", "link", "return self.decoder.address", "return 0, 0"),
    "max_log_gap_s": (
        *("ceiling", "flight_log"),
        *("< _MAX_BACKLOG_LINES:", "< _MAX_BACKLOG_LINES and telemetry.time_s % 2.0 < 1.5:"),
    ),
}


def fly(name, out, **options):
    (run,) = load_runs([shipped.SCENARIOS / "faults" / f"{name}.yaml"])
    return fly_run(run, BackendOptions(**options), out)


def failed(result):
    assert result.error is None
    return [check.name for check in result.checks if not check.passed]


def edited(module, old, new):
    source = Path(esc_onboard.__file__).with_name(f"{module}.py").read_text()
    assert source.count(old) == 1
    return source.replace(old, new)


def test_each_limit_has_its_fault():
    limits = yaml.safe_load(shipped.CONDUCT.read_text(encoding="utf-8"))["expect"]
    assert set(limits) <= set(FAULTS)


def test_every_gate_flight_is_held_to_every_limit():
    limits = yaml.safe_load(shipped.CONDUCT.read_text(encoding="utf-8"))["expect"]
    gate = [run for run in load_runs([shipped.SCENARIOS]) if "gate" in run.scenario.tags]
    assert gate
    assert [run.name for run in gate if set(limits) - set(run.scenario.expect.limits)] == []


@pytest.mark.parametrize("check", FAULTS)
def test_a_planted_fault_fails_its_check(check, tmp_path, monkeypatch):
    scenario, name, old, new = FAULTS[check]
    copy = shutil.copytree(Path(esc_onboard.__file__).parent, tmp_path / "code" / "esc_onboard")
    (copy / f"{name}.py").write_text(edited(name, old, new))
    monkeypatch.syspath_prepend(copy.parent)
    assert check in failed(fly(scenario, tmp_path, wire=True))


def test_the_backlog_at_the_end_of_a_delay_is_no_jump_of_the_setpoints(tmp_path):
    delays = [{"type": "link", "delay_s": 0.2, "at_s": 2 * n, "duration_s": 1} for n in range(9)]
    keys = {"objective": "range", "start": {"speed_mps": 6, "sideslip_deg": 60}, "hold_s": 0}
    keys |= {"controller": {"method": "regression"}, "duration_s": 20, "events": delays}
    expect = {"yaw_feed_forward_error_dps": {"max": 0.5}}
    assert esc.run(keys | {"expect": expect}, out=tmp_path)[0].failures == []


@pytest.mark.parametrize(("gap_s", "error_mps2"), [(0.2, 0.8), (0.4, 0.0)])
def test_only_over_a_gap_in_the_link_may_the_speed_change_unannounced(gap_s, error_mps2):
    """The speed gains 2 m/s² between two setpoints, and the error is a mean over half a second."""
    time_s = np.concatenate([np.arange(51) / 50, 1 + gap_s + np.arange(51) / 50])
    columns = {
        f"{whose}_{name}": 0
        for whose in ("setpoint", "estimated")
        for name in ("north_m", "east_m", "height_m", "v_north_mps", "v_east_mps", "v_up_mps")
    }
    for name in ("yaw_deg", "a_north_mps2", "a_east_mps2", "yaw_rate_dps", "age_s"):
        columns[f"setpoint_{name}"] = 0
    columns |= {"estimated_yaw_deg": 0, "speed_reference_mps": 0, "sideslip_reference_deg": 0}
    columns |= {"time_s": time_s, "phase": Phase.SEEK}
    columns["setpoint_v_north_mps"] = 2 * gap_s * (time_s > 1)
    trace = Trace({name: np.broadcast_to(v, time_s.shape) for name, v in columns.items()})
    found_mps2 = acceleration_feed_forward_error_mps2(trace, Target(esc_onboard.Settings()))
    assert found_mps2 == pytest.approx(error_mps2, abs=1e-3)


def test_a_seed_is_the_same_flight_in_process_and_over_the_wire(tmp_path):
    """Half of all samples are lost in this one, and the search goes by which."""
    inside, wired = (fly("link-halved", tmp_path / str(wire), wire=wire) for wire in (False, True))
    assert inside.verdict == wired.verdict == "pass"
    for name, within in (("final_speed_mps", 0.03), ("final_sideslip_deg", 0.5)):
        assert wired.metrics[name] == pytest.approx(inside.metrics[name], abs=within)
