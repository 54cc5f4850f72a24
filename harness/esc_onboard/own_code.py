"""A user's Python source, read once, so that the bytes that are hashed are the bytes that run.

Python's own import gives no such promise: it keeps a module for the life of the process, and its
bytecode cache misses an edit made within the same second.
"""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib
import inspect
import os
import sys
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Iterator

OUR_PACKAGES = ("esc_onboard", "esc_harness")
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep

_in_use: list[OwnCode] = []


class OwnCode:
    """A file or module, and those that it imports that are no installed library. Runs nothing.

    A file can import what lies beside it. One that imports from the package that holds it is run
    as a part of that package.
    """

    def __init__(self, source: str | Path, content: bytes | None = None) -> None:
        """`content` stands for that of a file on another machine. Raises OSError or ImportError."""
        self.source = os.fspath(source)
        self.package: Path | None = None
        """The folder of the outermost package that holds it."""
        self.in_memory = False
        """Whether it is a script, notebook or test module, which must not be run a second time."""
        self.helpers: dict[str, str] = {}
        """The file of each module that it imports, by name."""
        self._name = "" if isinstance(source, Path) or source.endswith(".py") else source
        self.file = self._find_module() if self._name else Path(source)
        if content is None:
            content = self.file.read_bytes() if self.file else b""
        self.content = content
        self._contents = {os.path.realpath(self.file): content} if self.file else {}
        self._live = _live_code(sys.modules[self._name]) if self.in_memory else ""
        self._root = self.file.parent if self.file and not self.package else None
        self._found_in_root: dict[str, Path] = {}
        if self.file and not (self.in_memory or self.is_ours):
            if isinstance(source, str) and not self._name:
                self._root, self._name = _place_in_its_package(self.file, content)
                if self._name:
                    self._found_in_root[self._name.partition(".")[0]] = self._root
            self._read_imports(self._name, self.file, content)

    @property
    def is_ours(self) -> bool:
        """Whether it is a part of this project, as the survey's controller is."""
        return self.file is not None and is_ours(str(self.file))

    @property
    def digest(self) -> str:
        """For a file that stands alone, its SHA-256."""
        parts = [self.content]
        for name, file in sorted(self.helpers.items()):
            parts.append(f"\0{name}\0".encode() + hashlib.sha256(self._contents[file]).digest())
        return hashlib.sha256(b"".join(parts) + self._live.encode()).hexdigest()

    @property
    def files(self) -> dict[str, bytes]:
        """Its own first, each by the path at which a copy must lie to be imported as it is here."""
        if not self.file:
            return {}
        name = self._name if self._name and not self.in_memory else None
        own = _path_of(name, self.file.name) if name else self.file.name
        helpers = {_path_of(n, file): self._contents[file] for n, file in self.helpers.items()}
        return {own: self.content, **helpers}

    def load(self) -> ModuleType:
        """Run it, and give its module."""
        if self.helpers and self not in _in_use:
            with self.in_use():
                return self.load()
        if self._name:
            return importlib.import_module(self._name)
        key = hashlib.sha256(os.fsencode(self.source) + self.content).hexdigest()[:16]
        module = sys.modules[f"esc_own_{key}"] = ModuleType(f"esc_own_{key}")
        module.__file__ = self.source
        # From Python 3.15 on, a traceback through a module with no spec gives a warning.
        module.__loader__ = loader = SourceFileLoader(module.__name__, self.source)
        module.__spec__ = ModuleSpec(module.__name__, loader)
        exec(compile(self.content, self.source, "exec", dont_inherit=True), module.__dict__)
        return module

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Meanwhile, imports give these bytes. Afterwards the process has its own modules back."""
        with contextlib.ExitStack() as stack:
            _in_use.append(self)
            stack.callback(_in_use.remove, self)
            if not (self.in_memory or self.is_ours):
                tops = {name.partition(".")[0] for name in (self._name, *self.helpers)}
                finder = _Finder(self._contents, tops, self._found_in_root)
                stack.callback(sys.modules.update, _take_modules(tops, SourceFileLoader))
                stack.callback(_take_modules, finder.served, _Loader)
                sys.meta_path.insert(0, finder)
                stack.callback(sys.meta_path.remove, finder)
                importlib.invalidate_caches()
            yield

    def _find_module(self) -> Path | None:
        name, top = self._name, self._name.partition(".")[0]
        module, file = sys.modules.get(name), None if name == "__main__" else _locate(name)
        spec = getattr(module, "__spec__", None)
        is_plain = spec and isinstance(spec.loader, SourceFileLoader)
        if module and (not file or not is_plain or getattr(spec, "_initializing", False)):
            self.in_memory, file = True, Path(getattr(module, "__file__", None) or "")
            return file if file.is_file() else None
        if not file:
            importlib.invalidate_caches()  # it may have been written a moment ago
            file = _locate(name)
        if not file:
            raise ModuleNotFoundError(f"No module named '{name}'")
        outermost = _find_spec(top)
        if outermost and outermost.submodule_search_locations:
            self.package = Path(next(iter(outermost.submodule_search_locations)))
        return file

    def _read_imports(self, name: str, file: Path, content: bytes) -> None:
        package = name if file.stem == "__init__" else name.rpartition(".")[0]
        own_top = self._name.partition(".")[0]
        written = _imported_names(content if file.suffix == ".py" else b"", package)
        for imported in _with_their_packages([package, *written]):
            top = imported.partition(".")[0]
            if imported == self._name or imported in self.helpers or top in OUR_PACKAGES:
                continue
            found = _locate(imported)
            if found and top != own_top and is_library(str(found)):
                continue
            if self._root and (beside := _within([self._root], imported)):
                found, self._found_in_root[top] = beside, self._root
            if found and (path := os.path.realpath(found)) not in self._contents:
                self.helpers[imported], self._contents[path] = path, found.read_bytes()
                self._read_imports(imported, found, self._contents[path])


def own_code(source: str) -> OwnCode:
    """As it is in use or, failing that, as it is on disk now."""
    return next((code for code in _in_use if code.source == source), None) or OwnCode(source)


def is_ours(file: str) -> bool:
    return file.startswith(_our_folders())


def is_library(file: str) -> bool:
    """Whether it came with Python or was installed, and so is nobody's work in progress."""
    if file.startswith((_STANDARD_LIBRARY, "<frozen ")):
        return True
    if not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep)):
        return True
    return any(file.startswith(f"{root}{os.sep}") and _holds_installs(root) for root in sys.path)


@lru_cache(maxsize=None)
def _our_folders() -> tuple[str, ...]:
    root = os.path.dirname(os.path.dirname(__file__))
    roots = {root, os.path.realpath(root)}
    return tuple(os.path.join(root, name, "") for root in roots for name in OUR_PACKAGES)


@lru_cache(maxsize=None)
def _holds_installs(folder: str) -> bool:
    return bool(folder) and any(Path(folder).glob("*.dist-info"))


class _Loader(SourceFileLoader):
    contents: dict[str, bytes]

    def get_code(self, fullname: str) -> CodeType:
        content = self.contents.get(os.path.realpath(self.path))
        source = self.get_data(self.path) if content is None else content
        return compile(source, self.path, "exec", dont_inherit=True)


class _Finder:
    """Finds modules in `roots` or where Python would, and has the user's compiled from source."""

    def __init__(self, contents: dict[str, bytes], tops: set[str], roots: dict[str, Path]) -> None:
        self._contents, self._tops, self._roots = contents, tops, roots
        self.served: set[str] = set()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        root, top = self._roots.get(name), name.partition(".")[0]
        spec = PathFinder.find_spec(name, [str(root)]) if root else _find_spec(name, path)
        if not (spec and spec.origin and type(spec.loader) is SourceFileLoader):
            return spec
        if top in self._tops or not (is_library(spec.origin) or top in OUR_PACKAGES):
            spec.loader = loader = _Loader(name, spec.origin)
            loader.contents = self._contents
            self.served.add(top)
        return spec


def _take_modules(tops: set[str], loader: type) -> dict[str, ModuleType]:
    """Remove from the process, and return, the modules of these packages that it loaded."""
    taken = {}
    for name in [name for name in list(sys.modules) if name.partition(".")[0] in tops]:
        spec = getattr(sys.modules[name], "__spec__", None)
        is_namespace = spec and spec.origin is None and spec.submodule_search_locations is not None
        if spec and (is_namespace or isinstance(spec.loader, loader)):
            taken[name] = sys.modules.pop(name)
    return taken


def _find_spec(name: str, path: Any = None) -> ModuleSpec | None:
    for finder in list(sys.meta_path):
        can_find = hasattr(finder, "find_spec") and not isinstance(finder, _Finder)
        if can_find and (spec := finder.find_spec(name, path)):
            return spec
    return None


def _locate(name: str) -> Path | None:
    """A module's file, found without importing its package."""
    top, _, rest = name.partition(".")
    spec = _find_spec(top) if top != "__main__" else None
    if spec and rest:
        return _within([*map(Path, spec.submodule_search_locations or ())], rest)
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def _within(folders: list[Path], name: str) -> Path | None:
    stems = [str(folder.joinpath(*name.split("."))) for folder in folders]
    endings = (f"{os.sep}__init__.py", *importlib.machinery.all_suffixes())
    return next((Path(s + end) for s in stems for end in endings if os.path.isfile(s + end)), None)


def _place_in_its_package(file: Path, content: bytes) -> tuple[Path, str]:
    """The folder that its imports count from, and its name there: none for a file by itself."""
    file = file.absolute()
    root, parts = file.parent, [] if file.stem == "__init__" else [file.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    tops = {name.partition(".")[0] for name in _imported_names(content, "<its own>")}
    if root == file.parent:  # a package needs no __init__.py, but only a relative import proves one
        root, parts, tops = root.parent, [root.name, *parts], tops & {"<its own>"}
    return (root, ".".join(parts)) if tops & {"<its own>", parts[0]} else (file.parent, "")


def _path_of(module: str, file: str) -> str:
    stem, _, ending = os.path.basename(file).partition(".")
    return module.replace(".", "/") + ("/__init__." if stem == "__init__" else ".") + ending


def _with_their_packages(names: list[str]) -> list[str]:
    paths = [name.split(".") for name in names if name]
    return sorted({".".join(path[: end + 1]) for path in paths for end in range(len(path))})


@lru_cache(maxsize=256)
def _imported_names(content: bytes, package: str) -> list[str]:
    """All that may be modules, wherever in the file."""
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):  # running it will say so
        nodes = []
    names: list[str] = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            names += [".".join(filter(None, (base, node.module, a.name))) for a in node.names]
    return names


def _live_code(module: ModuleType) -> str:
    """Its classes and functions as they are in memory, with the constants that they name."""
    names: set[str] = set()

    def describe(value: Any, depth: int = 0) -> Any:
        if isinstance(value, CodeType):
            names.update(value.co_names)
            return value.co_code, value.co_names, [*map(describe, value.co_consts)]
        if isinstance(value, (property, staticmethod, classmethod)):
            return describe(value.fget if isinstance(value, property) else value.__func__)
        if inspect.isfunction(value):
            defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            return describe(value.__code__), [*map(describe, defaults)]
        if inspect.isclass(value) and value.__module__ == module.__name__ and depth < 2:
            members = [item for item in vars(value).items() if item[0] != "__slotnames__"]
            return [(name, describe(member, depth + 1)) for name, member in members]
        if isinstance(value, tuple):
            return [*map(describe, value)]
        return value if isinstance(value, (int, float, str)) else None

    members = dict(vars(module))
    own = [
        (name, describe(value))
        for name, value in members.items()
        if (inspect.isclass(value) or inspect.isfunction(value))
        and value.__module__ == module.__name__
        and not name.startswith("@")
    ]
    constants = [(n, members[n]) for n in sorted(names) if type(members.get(n)) in (int, float)]
    return ascii([own, constants]) if own else ""
