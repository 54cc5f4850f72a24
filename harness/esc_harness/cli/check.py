"""`esc-harness check`"""

from __future__ import annotations

from esc_harness.cli import arguments as a


def check(paths: a.Paths = None, assignments: a.Assignments = None) -> None:
    """Find every problem in scenario files, without flying."""
    runs = a.selected_runs(paths, assignments)
    for run in runs:
        print(run.name)
    print(f"{len(runs)} run{'s' * (len(runs) != 1)}, no problems")
