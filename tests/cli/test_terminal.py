import io

from rich.console import Console

from esc_harness.cli.terminal import remark, say

WARNING = "warning: gusty.yaml:7:3: " + "a wind of 12.5 m/s is stronger than the vehicle; " * 5


def printed(write, text, **terminal):
    console = Console(file=io.StringIO(), width=100, color_system=None, **terminal)
    write(console, text)
    return console.file.getvalue().splitlines()


def test_a_warning_fits_a_terminal_and_stays_one_line_in_a_log():
    folded = printed(remark, WARNING, force_terminal=True)
    assert max(map(len, folded)) <= 100
    assert " ".join(folded).split() == WARNING.split()
    assert printed(remark, WARNING, force_terminal=False) == [WARNING]


def test_a_figure_stays_with_its_unit_wherever_the_line_breaks():
    for length in range(85, 100):
        assert any("12.5 m/s" in line for line in printed(say, f"{'x' * length} 12.5 m/s"))


def test_a_command_is_never_broken():
    command = "repeat: esc-harness run" + " --set seed=1" * 12
    assert printed(say, command) == [command]
