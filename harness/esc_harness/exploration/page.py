"""The report of an exploration."""

from __future__ import annotations

from collections.abc import Sequence

from esc_harness.exploration import answer
from esc_harness.exploration.findings import EVIDENCE_FOLDER
from esc_harness.exploration.flights import Flight
from esc_harness.report.page import write_page
from esc_harness.runs import store


def write_exploration_report(
    found: answer.Exploration, searched: Sequence[Sequence[tuple[float, Flight]]]
) -> None:
    """`searched` has the flights of each limit, each with its value."""
    strips = [
        limit.model_dump() | {"flights": [(value, f.verdict == "pass") for value, f in flown]}
        for limit, flown in zip(found.limits.values(), searched, strict=True)
    ]
    write_page(
        found.folder / store.REPORT_FILE,
        "exploration.html",
        subtitle=f"Exploration of {found.name}, on the embedded backend",
        warnings=[
            f"The simulator failed in {n} flights: {text}" for text, n in found.errors.items()
        ],
        found=found,
        words=answer,
        evidence=EVIDENCE_FOLDER,
        data={
            "limits": strips,
            "region": found.region and found.region.model_dump(),
            "rate": found.pass_rate,
        },
    )
