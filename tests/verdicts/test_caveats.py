"""No pass misleads."""

import base64
import json
import re

import numpy as np
import pytest

from short_flights import harness, stored, unwrapped

DEAD = """\
objective: range
payload: box
start: {speed_mps: 11, sideslip_deg: 95}
duration_s: 70
hold_s: 0
controller: {speed: {gain: 0}, sideslip: {gain: 0}}
expect: {convergence_time_s: {max: 15}}
"""


@pytest.fixture
def fly(tmp_path, capsys):
    def run(*assignments, flags=()):
        (tmp_path / "a.yaml").write_text(DEAD)
        options = [word for assignment in assignments for word in ("--set", assignment)]
        code = harness("run", tmp_path / "a.yaml", "--out", tmp_path / "out", *options, *flags)
        said = capsys.readouterr()
        return code, unwrapped(said.out + said.err), (tmp_path / "out" / "report.html").read_text()

    return run


def test_a_start_inside_the_bands_passes_with_a_warning_and_brackets_round_the_unasserted(fly):
    code, said, page = fly(flags=["-v"])
    assert code == 0
    assert "the start is already inside the bands" in said
    assert "the start is already inside the bands" in page
    assert re.search(r"PASS +0 +\(0\) +\(0\.\d\d\)", said)


def test_a_band_that_accepts_everything_is_named(fly):
    code, said, page = fly("start.sideslip_deg=20", "bands.sideslip_deg=90")
    assert code == 0
    assert "warning: --set bands.sideslip_deg" in said
    for text in (said, page):
        assert "sideslip band is widened to ±90°, from 15°" in text
        assert "accepts every sideslip" in text


def test_a_landing_near_the_cut_off_shows_its_margin(fly, tmp_path):
    code, said, _ = fly("start_battery_pct=30")
    left_pct = stored(tmp_path / "out")["runs"][0]["metrics"]["landing_battery_pct"]
    assert code == 0
    assert f"{left_pct - 20:.1f} points above the cut-off of 20 %" in said


def test_sideslip_is_told_and_drawn_on_the_branch_nearest_the_start(fly):
    code, said, page = fly(
        "payload=none", "vehicle.drag.best_sideslip_deg=175", "start.sideslip_deg=45"
    )
    assert code == 1
    assert "already inside" not in said
    best, ended = re.search(r"±15° of (\S+)° .* ended at (\S+)°", said).groups()
    assert [float(best), float(ended)] == pytest.approx([-5, 45], abs=4)
    panel = json.loads(re.search(r'id="data-0">(.*?)</script>', page)[1])
    assert panel["optimum"]["sideslip_deg"] == pytest.approx(float(best), abs=0.1)
    curve = panel["flown"]["curves"]["sideslip_estimate_deg"]
    levels = np.frombuffer(base64.b64decode(curve["data"]), "<u2")
    assert curve["low"] + curve["step"] * levels.min() == pytest.approx(45, abs=1)
