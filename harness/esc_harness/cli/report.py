"""`esc-harness report`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A results folder, or the folder of one run.")
    ],
) -> None:
    """Write report.html again from the results in a folder."""
    from esc_harness.report import write_report

    print(write_report(folder))
