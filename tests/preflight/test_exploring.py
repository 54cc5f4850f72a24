import json
import re
from types import SimpleNamespace

import esc_harness as esc
from esc_harness.exploration.limits import Limit
from esc_harness.preflight.answers import _wind_limit
from short_flights import harness

FIELD = """\
objective: range
start: {speed_mps: 4, sideslip_deg: 60}
path: {radius_m: 10}
duration_s: 2
hold_s: 0
controller: {class: mine.py:Mine}
expect: {max_tilt_deg: {max: 45}}
"""
SOUND = "from esc_onboard import ExtremumSeeker\nclass Mine(ExtremumSeeker):\n    held_s = 0.0\n"
RAISES_IN_A_GAP = f"""{SOUND}
    def hold(self, dt_s):
        self.held_s += dt_s
        assert self.held_s < 1.5
        return super().hold(dt_s)
"""


def field_with(folder, controller):
    (folder / "mine.py").write_text(controller)
    (folder / "field.yaml").write_text(FIELD)
    return folder / "field.yaml"


def test_a_class_that_passes_its_flight_but_not_a_fault_is_no_go_with_a_finding(tmp_path, capsys):
    file, out = field_with(tmp_path, RAISES_IN_A_GAP), tmp_path / "out"
    quick = ("--backend", "embedded", "--pass-rate", 0.2, "-j1", "--out", out)
    assert harness("preflight", file, *quick) == 1
    output = capsys.readouterr().out
    assert "\nNO-GO. Is the code sound? NO.\n" in output
    assert "Take over if" not in output
    assert not (out / "bundle").exists()
    assert "power_sensor" in (out / "report.html").read_text()
    (finding,) = re.findall(r"repeat: esc-harness run (\S+)", output)
    assert harness("run", finding, "--out", tmp_path / "again") == 1


def test_go_says_up_to_which_wind_and_the_flight_fails_well_beyond_it(tmp_path, monkeypatch):
    monkeypatch.setenv("ESC_HARNESS_GATE_CACHE", str(tmp_path / "kept"))
    file = field_with(tmp_path, SOUND)
    quick = {"scenarios": file, "backend": "embedded", "jobs": 1}
    gate = esc.preflight(out=tmp_path / "a", wind_mps=1, explored=3, **quick)
    assert gate.go
    assert 1 < gate.most_wind_mps < 12
    sentence = f"GO up to {gate.most_wind_mps:g} m/s of wind"
    assert gate.answer.wind_limit.startswith(sentence)
    assert "what fails first: max tilt" in gate.answer.wind_limit
    assert "1 of them over MAVLink" in dict(gate.answer.questions[0].facts)["Exploration"]
    manifest = json.loads((gate.bundle / "manifest.json").read_text())
    assert manifest["most_wind_mps"] == gate.most_wind_mps

    reusing = esc.preflight(out=tmp_path / "again", wind_mps=1, explored=3, **quick)
    manifest = json.loads((reusing.bundle / "manifest.json").read_text())
    assert set(manifest["reused"]) == {"scenarios", "exploration"}
    assert reusing.answer.wind_limit == gate.answer.wind_limit
    assert reusing.answer.questions[0].facts[:-1] == gate.answer.questions[0].facts[:2]

    beyond = esc.preflight(out=tmp_path / "b", wind_mps=gate.most_wind_mps + 4, explored=0, **quick)
    assert (beyond.go, beyond.most_wind_mps) == (False, None)
    assert dict(beyond.answer.questions[0].facts)["Exploration"].startswith("NOT flown")


def test_a_wind_limit_that_is_not_confirmed_leaves_the_forecast_and_says_so(tmp_path):
    (field,) = esc.load(field_with(tmp_path, SOUND), overrides={"wind.mean_mps": 3})
    limit = Limit(label="wind", unit="m/s", range=(3, 15), found="limit", most=7.6, example="tilt")
    assert _wind_limit(SimpleNamespace(field=field), limit, go=True) == (
        3,
        "No stronger wind was confirmed. In the search for one, what failed first: tilt.",
    )
