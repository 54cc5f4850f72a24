"""What was asked of a controller's keys before its form was an object."""

from __future__ import annotations

from pathlib import Path

from esc_harness.scenario.controller import ControllerSection, OwnClass, OwnProgram
from esc_harness.scenario.run import Run
from esc_onboard.validation import SettingError

NEEDS_PX4 = "controller.command starts a program, which needs real PX4; use backend px4 or gazebo"
named_files = property(lambda section: OwnProgram(section).files)
program_name = property(lambda section: OwnProgram(section).name)


def program_digest(self: ControllerSection) -> str:
    return OwnProgram(self).digest() if self.command else ""


def require_files(self: ControllerSection) -> None:
    self.form.require_files()


def with_controller_as_file(run: Run) -> Run:
    return run.changed(run.scenario.controller.form.by_file())


def controller_digest(class_name: str | None) -> str:
    return "" if class_name is None else OwnClass(class_name).digest()


def controller_package(class_name: str) -> Path | None:
    return OwnClass(class_name).code().package


def copy_program(controller: ControllerSection, digest: str | None, bundle: Path) -> list[str]:
    names = OwnProgram(controller).copy_into(bundle)
    if program_digest(controller) != digest:
        raise SettingError("controller.files", "one of them is no longer what flew")
    return names
