"""`esc-harness schema`"""

from __future__ import annotations

from enum import Enum
from typing import Annotated

import typer


class FileKind(str, Enum):
    SCENARIO = "scenario"
    VEHICLE = "vehicle"
    PAYLOAD = "payload"


def schema(
    kind: Annotated[
        FileKind, typer.Argument(case_sensitive=False, help="The kind of file.")
    ] = FileKind.SCENARIO,
) -> None:
    """Print a JSON Schema, for completion and checks in an editor."""
    from esc_harness.scenario.json_schema import schema_text

    typer.echo(schema_text(kind.value).encode(), nl=False)  # UTF-8, whatever the terminal's is
