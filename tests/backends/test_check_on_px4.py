import re
import sys

import pytest

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import run_from_data
from onboard_bench import make_bundle


def checked(tmp_path, changes):
    """The backend starts PX4 for an interpreter that runs `check` in place of `fly`."""
    parameters = {"COM_OBL_RC_ACT": 5.0, "COM_OF_LOSS_T": 1.0, "MPC_XY_P": 0.95}
    bundle = make_bundle(tmp_path / "bundle", px4_parameters=parameters)
    python = tmp_path / "python"
    python.write_text(
        '#!/bin/sh\nwhile [ "$1" != --link ]; do shift; done\n'
        f'exec "{sys.executable}" -m esc_onboard check --link "$2" --bundle "{bundle}" '
        "--timeout 300\n"
    )
    python.chmod(0o755)
    start = {"speed_mps": 3, "sideslip_deg": 0}
    keys = {"objective": "range", "start": start, "expect": {"outcome": "completed"}}
    run = run_from_data(keys, changes)
    result = fly_run(run, BackendOptions(Backend.PX4, onboard_python=python), tmp_path)
    return (tmp_path / result.folder / "onboard.log").read_text()


@pytest.mark.px4
def test_real_px4_answers_every_question_of_the_check(tmp_path):
    output = checked(tmp_path, {})
    failures = [line for line in output.splitlines() if line.startswith("FAIL")]
    # This vehicle has no transmitter. Up to 1.17, sticks do not override.
    subjects = {line.split()[1] for line in failures}
    assert subjects - {"sticks"} == {"PX4", "transmitter"}, output
    assert "neither" not in output
    assert re.search(r"ok +height +from RTK GPS", output)
    assert "but the bundle passed on 1.16.2 (0123456789)" in failures[0]
    assert "3 of 3 as tested" in output


@pytest.mark.px4
@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({}, r"warn +height +from a range finder.* cannot be proved on the ground"),
        ({"sensors.range_finder.min_range_m": 5}, r"FAIL +height .* reads below 5 m"),
        (
            {"sensors.range_finder.fitted": False, "vehicle.px4_parameters.EKF2_HGT_REF": 3},
            r"FAIL +height +vision cannot be proved",
        ),
        (
            {
                "vehicle.px4_parameters": {
                    "MPC_XY_VEL_MAX": 12,
                    "CBRK_FLIGHTTERM": 0,
                    "COM_LOW_BAT_ACT": 0,
                }
            },
            r"FAIL +speed limit.*\n.*\nFAIL +tilt failure.*\nFAIL +low battery",
        ),
    ],
)
def test_on_real_px4_nothing_is_ok_without_evidence(changes, line, tmp_path):
    output = checked(tmp_path, {"sensors": "field", **changes})
    assert re.search(line, output), output
