"""What the fixtures `fly_scenario` and `explore_scenario` give a test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from esc_harness import api
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.scenario.run import Run
from esc_harness.testing.flights import Flights, FlownRun
from esc_harness.testing.options import session_options

if TYPE_CHECKING:
    from esc_harness.exploration.answer import Exploration

_EXPLORED_IN_A_TEST = 200


class FlyScenario:
    def __init__(self, item: pytest.Item) -> None:
        self._item = item
        self._count = 0

    def __call__(
        self, scenario: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
    ) -> FlownRun:
        """Fly a file, or the keys of one, with `overrides` by dotted key.

        A relative path is looked for beside the test, then in pytest's root folder. Broken
        expectations do not fail the test until `assert_passed` is called; a simulator fault
        is an error at once. This is one flight, whatever the scenario's `trials`.
        """
        config = self._item.config
        try:
            run = self._load(scenario, session_options(config).overrides | dict(overrides or {}))
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        self._count += 1
        # Named for the test, since many tests may fly one scenario into one results folder.
        name = self._item.nodeid + (f"#{self._count}" if self._count > 1 else "")
        once = run.scenario.model_copy(update={"trials": None})
        run = replace(run, scenario=once, swept={}).named(name)
        prefix = f"flight{self._count}." if self._count > 1 else ""
        return Flights.of(config).fly(replace(run, source=None), self._item, prefix)

    def _load(self, scenario: str | Path | Mapping[str, Any], overrides: dict[str, Any]) -> Run:
        if isinstance(scenario, Mapping):
            expect = {} if "extends" in scenario else {"expect": {"outcome": "completed"}}
            return api.load(expect | dict(scenario) | {"sweep": None}, overrides)[0]
        path = _found(scenario, self._item)
        first, *others = api.load(path, overrides)
        if others:
            keys = ", ".join(first.swept)
            raise InputError(f"{path} is a sweep; choose one run by overriding {keys}")
        return first


class ExploreScenario:
    def __init__(self, item: pytest.Item) -> None:
        self._item = item

    def __call__(
        self,
        scenario: str | Path | Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        **arguments: Any,
    ) -> Exploration:
        """Takes the arguments of `esc_harness.explore`, and finds a file as `fly_scenario` does.

        Unless told otherwise it draws 200 conditions, the same each time, and finds no limits.
        """
        from esc_harness.exploration.session import explore

        options, item = session_options(self._item.config), self._item
        usual: dict[str, Any] = {
            "limits": False,
            "backend": options.backend.backend.value,
            "px4": options.backend.px4,
        }
        usual |= {} if "minutes" in arguments else {"flights": _EXPLORED_IN_A_TEST}
        usual |= (
            {"jobs": 1}
            if hasattr(item.config, "workerinput") and "scheduler" not in arguments
            else {}
        )
        source = scenario if isinstance(scenario, Mapping) else _found(scenario, item)
        out = store.make_run_folder(options.out, item.nodeid)
        try:
            found = explore(
                source,
                out,
                overrides=options.overrides | dict(overrides or {}),
                **usual | arguments,
            )
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if found.exit_code:
            report = f"Report: {out / store.REPORT_FILE}"
            pytest.fail("\n".join([found.headline, *found.explanation(), report]), pytrace=False)
        for doubt in found.doubts:
            item.warn(pytest.PytestWarning(f"explore found no defect, but {doubt}"))
        return found


def _found(file: str | Path, item: pytest.Item) -> Path:
    beside = item.path.parent / file
    return beside if beside.exists() else item.config.rootpath / file
