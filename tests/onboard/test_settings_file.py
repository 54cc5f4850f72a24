import json

import pytest

from esc_onboard import SettingError, Settings
from esc_onboard.digest import settings_digest
from esc_onboard.settings_file import FORMAT, dump_settings, read_settings
from onboard_bench import bench_settings

TEXT = """{
 "objective": "endurance",
 "start": {
  "speed_mps": 6
 },
 "controller": {"max_speed_mps": 15}
}
"""
ABOVE_THE_START = f'"controller": {{"min_speed_mps": {Settings().start.speed_mps + 0.1}}}'


def read(tmp_path, content):
    (tmp_path / "s.json").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_settings(tmp_path / "s.json")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("6", '" 6.0"'),
        TEXT.replace("6", "0.6e1"),
        TEXT.replace("endurance", "Endurance "),
    ],
)
def test_other_spellings_give_the_same_settings_and_digest(content, tmp_path):
    settings = read(tmp_path, content)
    assert (settings.objective, settings.start.speed_mps) == ("endurance", 6.0)
    assert settings_digest(settings) == settings_digest(read(tmp_path, TEXT))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("_mps", "_ms"), "s.json:4:3: start.speed_ms: .*speed_mps"),
        (TEXT.replace("6", "-6"), "s.json:4:3: start.speed_mps: "),
        (TEXT.replace("6", "99"), "s.json:4:3: .*99"),
        (TEXT.replace("6", "NaN"), "s.json:4:3: .*nan"),
        (TEXT.replace("6", "true"), "s.json:4:3: .*True"),
        (TEXT.replace("6", '"6,5"'), "s.json:4:3: .*6,5"),
        (TEXT.replace("6", "6,"), r"s.json:\d:\d+: "),
        (TEXT.replace("6", '6,\n"speed_mps": 7'), "s.json:5:1: start.speed_mps: "),
        (TEXT.replace("endurance", "endurnce"), "s.json:2:2: .*endurance"),
        (TEXT.replace("6", '"6°"').encode("cp1252"), "s.json:4: .*UTF-8"),
        ('{"path": {"radius_m": 999}}', "s.json:1:2: path: .*geofence_radius_m"),
        ('{"format": 99}', "s.json:1:2: format: "),
        ('{"start": {},\n "path": {"x": 1}, "hold_s": 1}', "s.json:2:11: path.x: "),
        ('{"hold_s": 1, "start": {}, "hold_s": 2}', "s.json:1:28: hold_s: "),
        (
            f'{{\n"start": {{"sideslip_deg": 1}}, {ABOVE_THE_START}}}',
            "s.json:2:1: start.",
        ),
        (f"{{{ABOVE_THE_START}}}", "s.json: start.speed_mps: "),
        ('{"controller": 3}', "s.json:1:2: controller: "),
        (b"\xb0\n\n", "s.json:1: .*UTF-8"),
        (b"\n\xb0\n", "s.json:2: .*UTF-8"),
        ("{}", "s.json: objective: "),
        ("[]", r"s.json: .*\[\]"),
        ("", "s.json:1:1"),
    ],
)
def test_an_error_names_the_place_and_the_key_or_value(content, message, tmp_path):
    with pytest.raises(SettingError, match=message):
        read(tmp_path, content)


def test_settings_survive_a_file_and_any_change_moves_their_digest(tmp_path):
    path = {"type": "waypoints", "waypoints_m": [[30, 0], [0, 30], [-30, -9]]}
    settings = bench_settings(path=path, controller={"rest": {}})
    assert read(tmp_path, dump_settings(settings)) == settings
    changed = read(tmp_path, dump_settings(settings).replace("1e-06", "2e-06"))
    assert settings_digest(changed) != settings_digest(settings)


def test_files_are_written_and_read_in_one_format(tmp_path):
    assert json.loads(dump_settings(Settings()))["format"] == FORMAT
    assert read(tmp_path, json.dumps({"format": FORMAT, "objective": "range"})) == Settings(
        objective="range"
    )


def test_a_controllers_file_is_found_beside_the_settings_and_a_module_is_left_alone(tmp_path):
    for name, found in [("a.py:B", f"{tmp_path.resolve() / 'a.py'}:B"), ("a.b:C", "a.b:C")]:
        controller = {"class": name, "options": {"a": "b", "b": "a", "c": {"a": '{"a":'}}}
        text = json.dumps({"objective": "range", "controller": controller})
        assert read(tmp_path, text).controller.class_name == found
