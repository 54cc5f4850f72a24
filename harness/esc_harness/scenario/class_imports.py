"""The imports of a user's class that would fail on the vehicle, and the libraries that it needs.

The vehicle has the standard library, pymavlink, `esc_onboard`, the class's own files, and what
`controller.requires` names.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from esc_onboard.own_code import OwnCode

_ALWAYS_THERE = frozenset({*sys.stdlib_module_names, "pymavlink", "esc_onboard"})
_NEVER_ON_THE_VEHICLE = ("TYPE_CHECKING", "typing.TYPE_CHECKING", "__name__ == '__main__'")
_CATCH_IT = {"ImportError", "ModuleNotFoundError", "Exception", "BaseException"}


def missing_imports(code: OwnCode, requires: Iterable[str]) -> Iterator[str]:
    """A sentence for each, with its place and its fix."""
    known = {*_ALWAYS_THERE, *(path.split("/")[0].split(".")[0] for path in code.files)}
    for path, content in code.files.items():
        for line, top in _needed_imports(content if path.endswith(".py") else b""):
            if top in known:
                continue
            known.add(top)
            providers = _providers().get(top, [])
            if top == "esc_harness":
                fix = "import only from esc_onboard"
            elif not providers:
                fix = "install it and list it in controller.requires, or put it beside the class"
            elif with_dependencies(requires).keys().isdisjoint(map(canonicalize_name, providers)):
                fix = f"add {providers[0]} to controller.requires"
            else:
                continue
            yield f"{path}:{line} imports {top}, which the vehicle would lack; {fix}"


def with_dependencies(requires: Iterable[str]) -> dict[str, metadata.Distribution]:
    """These libraries, and all that they need in turn, as far as they are installed here."""
    found: dict[str, metadata.Distribution] = {}
    waiting = [Requirement(name) for name in requires]
    while waiting:
        wanted = waiting.pop()
        if (name := canonicalize_name(wanted.name)) in found:
            continue
        for installed in list(metadata.distributions(name=name))[:1]:
            found[name], extras = installed, {"", *wanted.extras}
            for needed in map(Requirement, installed.requires or ()):
                if not needed.marker or any(needed.marker.evaluate({"extra": e}) for e in extras):
                    waiting.append(needed)
    return dict(sorted(found.items()))


@cache
def _providers() -> dict[str, list[str]]:
    """The installed libraries that bring each top name."""
    found: dict[str, list[str]] = {}
    # Python 3.10's packages_distributions() misses those with no top_level.txt, such as numpy.
    for library in metadata.distributions():
        declared = (library.read_text("top_level.txt") or "").split()
        for top in declared or {path.parts[0].partition(".")[0] for path in library.files or ()}:
            found.setdefault(top, []).append(library.name)
    return found


def _needed_imports(content: bytes) -> Iterator[tuple[int, str]]:
    """The line and the top name of each, in a function too, unless the code can do without it."""
    try:
        waiting: list[ast.AST] = [ast.parse(content)]
    except (SyntaxError, ValueError):  # running it will say so
        return
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.partition(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.lineno, node.module.partition(".")[0]
        elif isinstance(node, ast.If) and ast.unparse(node.test) in _NEVER_ON_THE_VEHICLE:
            waiting += node.orelse
        elif isinstance(node, ast.Try) and any(map(_catches_a_missing_import, node.handlers)):
            waiting += [*node.handlers, *node.finalbody]
        else:
            waiting += reversed(list(ast.iter_child_nodes(node)))


def _catches_a_missing_import(handler: ast.ExceptHandler) -> bool:
    caught = handler.type.elts if isinstance(handler.type, ast.Tuple) else [handler.type]
    return any(kind is None or ast.unparse(kind) in _CATCH_IT for kind in caught)
