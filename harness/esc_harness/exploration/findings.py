"""A defect as a scenario file that fails until it is mended, and its flight as evidence."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.batch import Stage, fly_stages
from esc_harness.exploration.hunt import Defect
from esc_harness.runs import store
from esc_harness.runs.result import RunResult
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.run import Run
from esc_harness.scenario.yaml_source import dump_yaml

FINDINGS_FOLDER, EVIDENCE_FOLDER = "findings", "flights"
_TRIES_ON_PX4 = 2  # it draws its noise afresh


class Finding(BaseModel, frozen=True):
    """One entry of `findings` in `explore.json`."""

    scenario: str
    """Its file, from the exploration's folder."""
    rule: str
    message: str
    keys: str
    """What that file holds, without its comments."""
    is_shrunk: bool
    """False if the time ran out first."""
    seen: int
    """In how many of the explored flights."""
    wire: bool = False
    """Whether it was found over MAVLink, and so may need `run --wire` to show."""
    confirmed: dict[str, bool | None] = {}
    """By backend: whether that file, flown there, fails on the same rule. None after an error."""


def write_findings(defects: Sequence[Defect], out: Path, wire: bool = False) -> list[Finding]:
    """Each extends the bare scenario, which is written beside it."""
    findings = []
    for number, defect in enumerate(defects, 1):
        (folder := out / FINDINGS_FOLDER).mkdir(parents=True, exist_ok=True)
        subject, symptom = defect.subject, defect.symptom
        base = f"_{store.folder_name(subject.run.group)}.yaml"
        heading = "# The scenario that was explored, as its findings build on it.\n"
        store.write_atomically(folder / base, heading + subject.bare.to_yaml())

        keys = Document({"extends": base, "name": f"finding-{number}"}, {(): ""})
        values = subject.values(defect.conditions)
        for key in sorted(values, key=lambda key: (key == "events", len(parse_key(key)))):
            keys = keys.with_value(parse_key(key), Document(values[key], {(): ""}))
        text = dump_yaml(keys.data | {"expect": {"outcome": "safe", **symptom.expect}})
        comment = textwrap.wrap(symptom.message, 98, break_long_words=False, break_on_hyphens=False)
        comment += ["Found over MAVLink: fly it with --wire."] * wire
        file = folder / f"{number}.yaml"
        store.write_atomically(file, "".join(f"# {line}\n" for line in comment) + text)
        finding = Finding(
            scenario=file.relative_to(out).as_posix(),
            rule=symptom.rule,
            message=symptom.message,
            keys=text,
            is_shrunk=defect.is_shrunk,
            seen=defect.seen,
            wire=wire,
        )
        findings.append(finding)
    return findings


def confirm(
    findings: Sequence[Finding],
    out: Path,
    options: BackendOptions,
    jobs: int,
    scheduler: str | None = None,
) -> list[Finding]:
    """Fly each file as its user would. The results, with traces and a report, stay in `out`."""
    if not findings:
        return []
    runs = [load_runs([out / finding.scenario])[0] for finding in findings]
    tries = 1 if options.backend is Backend.EMBEDDED else _TRIES_ON_PX4
    flights = [_again(run, attempt) for run in runs for attempt in range(tries)]
    backend = options.backend.value
    results = fly_stages(
        [Stage(flights, options)], out / EVIDENCE_FOLDER / backend, jobs, scheduler=scheduler
    )
    confirmed = []
    for place, finding in enumerate(findings):
        own = results[place * tries : (place + 1) * tries]
        is_shown = any(_fails_on(finding.rule, result) for result in own)
        is_unknown = not is_shown and all(result.verdict == "error" for result in own)
        answer = {backend: None if is_unknown else is_shown}
        confirmed.append(finding.model_copy(update={"confirmed": finding.confirmed | answer}))
    return confirmed


def _again(run: Run, attempt: int) -> Run:
    return run.with_seed((run.scenario.seed + attempt) % 2**32) if attempt else run


def _fails_on(rule: str, result: RunResult) -> bool:
    return result.outcome == rule or any(c.name == rule and not c.passed for c in result.checks)
