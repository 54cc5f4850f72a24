"""Hooks that the merger of a session's results had, when it was a plugin itself."""

from __future__ import annotations

import pytest

from esc_harness.testing.session_results import SessionResults


class Merger(SessionResults):
    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self) -> None:
        self.lost_a_worker = True
