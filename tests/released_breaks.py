"""Finds what of a release no longer works, and says which line would mend it."""

import importlib
import inspect
import json
from inspect import Parameter

from released_surface import fields_of, signature_of

_TABLES = "harness/esc_harness/released/tables.py"
_BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIADIC = {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}


def key_of(module, name=""):
    """As the tables write it."""
    return module.removeprefix("esc_harness").removeprefix(".") + (f":{name}" if name else "")


def breaks(entries, retired=()):
    """One message for each."""
    found = (_break(entry, retired) for entry in entries)
    return list(dict.fromkeys(filter(None, found)))


def _break(entry, retired):
    owner_name, _, name = entry.name.rpartition(".")
    key = key_of(entry.module, entry.name)
    call = f"{key}({entry.arguments})"
    if {key, call, key_of(entry.module, owner_name)} & {*retired}:
        return None
    try:
        owner = importlib.import_module(entry.module)
    except ImportError as error:
        if error.name is None or not f"{entry.module}.".startswith(f"{error.name}."):
            raise
        if name or " is retired" in str(error):
            return None
        line = f'"{key}": "<module>",'
        return (
            _advice(entry, "is gone", "MOVED", line) + " If it was split, list each name in NAMES."
        )
    if not name:
        return None
    try:
        thing = getattr(owner, owner_name or name)
    except (AttributeError, ImportError) as error:
        if owner_name or " is retired" in str(error):
            return None
        return _advice(entry, f"is gone ({error})", "NAMES", f'"{key}": "<module>:<name>",')
    if not owner_name:
        return _call_break(entry, key, thing, None)
    # An instance may come from anywhere, so a member is restored where its class is today.
    key = key_of(thing.__module__, f"{thing.__qualname__}.{name}")
    if key in retired:
        return None
    if not _has_member(thing, name):
        return _advice(entry, "is gone", "NAMES", f'"{key}": "<member>",')
    member = inspect.getattr_static(thing, name, None)
    if type(member).__module__.startswith("esc_harness.released"):
        member = inspect.getattr_static(thing, getattr(member, "target", ""), getattr(thing, name))
    return _call_break(entry, key, member, thing)


def _has_member(cls, name):
    member = inspect.getattr_static(cls, name, None)
    if type(member).__module__.startswith("esc_harness.released") and hasattr(member, "target"):
        return _has_member(cls, member.target.partition(".")[0])
    if hasattr(cls, name) or name in fields_of(cls):
        return True
    # A model may answer for more fields than it declares.
    return hasattr(cls, "model_construct") and hasattr(cls.model_construct(), name)


def _call_break(entry, key, thing, owner):
    if entry.arguments is None:
        return None
    released = inspect.signature(eval(f"lambda {_with_defaults(entry.arguments)}: 0"))
    today, is_class = signature_of(thing, owner), inspect.isclass(thing)
    if today is None:
        line = f'"{key}": "@<adapter module>:<name>",'
        return _advice(entry, "is no longer a function or class of ours", "NAMES", line)
    function = thing
    if is_class:
        function = thing.__new__ if issubclass(thing, tuple) else thing.__init__
    renamed, by_position = {}, [p.name for p in _positional(released)]
    for change in reversed(
        getattr(getattr(function, "__func__", function), "released_changes", ())
    ):
        renamed = dict(change.renamed) | {o: change.renamed.get(n, n) for o, n in renamed.items()}
        if not change.adapter:
            continue
        has_self = is_class or (owner is not None and not isinstance(thing, staticmethod))
        taken = [*inspect.signature(change.load_adapter()).parameters.values()][1 + has_self :]
        if _fits(released, inspect.Signature(taken), renamed) and not _fits(
            released, today, renamed
        ):
            if isinstance(change.adapter, str) and _binds(today, released):
                line = f'"{key}": ("{change.adapter}", lambda call: <it is a released one>),'
                return _advice(entry, "never reaches its adapter", "CALLS", line)
            return None
    if _fits(released, today, renamed, thing if is_class else None):
        return None
    pairs = zip(by_position, _positional(today), strict=False)
    guess = {old: new.name for old, new in pairs if renamed.get(old, old) != new.name}
    problem = f"({entry.arguments}) no longer binds as it did"
    if _fits(released, today, renamed | guess):
        return _advice(entry, problem, "ARGUMENTS", f'"{key}": {json.dumps(renamed | guess)},')
    advice = _advice(entry, problem, "CALLS", f'"{key}": "@<adapter module>:<function>",')
    return advice + " An argument that is only renamed goes in ARGUMENTS."


def _with_defaults(arguments):
    return arguments.replace("=", "=0")


def _positional(signature):
    return [p for p in signature.parameters.values() if p.kind in _BY_POSITION]


def _binds(today, released):
    """Whether Python would take the longest released call, whatever it then means."""
    names = [p.name for p in released.parameters.values() if p.kind is Parameter.KEYWORD_ONLY]
    try:
        today.bind(*_positional(released), **dict.fromkeys(names))
    except TypeError:
        return False
    return True


def _fits(released, today, renamed, cls=None):
    """Whether each argument still goes where it went, by position and by name, and none is new."""
    places, given = _positional(today), set()
    for place, old in enumerate(released.parameters.values()):
        if old.kind in _VARIADIC:
            if old.kind not in {p.kind for p in today.parameters.values()}:
                return False
            if old.kind is Parameter.VAR_POSITIONAL and len(places) != place:
                return False
            continue
        new = today.parameters.get(renamed.get(old.name, old.name))
        if old.kind is Parameter.POSITIONAL_ONLY and place < len(places):
            new = places[place]
        elif new is None or new.kind in {*_VARIADIC, Parameter.POSITIONAL_ONLY}:
            takes_any = any(p.kind is Parameter.VAR_KEYWORD for p in today.parameters.values())
            if old.kind is old.KEYWORD_ONLY and takes_any and cls and _has_member(cls, old.name):
                continue
            return False
        if old.kind in _BY_POSITION and places[place : place + 1] != [new]:
            return False
        if old.default is old.empty:
            given.add(new.name)
    needed = (p for p in today.parameters.values() if p.default is p.empty)
    return all(p.name in given or p.kind in _VARIADIC for p in needed)


def _advice(entry, problem, table, line):
    what = f"{entry.module}.{entry.name}".rstrip(".") + ("" if problem[0] == "(" else " ") + problem
    if entry.module.startswith("esc_onboard"):
        return f"{what}. esc_onboard stands alone, so keep the released form in that module."
    otherwise = "or, if it has no meaning now, to RETIRED."
    return f"{what}. Add to {table} in {_TABLES}:\n    {line}\n  {otherwise}"
