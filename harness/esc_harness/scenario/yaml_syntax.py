"""YAML text as a tree of nodes, with the parser's complaints put in a writer's terms."""

from __future__ import annotations

from typing import Any

import yaml

from esc_harness.errors import InputError

MAX_VALUES = 20_000
MAX_DEPTH = 20
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep, aliases expanded; flatten it"
TOO_MANY = f"more than {MAX_VALUES:,} values, aliases expanded; split the file"

_ALIGN = "this line does not line up with those above; check its indentation and quotes"
_ADVICE = {
    "mapping values are not allowed": (
        "unexpected ':'; check the indentation, put a space after the ':' of the line above, "
        "or quote text that contains ': '"
    ),
    "could not find expected ':'": "expected 'key: value'; put a ':' and a space after the key",
    "expected <block end>": _ALIGN,
    "expected '<document start>'": _ALIGN,
    "sequence entries are not allowed": "a list's '-' must begin its own line; or write [a, b]",
    "expected ',' or '}'": "this '{' is not closed, or lacks a ',' between entries; add it",
    "expected ',' or ']'": "this '[' is not closed, or lacks a ',' between entries; add it",
    "found unexpected end of stream": "this quote is not closed; close it",
    "found unknown escape": "'\\' starts an escape inside double quotes; use single quotes or '/'",
    "expected escape sequence": "'\\' starts an escape inside double quotes; use single quotes",
    "found undefined alias": "this alias has no '&anchor' above it; add one, or quote the text",
    "that cannot start any token": "text cannot begin with this character; put it in quotes",
}
# These are noticed lines later; the mistake is where the construct began.
_BLAME_THE_START = ("expected ','", "could not find", "found unexpected end")


def place_of(origin: str, mark: Any) -> str:
    return f"{origin}:{mark.line + 1}:{mark.column + 1}"


def compose(text: str, origin: str) -> yaml.Node | None:
    """The one document in the text, or None if it is empty."""
    try:
        loader = _BoundedLoader(text, origin)
        roots = []
        while loader.check_node():
            root = loader.get_node()
            if root and root.value != "":  # a `---` at the end starts an empty document
                roots.append(root)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, origin)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        problem = f"control character U+{ord(text[error.position]):04X}; delete it"
        raise InputError(f"{origin}:{line}: {problem}") from None
    except (ValueError, OverflowError):  # from chr(), for an escape beyond Unicode
        place = place_of(origin, loader.get_mark())
        raise InputError(f"{place}: this escape is no character; use single quotes") from None
    if len(roots) > 1:
        raise InputError(
            f"{place_of(origin, roots[1].start_mark)}: a second document begins after '---'; "
            "give each its own file, and share settings with 'extends'"
        )
    return roots[0] if roots else None


class _BoundedLoader(yaml.BaseLoader):
    """Stops at a limit, instead of parsing the rest of the file first."""

    def __init__(self, text: str, origin: str) -> None:
        super().__init__(text)
        self._origin = origin
        self._depth = self._nodes = 0

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        self._nodes += 1
        if self._depth > MAX_DEPTH or self._nodes > 2 * MAX_VALUES:  # keys are nodes too
            problem = TOO_DEEP if self._depth > MAX_DEPTH else TOO_MANY
            raise InputError(f"{place_of(self._origin, self.get_mark())}: {problem}")
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node


def _describe(error: yaml.MarkedYAMLError, origin: str) -> str:
    problem = error.problem or ""
    mark = error.context_mark if problem.startswith(_BLAME_THE_START) else error.problem_mark
    fallback = f"not valid YAML ({error.context or 'here'}: {problem}); check brackets and quotes"
    advice = next((text for sign, text in _ADVICE.items() if sign in problem), fallback)
    return f"{place_of(origin, mark) if mark else origin}: {advice}"
