"""The pytest entry point. Every pytest start loads it, so the rest is imported only on demand."""

from __future__ import annotations

import json
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from esc_harness.testing.results_folder import OUT, unsent_file

if TYPE_CHECKING:
    from esc_harness.testing.fixture import ExploreScenario, FlyScenario
    from esc_harness.testing.session_results import SessionResults


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("esc-harness").addoption
    backends = ("embedded", "px4", "gazebo")
    add("--esc-backend", choices=backends, default=backends[0], help="The simulator to fly on.")
    add(
        "--esc-out",
        metavar="DIR",
        help="The results folder. Default: results/pytest-<date>-<time>-<process>.",
    )
    add("--esc-set", metavar="KEY=VALUE", action="append", help="Override a scenario's key.")
    add("--esc-baseline", metavar="FILE", help="Also fail runs that got worse than this baseline.")
    add("--esc-px4", metavar="PATH", help="PX4's binary, build folder or install prefix.")
    add(
        "--esc-wire",
        action="store_true",
        help="On the embedded backend, run `esc-onboard fly` as a process, over MAVLink.",
    )


def pytest_configure(config: pytest.Config) -> None:
    if hasattr(config, "workerinput"):
        config.stash[OUT] = Path(config.workerinput["esc_out"])
        return
    default = f"results/pytest-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
    config.stash[OUT] = config.invocation_params.dir / (config.option.esc_out or default)
    config.pluginmanager.register(_Controller(config))


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    from esc_harness.scenario.recognition import SUFFIXES, is_scenario

    if file_path.suffix.lower() not in SUFFIXES:
        return None
    if not is_scenario(file_path, named=parent.session.isinitpath(file_path)):
        return None
    from esc_harness.testing.collection import ScenarioFile

    return ScenarioFile.from_parent(parent, path=file_path)


@pytest.fixture
def fly_scenario(request: pytest.FixtureRequest) -> FlyScenario:
    """Fly a scenario file, or its keys as a dict, and get the result and the trace."""
    from esc_harness.testing.fixture import FlyScenario

    return FlyScenario(request.node)


@pytest.fixture
def explore_scenario(request: pytest.FixtureRequest) -> ExploreScenario:
    """Explore a scenario file, or its keys as a dict. A defect fails the test."""
    from esc_harness.testing.fixture import ExploreScenario

    return ExploreScenario(request.node)


class _Controller:
    """In the one process that hears of every test, with xdist or without."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._lost_a_worker = False
        self._started: SessionResults | None = None

    def pytest_sessionstart(self) -> None:
        option = self._config.option
        if option.esc_out or option.esc_set or option.esc_baseline:
            self._session_results().prepare()

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["esc_out"] = str(self._config.stash[OUT])

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if hasattr(report, "esc_results"):
            self._session_results().add(report)

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str, report: pytest.TestReport) -> None:
        self._lost_a_worker = True
        if (file := unsent_file(self._config.stash[OUT], crashitem)).exists():
            vars(report).update(json.loads(file.read_bytes()))
            file.unlink()

    def pytest_sessionfinish(self) -> None:
        if self._started:
            self._started.lost_a_worker = self._lost_a_worker

    def _session_results(self) -> SessionResults:
        from esc_harness.testing.session_results import SessionResults

        if self._started is None:
            self._started = SessionResults(self._config)
            self._config.pluginmanager.register(self._started)
        return self._started
