import os

import pytest

from esc_harness import metric

# `pytester` moves the home folder, and the simulator would be compiled anew.
CACHE = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")


@pytest.fixture(autouse=True)
def _quick_and_forgetful(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", CACHE)
    monkeypatch.setenv("ESC_HARNESS_HANG_TIMEOUT_S", "0.4")
    monkeypatch.setattr(metric, "_declared", {})
    # A page takes longer to make than one of these flights.
    monkeypatch.setattr("esc_harness.report.write_report", lambda _: None)
