"""`esc-harness doctor`"""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

from esc_harness.backends.gazebo.install import TESTED_RELEASE, check_discovery, find_gazebo
from esc_harness.backends.options import Backend
from esc_harness.backends.px4.install import find_px4
from esc_harness.cli import arguments as a
from esc_harness.errors import SimulatorError


def doctor(
    px4: a.Px4 = None,
    backend: Annotated[
        Backend | None,
        typer.Option(
            "--backend", case_sensitive=False, help="Exit with 3 unless this one is ready."
        ),
    ] = None,
) -> None:
    """Show which backends can fly here, and what to install for the others."""
    examinations: dict[Backend, list[Callable[[], str]]] = {
        Backend.EMBEDDED: [_numba],
        Backend.PX4: [lambda: f"PX4: {find_px4(px4, for_gazebo=False).binary}"],
        Backend.GAZEBO: [lambda: f"PX4: {find_px4(px4, for_gazebo=True).binary}", _gazebo],
    }
    ready = {name: _examine(name, steps) for name, steps in examinations.items()}
    raise typer.Exit(0 if ready[backend or Backend.EMBEDDED] else 3)


def _examine(backend: Backend, steps: list[Callable[[], str]]) -> bool:
    lines, ready = [], True
    for step in steps:
        try:
            lines += step().splitlines()
        except SimulatorError as error:
            lines += str(error).splitlines()
            ready = False
    print(f"{backend.value}: {'ready' if ready else 'NOT READY'}", *lines, sep="\n  ")
    return ready


def _numba() -> str:
    try:
        import numba
    except ImportError as error:
        raise SimulatorError(f"numba cannot be imported: {error}\nReinstall esc-harness.") from None
    return f"numba: {numba.__version__}"


def _gazebo() -> str:
    gazebo = find_gazebo()
    check_discovery(gazebo)
    untested = "" if gazebo.release == TESTED_RELEASE else f"; only {TESTED_RELEASE} is tested"
    return (
        f"Gazebo: {gazebo.gz}, version {gazebo.version}\n"
        f"Python bindings: {gazebo.release}, in {gazebo.python}{untested}\n"
        "Discovery: works on loopback"
    )
