import json

import pytest

from esc_onboard import SettingError
from esc_onboard.bundle import open_bundle
from onboard_bench import bench_settings, make_bundle


def test_a_bundle_gives_back_what_passed_and_on_what(tmp_path):
    make_bundle(tmp_path, {"hold_s": 7}, power_lag_s=0.3)
    for named in (tmp_path, tmp_path / "manifest.json"):
        assert open_bundle(named) == (
            bench_settings(hold_s=7),
            "gazebo",
            {"px4": "1.16.2", "px4_git": "0123456789"},
            {"COM_OBL_RC_ACT": 5.0, "MPC_XY_P": 0.95},
            0.3,
            40.0,
        )
    assert json.loads((tmp_path / "manifest.json").read_text())["format"] == 1


@pytest.mark.parametrize("name", ["settings.json", "manifest.json", "SHA256SUMS"])
def test_no_file_of_a_bundle_can_change_or_go_missing_unnoticed(name, tmp_path):
    make_bundle(tmp_path)
    file = tmp_path / name
    whole = file.read_bytes()
    places = range(0, len(whole), 23)
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for content in [*flipped, whole + b"\n", b"", b"[]", b"{}"]:
        file.write_bytes(content)
        with pytest.raises(SettingError, match="copy the bundle again"):
            open_bundle(tmp_path)
    file.unlink()
    with pytest.raises(SettingError, match=f"{name}: No such file"):
        open_bundle(tmp_path)


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"onboard_digest": "0"}, "not the code that passed"),
        ({"settings_digest": "0"}, "not the settings that passed"),
        ({"format": 2}, "has format 2"),
    ],
)
def test_a_whole_bundle_of_other_code_settings_or_format_is_refused(facts, cause, tmp_path):
    make_bundle(tmp_path, **facts)
    with pytest.raises(SettingError, match=cause):
        open_bundle(tmp_path)
