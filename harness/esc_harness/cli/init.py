"""`esc-harness init`"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from esc_harness import shipped
from esc_harness.errors import is_disk_full, write_failure

_STARTER = Path(__file__).parents[1] / "starter"
_TEMPLATE = ".in"
_PYTEST_SETTINGS = ("pyproject.toml", "pytest.toml", "tox.ini", "setup.cfg")


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The project's folder, which may be new.")
    ] = Path(),
) -> None:
    """Start a project: a vehicle, a controller, scenarios and CI. Nothing is overwritten."""
    from esc_harness.runs.repeat import shell_word

    sources = {
        str(path.relative_to(_STARTER)).removesuffix(_TEMPLATE): path
        for path in sorted(_STARTER.rglob(f"*{_TEMPLATE}"))
    }
    sources["models/vehicle.yaml"] = shipped.MODELS / "paper_quad" / "vehicle.yaml"
    if any(os.path.exists(folder / name) for name in _PYTEST_SETTINGS):
        del sources["pytest.ini"]  # it would take the place of the project's own settings
    for name, source in sources.items():
        print(
            "created" if _create(folder / name, source.read_bytes()) else "kept   ", folder / name
        )
    go_there = "" if folder == Path() else f"cd {shell_word(str(folder.absolute()))} && "
    print(f"\nNext: {go_there}pytest -n auto")


def _create(path: Path, content: bytes) -> bool:
    if os.path.lexists(path):
        return False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        if is_disk_full(error):
            path.unlink(missing_ok=True)  # the next try would keep a part of a file
        problem = f"cannot create {path}: {error.strerror}; choose another folder"
        raise write_failure(error, problem) from None
    return True
