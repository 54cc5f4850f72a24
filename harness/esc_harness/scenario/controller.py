"""The `controller` section and its three forms: a built-in method, a class and a program.

The rest of the harness asks `scenario.controller.form`, and tests no key to tell them apart.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

from esc_harness.catalogue import BUILT_IN, Catalogue
from esc_harness.guard.apart import Halted, call_apart
from esc_harness.scenario.class_imports import missing_imports, with_dependencies
from esc_onboard import bundle
from esc_onboard.controller import (
    Controller,
    build_controller,
    controller_code,
    controller_file,
    read_data_files,
)
from esc_onboard.digest import code_digest
from esc_onboard.libraries import installed_versions
from esc_onboard.mission import Status
from esc_onboard.own_code import OwnCode
from esc_onboard.settings import ControllerSettings, Settings
from esc_onboard.settings_file import dump_settings
from esc_onboard.validation import SettingError, setting

HIDDEN = "it needs the controller's own cost, references or log, which a program does not report"
_UNREPORTED_COLUMNS = {*Status._fields, "log_age_s"} - {"time_s", "phase"}
PORT = "{port}"
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_T = TypeVar("_T")
_REMEMBERED = 50
_TAKEN_IN_A_BUNDLE = {
    *(bundle.SETTINGS_FILE, bundle.MANIFEST_FILE, bundle.SUMS_FILE, bundle.REQUIREMENTS_FILE),
    *("results.json", "report.html", "card.html"),
}


def is_hidden_by_a_program(metric: str, catalogue: Catalogue = BUILT_IN) -> bool:
    return bool(_UNREPORTED_COLUMNS.intersection(catalogue.metrics[metric].needs))


def _as_words(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError(f'is a list of words, like [python, my_node.py, "{PORT}"]; split it')
    if not isinstance(command, list | tuple):
        return () if command is None else command
    for word in command:
        if isinstance(word, bool) or not isinstance(word, str | int | float):
            raise ValueError(f"YAML read one of its words as {word!r}; put that word in quotes")
        if "\0" in str(word):
            raise ValueError("has the control character U+0000; delete it")
    return [str(word) for word in command]


def _by_keyword(name: str) -> Any:
    """An inherited key that must not shift the places of a program's in the released call."""
    inherited = ControllerSettings.__dataclass_fields__[name]
    return field(default=inherited.default, metadata=inherited.metadata, kw_only=True)


@dataclass(frozen=True)
class ControllerSection(ControllerSettings):
    """What flies: a built-in method, a class of your own, or a program of your own."""

    requires: tuple[str, ...] = _by_keyword("requires")
    data_files: tuple[str, ...] = _by_keyword("data_files")
    command: Annotated[tuple[str, ...], BeforeValidator(_as_words)] = setting(
        (),
        "A program of your own and its arguments, as a list of words; there is no shell. `{port}` "
        "becomes the UDP port that the autopilot sends to. Flying the scenario runs this command, "
        "but `check` never does.",
    )
    folder: str = setting("", "Where the program runs. Default: the scenario's folder.")
    files: tuple[str, ...] = setting(
        (),
        "The files that make up the program. The gate hashes them, and `--resume` flies again if "
        "one has changed.",
    )
    port: int | None = setting(
        None,
        "The UDP port, for a program whose port is fixed. Such flights go one at a time. Default: "
        "a free port.",
        ge=1024,
        le=65535,
    )
    clock: str = setting(
        "wall",
        "Whether the program keeps time by the wall clock or by the autopilot's.",
        choices=("wall", "autopilot"),
    )
    seek_delay_s: float = setting(
        0.0,
        "The program's time from entering Offboard to the start of seeking, for the take-off and "
        "the way to the path.",
        ge=0,
        le=600,
    )
    start_timeout_s: float = setting(
        60.0,
        "How long the program has to enter Offboard or Mission mode, once the vehicle is ready.",
        gt=0,
        le=90,
    )
    link: str = setting(
        "mavlink",
        "How the program reaches PX4: by MAVLink, or as a ROS 2 node over DDS.",
        choices=("mavlink", "ros2"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.command:
            if self.link != "mavlink":
                raise SettingError(
                    "link", "is for a program; start your node with controller.command"
                )
            return
        if self.class_name:
            raise SettingError("class", "a program flies in place of any class; remove one")
        self._check_options()
        knows_its_port = self.port or any(PORT in word for word in self.words)
        if self.link == "mavlink" and not knows_its_port:
            raise SettingError(
                "command",
                f"does not tell the program where PX4 sends; put {PORT} in one of its words, "
                "or set controller.port to the port that it listens on. A node that uses "
                "px4_msgs needs neither, but controller.link: ros2",
            )

    def _check_options(self) -> None:
        placeholders = {name for word in self.command for name in _PLACEHOLDER.findall(word)}
        for name, value in self.options.items():
            key = f"options.{name}"
            if f"{{{name}}}" == PORT:
                raise SettingError(key, "the harness fills that in; to fix it, set controller.port")
            if name not in placeholders:
                raise SettingError(key, f'is not in controller.command; put "{{{name}}}" there')
            if isinstance(value, bool) or not isinstance(value, str | int | float):
                raise SettingError(
                    key, "becomes a word of the command; give a number or quoted text"
                )
            if "\0" in str(value):
                raise SettingError(key, "has the control character U+0000; delete it")

    @property
    def words(self) -> tuple[str, ...]:
        """The command with its options filled in. Any other braces stay, as do those of PORT."""
        return tuple(
            _PLACEHOLDER.sub(lambda found: str(self.options.get(found[1], found[0])), word)
            for word in self.command
        )

    @property
    def onboard(self) -> ControllerSettings:
        """Without the keys of a program, or its options."""
        values = {key.name: getattr(self, key.name) for key in fields(ControllerSettings)}
        if self.command:
            del values["options"]
        return ControllerSettings(**values)

    @property
    def form(self) -> ControllerForm:
        return form_of(self)


PROGRAM_KEYS = {key.name for key in fields(ControllerSection)} - {
    key.name for key in fields(ControllerSettings)
}


class ControllerForm:
    """A built-in method. The other forms override what differs."""

    flies_our_mission = True
    """Whether `esc_onboard` flies, and so reports its cost, its references and its log."""
    keeps_real_time = False
    """Whether its flights follow the wall clock, and so mostly sleep."""
    speaks_dds = False
    """Whether it is a ROS 2 node, which only real PX4 can fly."""
    names_its_code = True
    """Whether the digests cover all that flies."""
    seek_delay_s = 0.0
    """From Offboard to the start of seeking, beyond the phases of our mission."""

    def __init__(self, name: str, method: str | None = None) -> None:
        self.name = name
        self.method = method
        """None for a controller of the user's own."""

    def code(self) -> OwnCode | None:
        """The user's Python that our mission loads, as it is now. Raises SettingError."""
        return None

    def digest(self) -> str:
        """Over all of the user's code, as it is now. Raises SettingError."""
        return ""

    def onboard_digest(self) -> str:
        """What a flight made now reports under that name."""
        return code_digest()

    def require_files(self) -> None:
        """Raises SettingError."""

    def files_to_carry(self, controller: ControllerSettings) -> dict[str, bytes]:
        """To another machine, by their paths there. A class's own is first. Raises SettingError."""
        return {}

    def carried(self, settings: Settings, folder: Path, within: str = "") -> Settings:
        """Copy those files `within` the folder, and give settings that name them from it.

        An absolute `within` gives settings that can be used from anywhere.
        """
        if not (files := self.files_to_carry(settings.controller)):
            return settings
        write_files(files, folder / within)
        class_name = f"{Path(within, next(iter(files))).as_posix()}:{self.name}"
        return replace(settings, controller=replace(settings.controller, class_name=class_name))

    def unfit_for_the_vehicle(self, settings: Settings) -> list[str]:
        """Why it would not fly there, although it does here."""
        return []

    def by_file(self) -> dict[str, Any]:
        """The values for `Run.changed` that name it by its file: a vehicle has no such module."""
        return {}

    def write_bundle(
        self, folder: Path, settings: Settings, wheel: Path, seal: Callable[..., None]
    ) -> None:
        """Copy what the vehicle needs, and `seal` it with the names and any facts of its own."""
        needed = with_dependencies(settings.controller.requires)
        versions = {name: library.version for name, library in needed.items()}
        texts = {bundle.SETTINGS_FILE: dump_settings(self.carried(settings, folder))}
        if versions:
            texts[bundle.REQUIREMENTS_FILE] = "".join(f"{n}=={v}\n" for n, v in versions.items())
        write_files({name: text.encode() for name, text in texts.items()}, folder)
        names = [Path(shutil.copy(wheel, folder)).name, *self.files_to_carry(settings.controller)]
        as_written = installed_versions(settings.controller.requires)  # `check` looks these up
        seal([*names, *texts], libraries=versions | as_written)
        bundle.open_bundle(folder)


class OwnClass(ControllerForm):
    def __init__(self, class_name: str) -> None:
        super().__init__(class_name.rpartition(":")[2])
        self._class_name = class_name

    def code(self) -> OwnCode:
        return controller_code(self._class_name)

    def digest(self) -> str:
        code = self.code()
        if not code.package:
            return code.digest
        return hashlib.sha256(ascii((code.digest, code_digest(code.package))).encode()).hexdigest()

    def files_to_carry(self, controller: ControllerSettings) -> dict[str, bytes]:
        files = OwnCode(str(controller_file(self._class_name))).files
        beside = Path(next(iter(files))).parent
        data = read_data_files(controller)
        return files | {(beside / name).as_posix(): content for name, content in data.items()}

    def unfit_for_the_vehicle(self, settings: Settings) -> list[str]:
        """A class that is only in memory is not meant for one, and the gate says so."""
        if (code := self.code()).in_memory or code.is_ours:
            return []
        if problems := list(missing_imports(code, settings.controller.requires)):
            return problems
        if taken := _TAKEN_IN_A_BUNDLE.intersection(self.files_to_carry(settings.controller)):
            return [f"a bundle has its own {min(taken)}; rename yours"]
        with tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch:
            carried = self.carried(settings, Path(scratch), scratch)
            try:
                inspect_controller(carried, lambda _: None, Path(scratch, "elsewhere"))
            except SettingError as error:
                fix = "list what it reads in controller.data_files, and open that from __file__"
                problem = error.problem.replace(scratch + os.sep, "")
                return [f"with only the files that the vehicle would get, it {problem}; {fix}"]
        return []

    def by_file(self) -> dict[str, Any]:
        if ".py:" in self._class_name:
            return {}
        return {"controller.class": f"{controller_file(self._class_name)}:{self.name}"}


class OwnProgram(ControllerForm):
    flies_our_mission = False

    def __init__(self, section: ControllerSection) -> None:
        words = section.files[:1] or [word for word in section.words[:2] if PORT not in word]
        super().__init__(" ".join(Path(word).name for word in words))
        self._section = section
        self.names_its_code, self.seek_delay_s = bool(section.files), section.seek_delay_s
        self.keeps_real_time = section.clock == "wall"
        self.speaks_dds = section.link == "ros2"

    @property
    def files(self) -> dict[str, Path]:
        """Each by its path from the folder that holds them all."""
        paths = [Path(os.path.abspath(file)) for file in self._section.files]
        root = os.path.commonpath([path.parent for path in paths]) if paths else ""
        return {path.relative_to(root).as_posix(): path for path in paths}

    def digest(self) -> str:
        digest = hashlib.sha256(json.dumps(self._section.words).encode())
        for name, file in sorted(self.files.items()):
            digest.update(os.fsencode(name) + b"\0" + hashlib.sha256(file.read_bytes()).digest())
        return digest.hexdigest()

    def onboard_digest(self) -> str:
        return self.digest()

    def require_files(self) -> None:
        """Whether the command exists is known only where it is to run."""
        if not os.path.isdir((folder := self._section.folder) or os.curdir):
            raise SettingError("controller.folder", f"there is no folder {folder}; correct it")
        for index, file in enumerate(self._section.files):
            if not os.path.isfile(file):
                problem = f"there is no file {file}; give each file's path from this scenario"
                raise SettingError(f"controller.files.{index}", problem)

    def write_bundle(
        self, folder: Path, settings: Settings, wheel: Path, seal: Callable[..., None]
    ) -> None:
        seal(self.copy_into(folder), command=self._section.words)

    def copy_into(self, folder: Path) -> list[str]:
        copies = {f"program/{name}": file for name, file in self.files.items()}
        for name, file in copies.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, folder / name)
        return list(copies)


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def form_of(controller: ControllerSettings) -> ControllerForm:
    if isinstance(controller, ControllerSection) and controller.command:
        return OwnProgram(controller)
    if controller.class_name:
        return OwnClass(controller.class_name)
    return ControllerForm(controller.method, controller.method)


def inspect_controller(
    settings: Settings, look: Callable[[Controller], _T], folder: Path | None = None
) -> _T:
    """What `look` says of the controller. A user's class is not built in this process.

    It is built in `folder`, if one is given. Raises SettingError.
    """
    code = form_of(settings.controller).code()

    def work() -> _T:
        with contextlib.ExitStack() as stack:
            if folder:  # with ESC_HARNESS_IN_PROCESS this is no fork, so it must go back
                folder.mkdir()
                stack.callback(os.chdir, os.getcwd())
                os.chdir(folder)
            if code:
                stack.enter_context(code.in_use())
            return look(build_controller(settings))

    try:
        return call_apart(work) if code and not code.is_ours else work()
    except Halted as halted:
        problem = f"cannot build '{settings.controller.class_name}': it {halted.halt}"
        raise SettingError("controller.class", problem) from halted


def check_controller(settings: Settings, passed: list[Settings]) -> None:
    """Raises SettingError. `passed` remembers the last few, as most of a sweep's runs agree."""
    if settings not in passed:
        inspect_controller(settings, lambda _: None)
        passed[:] = [settings, *passed[:_REMEMBERED]]
