"""Lists what a program can use of the packages, and reads such a list back.

    PYTHONPATH=<release>/harness python tests/released_surface.py [<earlier names.txt> ...]

prints the `names.txt` of a release, less what the earlier lists hold already. Under each module are
its names, and after `Class.` the members of a class. `=` marks an argument that has a default.
"""

import ast
import functools
import importlib
import inspect
import itertools
import re
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

PACKAGES = ("esc_harness", "esc_onboard")
_PROTOCOLS = {"__call__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__"}


class Entry(NamedTuple):
    module: str
    name: str
    """Empty for the module itself, and `Class.member` for a member."""
    arguments: str | None = None


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(PACKAGES)


def signature_of(thing, owner=None):
    """As a caller sees it, so without `self`. None for what is not a function or class of ours."""
    is_method = owner is not None and not isinstance(thing, staticmethod | type)
    thing = getattr(thing, "__func__", getattr(thing, "py_func", thing))
    if not (
        is_ours(thing) and (inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)))
    ):
        return None
    if inspect.isclass(thing) and not any(
        is_ours(base) and {"__init__", "_fields", "__pydantic_fields__"} & {*vars(base)}
        for base in thing.__mro__
    ):
        return inspect.Signature() if thing.__bases__ == (object,) else None
    if getattr(thing, "_is_protocol", False):
        return None
    signature = inspect.signature(thing)
    return signature.replace(parameters=[*signature.parameters.values()][is_method:])


def written(signature):
    if signature is None:
        return None
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=0", "=").replace(" ", "")


@functools.cache
def _tree(module_name):
    return ast.parse(inspect.getsource(sys.modules[module_name]))


def fields_of(cls):
    """What each instance has: declared fields, and whatever a method assigns to `self`."""
    found = set()
    for base in filter(is_ours, cls.__mro__):
        found |= {*inspect.get_annotations(base)}
        for node in _tree(base.__module__).body:
            if isinstance(node, ast.ClassDef) and node.name == base.__name__:
                found |= {
                    part.attr
                    for part in ast.walk(node)
                    if isinstance(part, ast.Attribute)
                    and isinstance(part.ctx, ast.Store)
                    and getattr(part.value, "id", "") == "self"
                }
    return found


def _defined(statements):
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for part in ast.walk(node):
                if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
                    yield part.id
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if alias.name == alias.asname)
        elif isinstance(node, ast.If | ast.Try):
            yield from _defined(node.body + node.orelse)


def _members(cls):
    names = fields_of(cls)
    for base in filter(is_ours, cls.__mro__):
        names |= {*vars(base)} - {"model_config", "model_post_init"}
    return sorted(name for name in names if name in _PROTOCOLS or not name.startswith("_"))


def _entries_of(module):
    yield Entry(module.__name__, "")
    names = {*_defined(_tree(module.__name__).body), *vars(module).get("__all__", ())}
    for name in sorted(names):
        if (name.startswith("_") and name != "__version__") or not hasattr(module, name):
            continue
        thing = getattr(module, name)
        yield Entry(module.__name__, name, written(signature_of(thing)))
        if inspect.isclass(thing) and thing.__module__ == module.__name__:
            for member in _members(thing):
                found = signature_of(inspect.getattr_static(thing, member, None), thing)
                yield Entry(module.__name__, f"{name}.{member}", written(found))


def surface():
    for package in PACKAGES:
        folder = Path(importlib.import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            if "._" not in name and not name.startswith("esc_harness.released"):
                yield from _entries_of(importlib.import_module(name))


def read(path):
    module = owner = ""
    for line in path.read_text().splitlines():
        if not line.startswith(" "):
            yield Entry(module := line, "")
            continue
        if not line.startswith("    "):
            owner = ""
        for word in line.split():
            if word.endswith("."):
                owner = word
            else:
                name, arguments = re.fullmatch(r"(\w+)(?:\((.*)\))?", word).groups()
                yield Entry(module, owner + name, arguments)


def _lines(entries):
    for module, its in itertools.groupby(entries, lambda entry: entry.module):
        yield module
        rows = {}
        for _, name, arguments in its:
            owner, dot, name = name.rpartition(".")
            word = name if arguments is None else f"{name}({arguments})"
            rows.setdefault(owner + dot, []).append(word)
        for owner, words in rows.items():
            text = " ".join([owner, *words]).strip()
            yield from textwrap.wrap(
                text, 120, initial_indent="  ", subsequent_indent="    ", break_long_words=False
            )


if __name__ == "__main__":
    earlier = {entry for path in sys.argv[1:] for entry in read(Path(path))}
    print(*_lines(entry for entry in surface() if entry not in earlier), sep="\n")
