"""The manual covers every key, and its examples load."""

import json
import re
from pathlib import Path

import pytest
import yaml

import esc_harness as esc
from esc_harness.scenario.expect import METRIC_NAMES
from esc_harness.scenario.json_schema import schema_text
from onboard_bench import Bench
from scenario_samples import MINIMAL

DOCS = Path(__file__).parents[2] / "docs"
SCENARIOS = (DOCS / "scenarios.md").read_text(encoding="utf-8")
SENSORS = (DOCS / "sensors.md").read_text(encoding="utf-8")
METRICS = (DOCS / "metrics.md").read_text(encoding="utf-8")


def test_every_metric_is_defined():
    assert [name for name in METRIC_NAMES if f"`{name}`" not in METRICS] == []


def test_every_scenario_key_is_described():
    schema = json.loads(schema_text("scenario"))
    models = ("Vehicle", "Payload", "Rotors", "Drag", "Power", "Battery")
    parts = [schema, *(part for name, part in schema["$defs"].items() if name not in models)]
    keys = {key for part in parts for key in part.get("properties", ())} - set(METRIC_NAMES)
    assert [key for key in keys if f"`{key}`" not in SCENARIOS + SENSORS] == []


@pytest.mark.parametrize(
    "example", re.findall(r"```yaml\n(.*?)```", SCENARIOS + SENSORS, re.DOTALL)
)
def test_each_example_loads(example, write, load):
    write(MINIMAL, "_windy.yaml")
    keys = yaml.safe_load(example)
    assert load(example if "extends" in keys else f"extends: _windy.yaml\n{example}").name == "a"


def test_the_manuals_extensions_fly(tmp_path):
    page = (DOCS / "extensions.md").read_text(encoding="utf-8")
    code, scenarios = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.S) for kind in ("python", "yaml")
    )
    (tmp_path / "my_lab.py").write_text("\n".join(code))
    keys = yaml.safe_load(MINIMAL) | {"duration_s": 20, "hold_s": 0}
    for scenario in scenarios:
        keys |= yaml.safe_load(scenario)
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(keys))
    assert esc.run(tmp_path / "a.yaml", out=tmp_path / "out")[0].verdict == "pass"


def test_the_manuals_controller_finds_a_cheaper_speed(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "own-controller.md").read_text()
    (tmp_path / "mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    bench = Bench(controller={"class": f"{tmp_path / 'mine.py'}:SpeedStepper"})
    bench.seeking().run(100.0)
    assert bench.mission.status.speed_estimate_mps == pytest.approx(7.0, abs=1.0)
