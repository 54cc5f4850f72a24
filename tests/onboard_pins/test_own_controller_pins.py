import pytest

from esc_onboard import SettingError, Settings
from esc_onboard.controller import build_controller
from onboard.test_own_controller import SOURCE, bench_with


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        (SOURCE, "Other", "no attribute 'Other'"),
        (SOURCE.replace("def hold", "def wait"), "Mine", "lacks hold"),
        ("def broken(", "Mine", "SyntaxError"),
        ("exit(1)", "Mine", "SystemExit"),
        (SOURCE, "", "as 'module:Class'"),
    ],
)
def test_one_that_cannot_be_built_is_refused_on_the_ground(source, name, cause, tmp_path):
    with pytest.raises(SettingError, match=cause):
        bench_with(tmp_path, source, name)


def test_a_fault_names_the_line_and_the_calls_that_led_there_and_brakes_in_that_step(tmp_path):
    source = SOURCE.replace("LATER", "fail()") + "def fail(): return 1 / 0"
    bench = bench_with(tmp_path, source).seeking()
    assert all(command.setpoint for command in bench.run(3.0))
    file, lines = tmp_path / "mine.py", source.count("\n") + 1
    assert bench.mission.detail == (
        "ZeroDivisionError: division by zero; "
        f"at {file}:{lines} in fail, from {file}:{lines - 1} in update"
    )


@pytest.mark.parametrize(
    ("controller", "cause"),
    [({"options": {"gain": 1}}, "only apply to a class"), ({"class": "Mine"}, "as 'module:Class'")],
)
def test_options_need_a_class_and_a_class_needs_its_module(controller, cause):
    with pytest.raises(SettingError, match=cause):
        build_controller(Settings.from_dict({"controller": controller}))
