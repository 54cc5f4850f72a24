"""The manual's examples load."""

import re
from pathlib import Path

import pytest
import yaml

import esc_harness as esc
from onboard_bench import Bench
from scenario_samples import MINIMAL

DOCS = Path(__file__).parents[2] / "docs"
SCENARIOS = (DOCS / "scenarios.md").read_text(encoding="utf-8")
SENSORS = (DOCS / "sensors.md").read_text(encoding="utf-8")
METRICS = (DOCS / "metrics.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "example", re.findall(r"```yaml\n(.*?)```", SCENARIOS + SENSORS + METRICS, re.DOTALL)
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
