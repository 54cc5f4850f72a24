"""Seeded properties of the loader."""

import tempfile
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from esc_harness import shipped
from esc_harness.errors import InputError
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scenario.yaml_source import parse_yaml
from scenario_samples import MINIMAL

LOOKALIKES = ["1e-3", "1e3", "010", "null", "~", "true", "<<", "3,5", "−1", "1:30", "a: b", "\xa0"]
texts = st.sampled_from(LOOKALIKES) | st.text(
    st.characters(categories=["L", "N", "P", "S", "Zs"], include_characters="\n\t"), max_size=20
)
names = texts.filter(lambda text: text.strip() and text.isprintable())
finite = st.floats(allow_nan=False, allow_infinity=False)
options = st.dictionaries(
    names, st.none() | st.booleans() | finite | texts | st.lists(texts, max_size=2), max_size=3
)
events = st.sampled_from(
    [
        {"type": "payload", "at_s": 1, "payload": "box"},
        {"type": "payload", "at_s": 2, "payload": "none"},
        {"type": "wind", "at_s": 1, "mean_mps": 3},
        {"type": "power_sensor", "at_s": 1, "fault": "scaled", "scale": -1},
        {"type": "link", "at_s": 1, "duration_s": 1, "loss_pct": 10},
        *({"type": t, "at_s": 1} for t in ("gps_loss", "low_battery", "terminate")),
    ]
)
square = [[0, 0], [60, 0], [60, 60], [0, 60]]
scenarios = st.fixed_dictionaries(
    {
        "objective": st.sampled_from(["range", "endurance"]),
        "start": st.fixed_dictionaries(
            {"speed_mps": st.floats(0, 8), "sideslip_deg": st.floats(-360, 360)}
        ),
        "expect": st.sampled_from([{"outcome": "completed"}, {"final_mode": "hold"}])
        | st.fixed_dictionaries({"energy_wh": st.fixed_dictionaries({"max": finite})}),
    },
    optional={
        "name": names,
        "description": texts,
        "payload": st.sampled_from(["box", "none"]),
        "seed": st.integers(0, 2**32 - 1),
        "path": st.just({"type": "waypoints", "waypoints_m": square}),
        "events": st.lists(events, unique_by=str),
        "controller": st.fixed_dictionaries({"epsilon": st.floats(1e-30, 1), "rest": st.just({})}),
    },
)

CONTROLLER = """
from esc_onboard import ExtremumSeeker
def Mine(config, /, speed_mps, sideslip_rad, **options):
    return ExtremumSeeker(config, speed_mps, sideslip_rad)
"""


def loaded(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_runs([path])


def assert_loads_back(run):
    (again,) = loaded(run.to_yaml())
    assert again.scenario == run.scenario


@given(scenarios)
def test_a_stored_scenario_loads_back_the_same(data):
    assert_loads_back(run_from_data(data))


@pytest.fixture(scope="module")
def own_class(tmp_path_factory):
    path = tmp_path_factory.mktemp("controller") / "mine.py"
    path.write_text(CONTROLLER)
    return f"{path}:Mine"


@given(options=options)
def test_a_controllers_options_load_back_the_same(own_class, options):
    controller = {"class": own_class, "options": options}
    assert_loads_back(run_from_data(yaml.safe_load(MINIMAL) | {"controller": controller}))


def test_the_first_run_of_every_shipped_file_loads_back_the_same():
    for run in {run.source: run for run in reversed(load_runs([shipped.SCENARIOS]))}.values():
        assert_loads_back(run)


def test_long_swept_names_stay_distinct_and_load_back():
    runs = loaded(f"{MINIMAL}sweep: {{description: [{'x' * 400}a, {'x' * 400}b]}}")
    assert runs[0].name != runs[1].name
    assert_loads_back(runs[0])


@given(finite, st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}"]))
def test_any_number_reads_as_python_wrote_it(number, form):
    assert parse_yaml(f"x: {form.format(number)}", "text").data == {"x": number}


PIECES = [
    *"{}[]:,-#&*!|>'\"%@\t\n\r\x00\\?. ",
    *("\n  ", "<<: ", "&a ", "*a", "---\n", "null", "1e999", "\\U00110000", "9" * 400),
    *(f"\n{key}: " for key in ("extends", "sweep", "events", "payload", "vehicle", "controller")),
]
RICH = MINIMAL + "events:\n- {type: wind, at_s: 1}\nsweep:\n  wind.mean_mps: [1, 2]\n"


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(RICH)), st.integers(0, 6), st.sampled_from(PIECES))))
def test_a_mangled_file_loads_or_is_refused_with_its_place(edits):
    text = RICH
    for at, dropped, piece in edits[:3]:
        text = text[:at] + piece + text[at + dropped :]
    try:
        places = [run.place for run in loaded(text)]
    except InputError as error:
        places = error.problems
    assert places
    assert all(".yaml:" in place for place in places)


KEYS = [
    *("name", "tags", "vehicle", "vehicle.rotors", "vehicle.px4_parameters", "payload", "start"),
    *("path", "path.waypoints_m", "wind.gusts", "controller", "controller.method", "events"),
    *("controller.class", "controller.options", "expect", "expect.outcome", "paper", "format"),
]
words = st.sampled_from(["type", "at_s", "payload", "wind", "max", "box", "0", "", "."])
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=200)
@given(st.sampled_from(KEYS), anything)
def test_any_value_at_any_key_loads_or_is_refused(key, value):
    try:
        lines = [run_from_data(yaml.safe_load(MINIMAL), {key: value}).name]
    except InputError as error:
        lines = error.problems
    assert lines
    assert all(line and "\n" not in line for line in lines)
