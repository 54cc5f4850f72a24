"""Digests that say whether a flight made earlier, or elsewhere, is the one that is asked for."""

from __future__ import annotations

import hashlib
import inspect
import os
from functools import cache
from pathlib import Path
from typing import Any

from esc_harness.backends.options import BackendOptions
from esc_harness.metric import Metric, own_metrics
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import EXTENSION_KEYS, Scenario
from esc_onboard.digest import LOADED_CODE_DIGEST, code_digest


@cache
def harness_digest() -> str:
    """Over the source of the simulator, the scoring and the onboard package."""
    return _sha256(code_digest(Path(__file__).parents[1]), LOADED_CODE_DIGEST)


def run_fingerprint(run: Run, options: BackendOptions) -> str:
    controller = run.scenario.controller.form.digest()
    parts = run.scenario.model_dump_json(), repr(options), controller, harness_digest()
    extensions = (extension.digest for extension in run.scenario.catalogue.extensions)
    return _sha256(*parts, *extensions, *map(_source_of, own_metrics()))


def conditions_digest(scenario: Scenario) -> str:
    """Over the task that a controller is set, whichever flies it, for however long."""
    others = {
        "name",
        "description",
        "tags",
        "seed",
        "trials",
        "controller",
        "expect",
        "paper",
        *EXTENSION_KEYS,
    }
    lengths = {"duration_s", "hold_s"}
    left_out: dict[str, Any] = {**dict.fromkeys(others | lengths, True), "path": {"max_stray_m"}}
    return _sha256(scenario.model_dump_json(exclude=left_out))[:16]


def _source_of(metric: Metric) -> str:
    """All of its file or cell. Without one, something that no later command will match."""
    try:
        return "".join([metric.name, *inspect.findsource(metric.measure)[0]])
    except OSError:
        return f"{os.getpid()} {metric.measure!r}"


def _sha256(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()
