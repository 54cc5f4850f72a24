"""The published schemas, judged by an independent validator."""

import json
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from esc_harness.cli import app
from scenario_samples import MINIMAL

ROOT = Path(__file__).parents[2]
FILES = [
    *(("scenario", path) for path in sorted(ROOT.glob("scenarios/**/*.yaml"))),
    *((k, path) for k in ("vehicle", "payload") for path in ROOT.glob(f"models/*/{k}.yaml")),
]


def committed(kind):
    return json.loads((ROOT / "schemas" / f"{kind}.schema.json").read_bytes())


def complaints(kind, text):
    validator = pytest.importorskip("jsonschema").Draft202012Validator
    return [error.message for error in validator(committed(kind)).iter_errors(yaml.safe_load(text))]


@pytest.mark.parametrize("kind", ["scenario", "vehicle", "payload"])
def test_the_committed_schema_is_current(kind):
    printed = json.loads(CliRunner().invoke(app, ["schema", kind]).stdout)
    assert printed == committed(kind), (
        f"run: esc-harness schema {kind} > schemas/{kind}.schema.json"
    )


@pytest.mark.parametrize("kind", ["scenario", "vehicle", "payload"])
def test_the_schema_follows_the_standard(kind):
    pytest.importorskip("jsonschema").Draft202012Validator.check_schema(committed(kind))


def test_every_shipped_file_is_accepted_as_written():
    assert {kind for kind, _ in FILES} == {"scenario", "vehicle", "payload"}
    found = {path.name: complaints(kind, path.read_bytes()) for kind, path in FILES}
    assert {name: errors for name, errors in found.items() if errors} == {}


@pytest.mark.parametrize(
    "lines",
    [
        "vehicle: ../quad.yaml\npayload: none\nextends: _base.yaml",
        "events: [{type: payload, at_s: 1, payload: box}]",
        "controller: {class: 'mine.py:Mine', options: {title: 1}, rest: {settled_s: 20}}",
        "sweep: {seed: {from: 1, to: 9}, hold_s: [0], duration_s: {uniform: [9, 30]}, samples: 5}",
    ],
)
def test_what_the_loader_adds_to_the_models_is_accepted(lines):
    assert complaints("scenario", MINIMAL + lines) == []


@pytest.mark.parametrize(
    "lines",
    [
        "sede: 1",
        "wind: {mean_mps: -1}",
        "controller: {speed: {gian: 1}}",
        "controller: {method: newton}",
        "path: {radius_m: 0}",
        "events: [{type: gps_loss}]",
        "sweep: {seed: 1}",
    ],
)
def test_mistakes_are_flagged(lines):
    assert complaints("scenario", MINIMAL + lines)
