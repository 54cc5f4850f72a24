"""Why a run did not pass, where its files are, and how to fly it again."""

from __future__ import annotations

from pathlib import Path

from esc_harness.backends.options import BackendOptions
from esc_harness.runs.repeat import printable, repeat_command
from esc_harness.runs.result import RunResult


def explain(result: RunResult, out: Path, options: BackendOptions | None = None) -> list[str]:
    """Lines that are safe to print."""
    reasons = [result.error] if result.error else [*result.failures, *result.diagnosis]
    lines = [line for reason in reasons for line in reason.splitlines()]
    if result.folder:
        lines.append(f"see {out / result.folder}")
    if result.folder or result.source:
        lines.append(f"repeat: {repeat_command(result, out, options)}")
    return [printable(line) for line in lines]
