"""The interface that the mission asks of a controller, and loading of the user's own."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import traceback
from pathlib import Path
from typing import Iterator, Protocol

from esc_onboard.last_line import describe_calls, faults, show_line_in
from esc_onboard.libraries import installed_versions
from esc_onboard.own_code import OwnCode, is_library, is_ours, own_code
from esc_onboard.regression import RegressionSeeker
from esc_onboard.route_regression import RouteSeeker
from esc_onboard.seeker import ExtremumSeeker, Reference
from esc_onboard.settings import ControllerSettings, Settings
from esc_onboard.validation import SettingError

# Importing a large library can take this long on a companion computer.
_SLOW_BUILD_S = 20.0


class Controller(Protocol):
    """Built as `Class(config, speed_mps=..., sideslip_rad=..., **options)`.

    One that has a method `observe_motion(motion)` is given a `Motion` before each call below.
    On a route, `hold` is called in corners and climbs, unless `learns_in_manoeuvres` is true.
    The numbers in a dictionary `signals` are logged.
    """

    @property
    def estimate(self) -> Reference:
        """The best point so far, without dither."""

    def update(self, cost: float, dt_s: float) -> Reference:
        """Learn from the cost and return what to fly next."""

    def hold(self, dt_s: float) -> Reference:
        """Return what to fly next, dither included, without learning."""


def build_controller(settings: Settings) -> Controller:
    """The controller that the settings name, at the start point. Raises SettingError."""
    low_mps, high_mps = settings.speed_limits_mps
    config = dataclasses.replace(settings.controller, min_speed_mps=low_mps, max_speed_mps=high_mps)
    start = {
        "speed_mps": settings.start.speed_mps,
        "sideslip_rad": math.radians(settings.start.sideslip_deg),
    }
    if config.class_name is None:
        if config.options:
            raise SettingError("controller.options", "only apply to a class; set controller.class")
        if config.method == "regression" and settings.path.is_route:
            return RouteSeeker(config, **start)
        if config.method == "regression":
            path = settings.path.build()
            return RegressionSeeker(config, **start, objective=settings.objective, path=path)
        return ExtremumSeeker(config, **start)

    name, code = split_class_name(config.class_name)[1], controller_code(config.class_name)
    installed_versions(config.requires)
    read_data_files(config)
    show_line_in(_SLOW_BUILD_S)
    try:
        controller: Controller = getattr(code.load(), name)(config, **start, **config.options)
        missing = [part for part in ("update", "hold", "estimate") if not hasattr(controller, part)]
    except faults() as error:
        raise _cannot_build(config.class_name, error) from error
    finally:
        show_line_in(0.0)
    if missing:
        raise SettingError("controller.class", f"'{name}' lacks {' and '.join(missing)}")
    return controller


def split_class_name(class_name: str) -> tuple[str, str]:
    """The module or file, and the class, of 'module:Class' or 'file.py:Class'."""
    source, _, name = class_name.rpartition(":")
    if not source or not name.isidentifier():
        problem = f"write '{class_name}' as 'module:Class' or 'file.py:Class'"
        raise SettingError("controller.class", problem)
    return source, name


def controller_code(class_name: str) -> OwnCode:
    """The source of the user's controller. Raises SettingError."""
    try:
        return own_code(split_class_name(class_name)[0])
    except (OSError, ImportError) as error:
        raise _cannot_build(class_name, error) from error


def controller_file(class_name: str) -> Path:
    """The file that defines the user's controller. Raises SettingError."""
    if file := controller_code(class_name).file:
        return file
    problem = f"'{class_name}' is in no file; save it in one, and write 'file.py:Class'"
    raise SettingError("controller.class", problem)


def read_data_files(config: ControllerSettings) -> dict[str, bytes]:
    """By their paths from the folder of the class. Raises SettingError."""
    if not (config.class_name and config.data_files):
        return {}
    folder = controller_file(config.class_name).parent
    try:
        return {name: (folder / name).read_bytes() for name in config.data_files}
    except OSError as error:
        problem = f"cannot read {error.filename}: {error.strerror}"
        raise SettingError("controller.data_files", f"{problem}; list each file") from None


@contextlib.contextmanager
def controller_in_use(settings: Settings) -> Iterator[None]:
    """Meanwhile, what flies and what `settings_digest` covers are one reading of the source."""
    class_name = settings.controller.class_name
    with controller_code(class_name).in_use() if class_name else contextlib.nullcontext():
        yield


def _cannot_build(class_name: str, error: BaseException) -> SettingError:
    frames = reversed(traceback.extract_tb(error.__traceback__))
    where = describe_calls(f for f in frames if not (is_ours(f.filename) or is_library(f.filename)))
    problem = f"cannot build '{class_name}': {type(error).__name__}: {error}"
    return SettingError("controller.class", f"{problem}; at {where}" if where else problem)
