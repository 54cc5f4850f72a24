"""Writes the bundle of a GO."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from esc_harness.errors import SimulatorError
from esc_harness.preflight.answers import most_tilt_deg
from esc_harness.preflight.plan import Plan
from esc_harness.report.page import write_page
from esc_harness.report.results_page import write_gate_report
from esc_harness.runs import store
from esc_harness.runs.cases import cases_of
from esc_harness.runs.gate_answer import GateAnswer
from esc_harness.runs.result import RunResult
from esc_harness.scenario.px4_flight import flight_parameters
from esc_onboard import bundle
from esc_onboard.validation import SettingError

BUNDLE_FOLDER = "bundle"


def write_bundle(
    plan: Plan,
    results: Sequence[RunResult],
    answer: GateAnswer,
    wheel: Path,
    out: Path,
    counts: Mapping[str, int],
) -> Path:
    """`counts` are further facts for the manifest."""
    scenario = plan.field.scenario
    form = scenario.controller.form
    flown = next(r for r in results if r.case == plan.field.case and r.verdict == "pass")
    # As a run's folder, it is moved aside with these results and never outlives a later NO-GO.
    folder = store.make_run_folder(out, BUNDLE_FOLDER)
    try:
        facts = {
            "verdict": "GO",
            "created_utc": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "backend": flown.backend,
            "versions": flown.versions | {"pymavlink": version("pymavlink")},
            "onboard_digest": flown.onboard_digest,
            "settings_digest": flown.settings_digest,
            "field_flight": {
                "name": flown.name,
                **scenario.model_dump(
                    mode="json", include={"site", "wind", "payload", "start_battery_pct"}
                ),
            },
            "most_wind_mps": answer.most_wind_mps,
            "power_lag_s": scenario.sensors.power_module.lag_s(flown.versions.get("px4")),
            "max_tilt_deg": most_tilt_deg(plan, results),
            **counts,
            "reused": answer.reused,
            "cases": [case.model_dump(exclude={"runs"}) for case in cases_of(results)],
            "runs": [result.name for result in results],
            "px4_parameters": flight_parameters(scenario),
        }

        def seal(names: list[str], **more_facts: object) -> None:
            if form.onboard_digest() != flown.onboard_digest:
                raise SettingError("controller", "its code is no longer what flew")
            copy = Path(shutil.copy(out / store.RESULTS_FILE, folder))
            report = write_gate_report(out, answer, folder)
            card = write_page(folder / store.CARD_FILE, "card.html", gate=answer, facts=facts)
            bundle.seal(folder, [copy.name, *names, report.name, card.name], facts | more_facts)

        form.write_bundle(folder, scenario.settings, wheel, seal)
        _flush(folder)
    except BaseException as error:
        discard_bundle(folder)
        if isinstance(error, SettingError):
            raise SimulatorError(f"the code or settings changed during the gate: {error}") from None
        raise
    return folder


def _flush(folder: Path) -> None:
    """A power cut must not keep the answer and lose the bundle. A full disk may first show here."""
    for path in (*folder.rglob("*"), folder):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def discard_bundle(folder: Path) -> None:
    for name in (store.CARD_FILE, store.REPORT_FILE, bundle.MANIFEST_FILE):  # first, as they say GO
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder)
