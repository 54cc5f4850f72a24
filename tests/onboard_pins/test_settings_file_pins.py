import json

import pytest

from esc_onboard import SettingError, Settings
from esc_onboard.settings_file import dump_settings
from onboard.test_settings_file import TEXT, read


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("_mps", "_ms"), "s.json:4:3: start.speed_ms: .* did you mean 'speed_mps'"),
        (TEXT.replace("6", "-6"), "s.json:4:3: start.speed_mps: must be at least 0"),
        (TEXT.replace("6", "16"), "s.json:4:3: .*outside the speed limits.*change it"),
        (TEXT.replace("6", "NaN"), "s.json:4:3: .*finite"),
        (TEXT.replace("6", "true"), "s.json:4:3: .*expected a number"),
        (TEXT.replace("6", '"6,5"'), "s.json:4:3: .*with a point"),
        (TEXT.replace("6", "6,"), r"s.json:\d:\d+: .*no comma before"),
        (TEXT.replace("6", '6,\n"speed_mps": 7'), "s.json:5:1: start.speed_mps: is given twice"),
        (TEXT.replace("endurance", "endurnce"), "s.json:2:2: .*did you mean 'endurance'"),
        (TEXT.replace("6", '"6°"').encode("cp1252"), "s.json:4: .*save it as UTF-8"),
        ('{"path": {"radius_m": 150}}', "s.json:1:2: path: .*outside the geofence"),
        ('{"format": 2}', "s.json:1:2: format: .*upgrade"),
        ('{"start": {},\n "path": {"x": 1}, "hold_s": 1}', "s.json:2:11: path.x: unknown key"),
        ('{"hold_s": 1, "start": {}, "hold_s": 2}', "s.json:1:28: hold_s: is given twice"),
        (
            '{\n"start": {"sideslip_deg": 1}, "controller": {"min_speed_mps": 4}}',
            "s.json:2:1: start.",
        ),
        ('{"controller": {"min_speed_mps": 4}}', "s.json: start.speed_mps: "),
        ('{"controller": 3}', "s.json:1:2: controller: expected keys"),
        (b"\xb0\n\n", "s.json:1: .*save it as UTF-8"),
        (b"\n\xb0\n", "s.json:2: .*save it as UTF-8"),
        ("{}", "s.json: objective: is missing; add it"),
        ("[]", "s.json: expected keys and values"),
        ("", "s.json:1:1"),
    ],
)
def test_an_error_names_the_place_the_cause_and_the_fix(content, message, tmp_path):
    with pytest.raises(SettingError, match=message):
        read(tmp_path, content)


def test_files_are_written_and_read_as_format_1(tmp_path):
    assert json.loads(dump_settings(Settings()))["format"] == 1
    assert read(tmp_path, '{"format": 1, "objective": "range"}') == Settings()
