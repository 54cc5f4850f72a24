import io

from rich.console import Console

from esc_harness.cli.terminal import NameCell, remark, say, table

WARNING = (
    "warning: gusty.yaml:7:3: "
    + "a wind of 12.5 m/s is stronger than the vehicle; " * 5
    + "lower it"
)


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


def test_a_name_too_long_for_its_column_breaks_after_a_hyphen():
    rows = table("Scenario", "x" * 70)
    rows.add_row(NameCell("endurance-none-10mps-150deg-standard"), "1")
    names = [line.split()[0] for line in printed(Console.print, rows)[2:]]
    assert names == ["endurance-none-10mps-150deg-", "standard"]
