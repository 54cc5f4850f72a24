"""A program or a script written against a release keeps working."""

import inspect
import json
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer.main

import esc_harness as esc
import esc_onboard.cli
from esc_harness.cli import app
from releases import FOLDERS, SECOND, of_each_release, of_the_second_release

RELEASED = {
    release: json.loads((folder / "interface.json").read_text())
    for release, folder in FOLDERS.items()
}


def released(section):
    return [
        pytest.param(name, words, id=f"{release}-{name}")
        for release, interface in RELEASED.items()
        for name, words in interface.get(section, {}).items()
    ]


@pytest.mark.parametrize(("name", "arguments"), released("calls"))
def test_a_released_call_binds_by_position_by_name_and_without_its_options(name, arguments):
    signature = inspect.signature(resolve_name(name))
    words = arguments.replace("*", "").split()
    by_position = arguments.partition("*")[0].replace("=", "").split()
    assert signature.bind(*by_position).arguments == {word: word for word in by_position}
    signature.bind(**dict.fromkeys(word.rstrip("=") for word in words))
    signature.bind(*(word for word in words if not word.endswith("=")))


@pytest.mark.parametrize(("name", "flags"), released("flags"))
def test_a_released_command_keeps_its_flags(name, flags):
    program = typer.main.get_command(app)
    options = (program.commands[name] if name else program).params
    assert set(flags.split()) <= {flag for o in options for flag in (*o.opts, *o.secondary_opts)}


@pytest.mark.parametrize(("name", "flags"), released("onboard_flags"))
def test_a_released_onboard_command_keeps_its_flags(name, flags, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        esc_onboard.cli.main([*name.split(), "--help"])
    usage = capsys.readouterr().out.partition("\n\n")[0]
    assert set(flags.split()) <= set(re.findall(r"--[\w-]+", usage))


def test_the_plugin_keeps_its_released_options(pytester):
    flags = RELEASED[SECOND]["pytest_options"].split()
    values = {flag: True if flag == "--esc-wire" else "px4" for flag in flags}
    words = [flag if value is True else f"{flag}={value}" for flag, value in values.items()]
    config = pytester.parseconfig(*words)
    assert {flag: config.getoption(flag) for flag in flags} == values | {"--esc-set": ["px4"]}


@of_each_release
def test_the_python_lines_of_the_released_manual_run(written):
    from esc_harness.report import FlightReport, write_flight_report, write_report
    from esc_harness.scenario.loading import load_runs
    from esc_harness.scoring.diagnosis import diagnose
    from esc_harness.scoring.target import target_of
    from esc_harness.trace import Trace
    from esc_onboard.mission import Phase

    trace = Trace.read(Path("flown/hop/trace.parquet"))
    assert trace.during(Phase.SEEK)["power_w"].mean() == pytest.approx(107, abs=5)
    flight = FlightReport("flight 7", trace, {"energy_wh": 0.9}, notes=["No wind estimate."])
    page = write_flight_report(written / "flight.html", [flight])
    assert "No wind estimate." in page.read_text(encoding="utf-8")
    assert write_report(written / "flown").is_file()
    target = target_of(load_runs([Path("hop.yaml")])[0].scenario)
    assert "cut short" in diagnose(trace, target).sentences[0]


@of_the_second_release
def test_the_released_lines_for_a_notebook_run(written):
    results = esc.run("_short.yaml", overrides={"wind.mean_mps": 1}, jobs=1, out="results/windy")
    assert (results.passed, results.exit_code, results.cases) == (True, 0, [])
    assert results.report == results.folder / "report.html"
    seeking = results[0].trace.during(esc.Phase.SEEK)
    assert len(seeking.to_pandas()) == pytest.approx(2 * 50, abs=2)
    assert not esc.load("_short.yaml", {"seed": 2})[0].warnings
    table = esc.open_results("results/windy").to_pandas()
    assert list(table["energy_wh"]) == [results["_short"].metrics["energy_wh"]]
