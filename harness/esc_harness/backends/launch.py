"""The way in to the backends."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from esc_harness.backends.director import Flight, Progress, direct
from esc_harness.backends.embedded.rig import embedded_rig
from esc_harness.backends.field import Field
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.errors import SimulatorError
from esc_harness.scenario.schema import Scenario


def require_backend(options: BackendOptions) -> None:
    """Raise SimulatorError, naming what to install, if this backend cannot fly here."""
    if options.backend is not Backend.EMBEDDED:
        raise SimulatorError(f"the {options.backend.value} backend is not available")


def fly(
    scenario: Scenario, options: BackendOptions, folder: Path, progress: Progress | None = None
) -> Flight:
    """Fly one scenario, leaving its logs in `folder`. Raises SimulatorError."""
    require_backend(options)
    field = Field(scenario)
    with ExitStack() as stack:
        return direct(field, embedded_rig(field, options, folder, stack), progress)
