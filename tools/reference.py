"""Writes the manual's pages of commands, keys and metrics from the code. Run `make reference`."""

from __future__ import annotations

import argparse
import inspect
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace
from typing import Any, get_args, get_origin, get_type_hints

import typer

from esc_harness.catalogue import BUILT_IN_METRICS
from esc_harness.cli import app
from esc_harness.pytest_plugin import pytest_addoption
from esc_harness.scenario.json_schema import _Generator, schema_text
from esc_harness.scenario.schema import Scenario
from esc_onboard.cli import _parser as onboard_parser

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
Schema = dict[str, Any]
Row = tuple[str, ...]

_PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH", str: "TEXT"}
_BOUNDS = {
    "exclusiveMinimum": ">",
    "minimum": "≥",
    "exclusiveMaximum": "<",
    "maximum": "≤",
}
_TYPES = {"integer": "whole number", "string": "text", "boolean": "`true` or `false`"}
_UNITS = {"_mps2": "m/s²", "_dps": "°/s", "_hz": "Hz"}
_KEY_COLUMNS = ("Key", "Type", "Default", "Meaning")
_OPTION_COLUMNS = ("Argument", "Default", "Meaning")
_CHOSEN_BY_TYPE = {"events": "event", "wind_model": "wind model", "power_model": "power model"}


class Undescribed(Exception):
    """Names a key or a metric that the code does not describe."""


def pages() -> dict[str, str]:
    """Each page's text, by its file's name."""
    made = {"commands.md": _commands(), "keys.md": _keys(), "metrics.md": _metrics()}
    note = "This page is generated from the code by `make reference`."
    return {name: "\n\n".join([*filter(None, made[name]), note]) + "\n" for name in made}


def _line(text: str | None) -> str:
    return " ".join((text or "").split())


def _prose(text: str | None) -> str:
    paragraphs = map(_line, (text or "").split("\n\n"))
    return "\n\n".join(textwrap.fill(each, 140, break_on_hyphens=False) for each in paragraphs)


def _table(columns: Row, rows: Iterable[Row]) -> str:
    lines = [[_line(cell).replace("<", "&lt;") for cell in row] for row in (columns, *rows)]
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|" + "---|" * len(columns), *body]) if body else ""


def _either(choices: Iterable[Any]) -> str:
    *others, last = (f"`{choice}`" for choice in choices)
    return f"{', '.join(others)} or {last}" if others else last


def _shown(default: Any) -> str:
    if default is None or default in ("", [], (), {}):
        return ""
    value = default.value if isinstance(default, Enum) else default
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return f"`{text.lower() if isinstance(value, bool) else text}`"


def _default_and_meaning(default: str, description: str | None) -> tuple[str, str]:
    """A description's sentence 'Default: …' knows better than the default's value."""
    before, _, rest = _line(description).partition("Default: ")
    in_words, _, after = rest.partition(". ")
    return in_words.removesuffix(".") or default, before + after


def _option_row(
    flags: Sequence[str], value: str, default: Any, text: str | None, choices: Iterable[Any] = ()
) -> Row:
    shown, meaning = _default_and_meaning("" if default is False else _shown(default), text)
    one_of = f" One of {_either(choices)}." if choices else ""
    forms = (f"{flag} {each}".strip() for flag in flags for each in value.split("|"))
    return ", ".join(f"`{form}`" for form in forms), shown, meaning + one_of


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Every option of [`esc-harness`](#esc-harness), of [`esc-onboard`](#esc-onboard) and of "
        "[the pytest plugin](#pytest-options).\nEach command also takes `--help`, and both "
        "programs take `--version`."
    )
    group: Any = typer.main.get_command(app)
    yield from ("## esc-harness", _prose(group.help))
    for name, command in group.commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        usage = " ".join(["esc-harness", name, "[OPTIONS]", *map(_usage, arguments)])
        yield from (f"### {name}", _prose(command.help), f"```sh\n{usage}\n```")
        yield _table(_OPTION_COLUMNS, _typer_rows(command))

    parser = onboard_parser()
    (subcommands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    yield from ("## esc-onboard", _prose(parser.description))
    for entry in subcommands._choices_actions:
        summary = entry.help or ""
        yield from (f"### esc-onboard {entry.dest}", _sentence(summary))
        yield _table(_OPTION_COLUMNS, _argparse_rows(subcommands.choices[entry.dest]))

    parser = argparse.ArgumentParser()
    pytest_parser: Any = SimpleNamespace(
        getgroup=lambda *_: SimpleNamespace(addoption=parser.add_argument)
    )
    pytest_addoption(pytest_parser)
    yield from ("## pytest options", "[The pytest guide](../pytest.md) shows them in use.")
    yield _table(_OPTION_COLUMNS, _argparse_rows(parser))


def _usage(argument: Any) -> str:
    word = (argument.metavar or argument.name).upper() + "..." * (argument.nargs == -1)
    return word if argument.required else f"[{word}]"


def _typer_rows(command: Any) -> Iterator[Row]:
    """Types and defaults come from the function, as Typer's versions keep them differently."""
    function = inspect.unwrap(command.callback)
    hints, signature = get_type_hints(function), inspect.signature(function)
    for parameter in (p for p in command.params if not p.hidden):
        kind = hints[parameter.name]
        while get_origin(kind):  # a list of it, or it or None
            kind = get_args(kind)[0]
        choices = [each.value for each in kind] if issubclass(kind, Enum) else []
        flags, value = [*parameter.opts, *parameter.secondary_opts], ""
        if parameter.param_type_name == "argument":
            flags = [_usage(parameter).strip("[]")]
        elif kind is not bool and not parameter.count:
            value = parameter.metavar or ("NAME" if choices else _PLACEHOLDERS[kind])
        default = None if parameter.required else signature.parameters[parameter.name].default
        text = "Required. " * parameter.required + (parameter.help or "")
        yield _option_row(flags, value, default, text, choices)


def _argparse_rows(parser: argparse.ArgumentParser) -> Iterator[Row]:
    groups = [group._group_actions for group in parser._mutually_exclusive_groups if group.required]
    for action in (a for a in parser._actions if a.dest != "help"):
        text = _sentence((action.help or "").replace(" (%(default)s)", "") % vars(action))
        for group in (group for group in groups if action in group):
            text += f" Give either {_either(each.option_strings[0] for each in group)}."
        value = "" if action.nargs == 0 else str(action.metavar or action.dest.split("_")[-1])
        text = "Required. " * action.required + text
        choices = action.choices or ()
        yield _option_row(action.option_strings, value.upper(), action.default, text, choices)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def _keys() -> Iterator[str]:
    yield "# Scenario keys"
    yield (
        "Every key of a scenario file. [Scenarios](../scenarios.md) shows how to write one. The "
        "keys under [`vehicle`](#vehicle) and\n[`payload`](#payload) are also those of vehicle "
        "and payload files."
    )
    yield (
        "A dotted key such as `wind.mean_mps` is written `wind: {mean_mps: 3}` in a file. `N` "
        "stands for a place in a list, counted from 0.\nA key's ending gives its unit: `_mps` is "
        "m/s, `_dps` is degrees per second and `_pct` is per cent."
    )
    schema = _scenario_schema()
    for key, node in schema["properties"].items():
        yield f"## {key}"
        required = key in schema["required"]
        _, kind, default, meaning = _key_row(key, node, required, schema)
        sections = _sections(node, schema)
        about = "" if key in _CHOSEN_BY_TYPE or not sections else sections[0].get("description")
        facts = f"Type: {kind}. " * (not sections)
        facts += "Required." if default == "required" else f"Default: {default}." * bool(default)
        yield from map(_prose, (meaning if "description" in node else "", about, facts))
        if key in _CHOSEN_BY_TYPE:
            yield from _kinds(_CHOSEN_BY_TYPE[key], sections, schema)
        elif sections:
            yield _table(_KEY_COLUMNS, _key_rows(f"{key}.", sections[0], schema))
        if key == "expect":
            yield "[Metrics](metrics.md) lists the names that take a limit."


def _scenario_schema() -> Schema:
    """The model's own, with the keys and descriptions that only the editor's schema has."""
    schema = Scenario.model_json_schema(schema_generator=_Generator)
    editors = json.loads(schema_text("scenario"))
    pairs = [(part, editors["$defs"][name]) for name, part in schema["$defs"].items()]
    for ours, theirs in [(schema, editors), *pairs]:
        for key, node in theirs.get("properties", {}).items():
            if key not in BUILT_IN_METRICS:
                own = ours["properties"].setdefault(key, node)
                if own.get("description") != node.get("description"):
                    said, mark, default = _line(own.get("description")).partition("Default: ")
                    own["description"] = f"{said} {node['description']} {mark}{default}"
    return schema


def _sections(node: Schema, schema: Schema) -> list[Schema]:
    """The mappings with keys of their own that this key, or each entry of its list, may hold."""
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    if "properties" in node:
        return [node]
    inner = [node["items"]] if "items" in node else node.get("anyOf", [])
    return [section for each in inner for section in _sections(each, schema)]


def _kinds(noun: str, kinds: list[Schema], schema: Schema) -> Iterator[str]:
    rows = [list(_key_rows("", kind, schema)) for kind in kinds]
    shared = [row for row in rows[0] if len(kinds) > 1 and all(row in other for other in rows)]
    yield f"The key `type` chooses the {noun}." + f" Every {noun} has these keys:" * bool(shared)
    yield _table(_KEY_COLUMNS, shared)
    for kind, own in zip(kinds, rows, strict=True):
        yield f"### `{kind['properties']['type']['const']}` {noun}"
        yield _prose(kind["description"])
        yield _table(_KEY_COLUMNS, (row for row in own if row not in shared))


def _key_rows(prefix: str, section: Schema, schema: Schema) -> Iterator[Row]:
    for key, node in section["properties"].items():
        if key == "type" and "const" in node:
            continue
        yield _key_row(prefix + key, node, key in section.get("required", ()), schema)
        if key != "payload":  # an event's, which has the keys of the scenario's
            for inner in _sections(node, schema):
                yield from _key_rows(f"{prefix}{key}.{'N.' * ('items' in node)}", inner, schema)


def _key_row(key: str, node: Schema, required: bool, schema: Schema) -> Row:
    sections = _sections(node, schema)
    description = node.get("description") or (sections[0].get("description") if sections else "")
    if not description:
        raise Undescribed(f"the key {key} has no description; give its field one")
    default = "required" if required else "" if sections else _shown(node.get("default"))
    return f"`{key}`", _type_of(node, schema), *_default_and_meaning(default, description)


def _type_of(node: Schema, schema: Schema) -> str:
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]]
    if "enum" in node or "const" in node:
        return _either(node.get("enum") or [node["const"]])
    if "anyOf" in node:
        kinds = (_type_of(each, schema) for each in node["anyOf"] if each.get("type") != "null")
        return ", or ".join(dict.fromkeys(kinds))
    kind = node["type"] if isinstance(node["type"], str) else node["type"][0]
    if kind == "array":
        return f"{len(node['prefixItems'])} numbers" if "prefixItems" in node else "list"
    if "minimum" in node and "maximum" in node:
        return f"{_TYPES.get(kind, kind)}, {node['minimum']:g} to {node['maximum']:g}"
    bounds = [f" {sign} {node[name]:.10g}" for name, sign in _BOUNDS.items() if name in node]
    return "mapping" if kind == "object" else _TYPES.get(kind, kind) + " and".join(bounds)


def _metrics() -> Iterator[str]:
    yield "# Metric definitions"
    yield (
        "Every metric that a result holds, and that a scenario's `expect` can limit. "
        "[Metrics](../metrics.md) defines the terms used here,\nand says which to choose. "
        '"Worse" is the direction in which [a baseline](../baselines.md) fails a run.'
    )
    for module, metrics in groupby(
        BUILT_IN_METRICS.values(), lambda m: inspect.getmodule(m.measure)
    ):
        assert module
        yield f"## {module.__name__.rpartition('.')[2].replace('_', ' ').capitalize()}"
        yield _prose(module.__doc__)
        rows = []
        for metric in metrics:
            if not metric.measure.__doc__:
                raise Undescribed(f"the metric {metric.name} has no docstring; define it there")
            unit = metric.unit or _UNITS.get(metric.name[metric.name.rfind("_") :], "count")
            rows.append((f"`{metric.name}`", unit, metric.worse or "", metric.measure.__doc__))
        yield _table(("Metric", "Unit", "Worse", "Definition"), rows)


if __name__ == "__main__":
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page, encoding="utf-8")
