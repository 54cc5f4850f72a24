import hashlib
import json
from pathlib import Path

import pytest

import esc_onboard
from esc_onboard import SettingError, Settings
from esc_onboard.bundle import FORMAT, open_bundle
from esc_onboard.digest import code_digest, settings_digest
from onboard_bench import bench_settings, make_bundle


def test_a_bundle_gives_back_what_passed_and_on_what(tmp_path):
    make_bundle(tmp_path, {"hold_s": 7}, power_lag_s=0.3)
    for named in (tmp_path, tmp_path / "manifest.json"):
        assert open_bundle(named)[:6] == (
            bench_settings(hold_s=7),
            "gazebo",
            {"px4": "1.16.2", "px4_git": "0123456789"},
            {"COM_OBL_RC_ACT": 5.0, "MPC_XY_P": 0.95},
            0.3,
            40.0,
        )
    assert json.loads((tmp_path / "manifest.json").read_text())["format"] == FORMAT


def test_the_sums_are_in_the_form_of_sha256sum(tmp_path):
    make_bundle(tmp_path)
    assert (tmp_path / "SHA256SUMS").read_text().splitlines() == [
        f"{hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()}  {name}"
        for name in ("settings.json", "manifest.json")
    ]


@pytest.mark.parametrize("name", ["settings.json", "manifest.json", "SHA256SUMS"])
def test_no_file_of_a_bundle_can_change_or_go_missing_unnoticed(name, tmp_path):
    make_bundle(tmp_path)
    file = tmp_path / name
    whole = file.read_bytes()
    places = range(0, len(whole), 23)
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for content in [*flipped, whole + b"\n", b"", b"[]", b"{}"]:
        file.write_bytes(content)
        with pytest.raises(SettingError):
            open_bundle(tmp_path)
    file.unlink()
    with pytest.raises(SettingError, match=name):
        open_bundle(tmp_path)


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"onboard_digest": "0"}, "esc_onboard"),
        ({"settings_digest": "0"}, "settings.json"),
        ({"format": FORMAT + 1}, "manifest.json"),
    ],
)
def test_a_whole_bundle_of_other_code_settings_or_format_is_refused(facts, cause, tmp_path):
    make_bundle(tmp_path, **facts)
    with pytest.raises(SettingError, match=cause):
        open_bundle(tmp_path)


def test_the_codes_digest_covers_the_name_and_bytes_of_each_source_file(tmp_path):
    def digest(folder, files):
        for name, text in files.items():
            (tmp_path / folder / name).parent.mkdir(exist_ok=True)
            (tmp_path / folder / name).write_text(text)
        return code_digest(tmp_path / folder)

    first = digest("first", {"a.py": "1", "b.py": "2"})
    assert digest("copied", {"b.py": "2", "a.py": "1", "a.pyc": "3"}) == first
    assert digest("edited", {"a.py": "1", "b.py": "3"}) != first
    assert digest("renamed", {"a.py": "1", "c.py": "2"}) != first
    assert code_digest() == code_digest(Path(esc_onboard.__file__).parent)


def test_the_settings_digest_covers_a_controllers_bytes_and_class_but_not_its_place(tmp_path):
    def digest(file, text, name="Mine", **options):
        (tmp_path / file).write_text(text)
        controller = {"class": f"{tmp_path / file}:{name}", "options": options}
        return settings_digest(Settings.from_dict({"controller": controller}))

    first = digest("a.py", "1", x=1, y=2)
    assert digest("b.py", "1", y=2, x=1) == first
    assert first not in (digest("a.py", "2", x=1, y=2), digest("a.py", "1", "Other", x=1, y=2))
    assert settings_digest(Settings(hold_s=6)) == settings_digest(Settings(hold_s=6.0))
