"""Everything on which each part of "Is the code sound?" depends, as a digest.

A key that misses something gives a false GO. So each errs towards flying again, and code whose
inputs cannot all be seen has no key.
"""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from esc_harness import shipped
from esc_harness.backends.gazebo.install import find_gazebo
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.px4.install import find_px4
from esc_harness.runs.fingerprint import harness_digest
from esc_harness.scenario.class_imports import with_dependencies
from esc_harness.scenario.run import Run
from esc_onboard.digest import settings_digest

_PACKAGES = Path(__file__).parents[2]


class NoKey(Exception):
    """Says why an answer cannot be kept."""


def tools_key() -> str:
    """The harness, the onboard package, what ships with them, Python and its libraries."""
    if not (libraries := with_dependencies(["esc-harness"])):
        raise NoKey("esc-harness is not installed, so its libraries are not known")
    return _digest(
        harness_digest(),  # as loaded, which an edit of the files below does not change
        *map(_tree_digest, (_PACKAGES / "esc_harness", _PACKAGES / "esc_onboard")),
        *map(_tree_digest, (shipped.MODELS, shipped.WORLDS, shipped.SCENARIOS, shipped.BENCH)),
        _tree_digest(shipped.BENCH.with_name("onboard_bench.py")),
        *(platform.python_implementation(), platform.python_version(), platform.machine()),
        platform.libc_ver(),
        {name: library.version for name, library in libraries.items()},
    )


def scenarios_key(runs: Sequence[Run], options: BackendOptions) -> str:
    """Raises NoKey."""
    stack: list[object] = [options.backend.value]
    if options.backend is not Backend.EMBEDDED:
        px4 = find_px4(options.px4)
        stack += [_tree_digest(px4.binary), _tree_digest(px4.prefix / "etc")]
    if options.backend is Backend.GAZEBO:
        stack.append(find_gazebo())
    return _digest(tools_key(), stack, *_of_runs(runs))


def exploration_key(runs: Sequence[Run], draws: int) -> str:
    """It always flies on the embedded backend. Raises NoKey."""
    return _digest(tools_key(), draws, *_of_runs(runs))


def _of_runs(runs: Sequence[Run]) -> Iterator[object]:
    for run in runs:
        scenario, form = run.scenario, run.scenario.controller.form
        if not form.flies_our_mission:
            raise NoKey("a program may depend on more than controller.files")
        if scenario.catalogue.extensions or scenario.catalogue.own_metrics:
            raise NoKey("an extension or a metric of your own may read other files")
        yield scenario.model_dump_json(), run.tries, form.digest()
        yield settings_digest(scenario.settings)  # which covers a class's data files
    yield from _of_libraries({name for run in runs for name in run.scenario.controller.requires})


def _of_libraries(requires: Iterable[str]) -> Iterator[object]:
    """A lab may build its own library again under the same version."""
    for name, library in with_dependencies(sorted(requires)).items():
        if '"editable"' in (library.read_text("direct_url.json") or "") or not library.files:
            raise NoKey(f"{name} is installed without a list of its source files")
        for file in library.files:
            path = Path(file.locate())
            if path.suffix != ".pyc" and path.exists():
                yield str(file), path.stat().st_size, path.stat().st_mtime_ns


def _tree_digest(root: Path) -> str:
    """Over the names and contents of a folder's files, or over one file."""
    digest = hashlib.sha256()
    for path in [root, *sorted(root.rglob("*"))]:
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(ascii(path.relative_to(root)).encode())
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()
