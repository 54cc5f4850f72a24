"""Arguments of the subcommands that read flight logs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from esc_harness.logs.recording import Recording

Logs = Annotated[
    list[Path],
    typer.Argument(metavar="LOG", help="ULog, .tlog, onboard log, CSV, or a folder of them."),
]
Mapping = Annotated[
    Path | None,
    typer.Option("--mapping", metavar="FILE", help="YAML naming the columns of other CSV."),
]
Battery = Annotated[
    str | None,
    typer.Option(
        "--battery",
        metavar="N|all",
        help="The battery to read. Default: the first that is connected.",
    ),
]


def given_logs(
    logs: list[Path], mapping: Path | None, battery: str | None
) -> tuple[list[Recording], list[str]]:
    """The flights, and the problem with each file that cannot be read."""
    from esc_harness.logs.csv.mapping import load_mapping
    from esc_harness.logs.reading import read_logs

    return read_logs(logs, load_mapping(mapping) if mapping else None, battery)
