"""The generated pages are current, and leave nothing out."""

import importlib.util
import json
import re
from pathlib import Path

import pytest
import typer

from esc_harness.catalogue import BUILT_IN_METRICS
from esc_harness.cli import app
from esc_harness.scenario.json_schema import schema_text

ROOT = Path(__file__).parents[2]
_spec = importlib.util.spec_from_file_location("reference_pages", ROOT / "tools" / "reference.py")
generator = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(generator)


def committed(name):
    return (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")


def test_the_committed_pages_are_current():
    """The generator also raises if a key or a metric has no description."""
    for name, page in generator.pages().items():
        assert committed(name) == page, f"{name} is stale; run `make reference`"


def test_a_metric_without_a_docstring_is_refused(monkeypatch):
    monkeypatch.setattr(BUILT_IN_METRICS["energy_wh"].measure, "__doc__", None)
    with pytest.raises(generator.Undescribed, match="energy_wh"):
        generator.pages()


def test_a_key_without_a_description_is_refused(monkeypatch):
    schema = generator._scenario_schema()
    del schema["$defs"]["Gust"]["properties"]["peak_mps"]["description"]
    monkeypatch.setattr(generator, "_scenario_schema", lambda: schema)
    with pytest.raises(generator.Undescribed, match=r"wind\.gusts\.N\.peak_mps"):
        generator.pages()


def test_every_key_of_the_editors_schema_is_listed():
    schema = json.loads(schema_text("scenario"))
    keys = {key for part in schema["$defs"].values() for key in part.get("properties", ())}
    page = committed("keys.md") + committed("metrics.md")
    assert keys - set(re.findall(r"(\w+)`", page)) == set()
    assert set(re.findall(r"^## (.*)", committed("keys.md"), re.M)) == set(schema["properties"])


def test_every_option_is_listed_under_its_command():
    sections = dict(re.findall(r"^### (\w+)\n(.*?)(?=^##)", committed("commands.md"), re.M | re.S))
    for name, command in typer.main.get_command(app).commands.items():
        flags = {f for p in command.params if not p.hidden for f in p.opts if f.startswith("-")}
        assert flags <= set(re.findall(r"`(-[\w-]+)", sections[name])), name
