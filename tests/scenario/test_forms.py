"""However a file is saved or typed, it gives the same scenario."""

import codecs

import pytest

from esc_harness.scenario.loading import load_runs, parse_overrides
from scenario_samples import MINIMAL, PAYLOAD, VEHICLE

FULL = """\
name: essai à Zürich
vehicle: my models/quad é.yml
payload: my models/box.yaml
objective: endurance
start:
  speed_mps: 6
  sideslip_deg: -60
wind: {mean_mps: 2, from_deg: 90}
launch: pilot
seed: 10
controller: {method: standard, epsilon: 0.001}
events:
  - {type: power_sensor, at_s: 5, fault: frozen}
expect: {outcome: geofence, final_mode: hold}
"""

SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 little-endian": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "document markers": lambda text: f"---\n{text}...\n",
    "empty second document": lambda text: f"{text}---\n# nothing\n",
    "trailing tabs": lambda text: text.replace("\n", "\t\n\t\n"),
    "tab after the colon": lambda text: text.replace(": ", ":\t"),
    "no-break spaces": lambda text: text.replace("  ", "\u00a0\u00a0"),
}


@pytest.fixture
def reference(write, load):
    write(VEHICLE, "my models/quad é.yml")
    write(PAYLOAD, "my models/box.yaml")
    return load(FULL)


def test_values_are_those_written(reference):
    assert reference.name == "essai à Zürich"
    assert (reference.vehicle.rotors.max_thrust_n, reference.payload.mass_kg) == (8, 0.2)
    assert (reference.start.sideslip_deg, reference.controller.epsilon) == (-60, 0.001)


@pytest.mark.parametrize("form", SAVED)
def test_encoding_and_layout_change_nothing(form, reference, write, load):
    write(SAVED[form](VEHICLE), "my models/quad é.yml")
    write(SAVED[form](PAYLOAD), "my models/box.yaml")
    assert load(SAVED[form](FULL), "b.YML") == reference


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("0.001", "1e-3"),
        ("0.001", "1.0E-03"),
        ("0.001", ".001"),
        ("0.001", "'1e-3'"),
        ("speed_mps: 6", 'speed_mps: "6"'),
        ("speed_mps: 6", "speed_mps: +6."),
        ("-60", "−60"),
        ("from_deg: 90", "from_deg: 090"),
        ("seed: 10", "seed: 010"),
        ("seed: 10", "seed: '10'"),
        ("seed: 10", "seed: 1e1"),
        ("seed: 10", "seed: 10\nformat: '1'"),
        ("seed: 10", "seed: 10\npath:\n  # radius_m: 20\ntags:"),
        *((word, word.upper()) for word in ("endurance", "pilot", "standard", "power_sensor")),
        *((word, word.title()) for word in ("frozen", "geofence", "hold")),
        ("models/box", "models\\box"),
        ("à Zü", "a\u0300 Zu\u0308"),
    ],
)
def test_spelling_of_a_value_changes_nothing(usual, other, reference, load):
    assert load(FULL.replace(usual, other)) == reference


@pytest.mark.parametrize("name", ["1.10", "007", "1e3", "no", "true", "2024-01-02", "1:30"])
def test_a_name_stays_as_written(name, load):
    assert load(f"{MINIMAL}name: {name}\n").name == name


def test_shipped_names_take_any_letter_case(load):
    assert load(MINIMAL + "payload: Box\nvehicle: PAPER_QUAD") == load(MINIMAL + "payload: box")
    assert load(MINIMAL + "payload: None").payload is None


def test_own_keys_win_over_merged_ones_and_earlier_merges_over_later(load):
    scenario = load(
        MINIMAL
        + """events:
          - &first {type: link, at_s: 10, duration_s: 2, loss_pct: 30}
          - &second {at_s: 20, <<: *first, loss_pct: 50}
          - {<<: [*second, *first], at_s: 30}
        """
    )
    assert [(e.at_s, e.loss_pct) for e in scenario.events] == [(10, 30), (20, 50), (30, 50)]


def test_a_list_without_spaces_is_not_taken_for_decimal_commas(write):
    runs = load_runs([write(MINIMAL + "sweep: {seed: [1,2,3]}")])
    assert [run.scenario.seed for run in runs] == [1, 2, 3]


def test_options_get_real_flags_from_the_command_line_too():
    overrides = parse_overrides(["controller.options.fast=False", "name=1.10", "seed = 3"])
    assert overrides == {"controller.options.fast": False, "name": "1.10", "seed": 3}
