"""What a class publishes reaches the trace, the log, the report and the user's metrics."""

import numpy as np
import pytest

import esc_harness as esc
from esc_harness.logs.reading import read_log
from esc_harness.report.curves import thinned
from own_code_samples import fly
from short_flights import PASSES

CLASS = """\
import numpy as np
from esc_onboard import ExtremumSeeker
class C(ExtremumSeeker):
    signals = {first}
    sought_s = 0.0
    def update(self, cost, dt_s):
        self.sought_s += dt_s
        self.signals = {later}
        return super().update(cost, dt_s)
"""
METRIC = """\
from esc_harness.metric import metric
import numpy as np
@metric(needs=("signal_sought_s",))
def longest_s(trace, target):
    return np.nanmax(trace["signal_sought_s"])
"""


def scenario(folder, first, later, more=""):
    (folder / "c.py").write_text(CLASS.format(first=first, later=later))
    (folder / "a.yaml").write_text(f"{PASSES}controller: {{class: 'c.py:C'}}\n{more}")
    return folder / "a.yaml"


@pytest.mark.parametrize("wire", [False, True])
def test_a_signal_is_a_column_that_a_metric_and_the_report_can_read(wire, tmp_path, monkeypatch):
    monkeypatch.delenv("ESC_HARNESS_HANG_TIMEOUT_S")
    (tmp_path / "own.py").write_text(METRIC)
    later = "{'sought_s': np.float32(self.sought_s)}"
    file = scenario(tmp_path, "{'sought_s': 0}", later, "extensions: [own.py]")
    (run,) = fly(file, wire=wire)
    seek = run.trace.during(esc.Phase.SEEK)
    since_s = seek["time_s"] - seek["time_s"][0]
    assert seek["signal_sought_s"][1:] == pytest.approx(since_s[1:], abs=0.1)
    assert run.metrics["longest_s"] == pytest.approx(seek.duration_s, abs=0.1)
    assert "signal_sought_s" in thinned(run.trace, "range", 50)["curves"]
    assert not [caveat for caveat in run.caveats if "signal" in caveat]
    if wire:
        logged = read_log(run.path / "onboard.csv").trace()["signal_sought_s"]
        assert np.nanmax(logged) == pytest.approx(seek.duration_s, abs=0.1)


@pytest.mark.parametrize(
    ("first", "later", "said"),
    [
        (
            "{}",
            "{'late': 1}",
            "'late' is not recorded: put it in `signals` when the class is built",
        ),
        ("{'p': 0}", "{'p': np.eye(2)}", "'p' is not recorded: it is of type ndarray"),
        ("{'<b>': 0}", "{'<b>': 0}", "'<b>' is not recorded: name it with"),
        ("{f's{n}': 0 for n in range(17)}", "{}", "'s16' is not recorded: only 16"),
    ],
)
def test_a_signal_that_cannot_be_recorded_is_named_and_ends_no_flight(first, later, said, tmp_path):
    (run,) = fly(scenario(tmp_path, first, later))
    assert run.verdict == "pass"
    assert len([caveat for caveat in run.caveats if said in caveat]) == 1


def test_a_class_whose_signals_are_something_else_flies_as_it_did(tmp_path):
    (run,) = fly(scenario(tmp_path, "[]", "[cost]"))
    assert run.verdict == "pass"
    assert not [text for text in (*run.trace.columns, *run.caveats) if "signal" in text]
