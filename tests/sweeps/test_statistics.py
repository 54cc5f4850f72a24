import json
import shutil
import subprocess
from pathlib import Path

import pytest

from esc_harness.runs.cases import pass_rate
from esc_harness.runs.repeat import repeat_command
from esc_harness.runs.result import RunResult
from esc_harness.runs.statistics import sweep_statistics
from esc_harness.scoring.check import Check


def result(x=0, verdict="pass", time_s=None, **more):
    fields = {
        "name": f"s[x={x}]",
        "swept": {"x": x},
        "metrics": {"convergence_time_s": time_s},
        "checks": [Check(name="convergence_time_s", passed=verdict == "pass", message="")],
    }
    common = {"backend": "embedded", "objective": "range", "method": "adaptive", "folder": "f"}
    return RunResult(seed=1, verdict=verdict, **common, **fields | more)


@pytest.mark.parametrize(
    ("passed", "failed", "low", "high"),
    [(5, 5, 0.1871, 0.8129), (0, 10, 0.0, 1 - 0.025**0.1), (200, 0, 0.025 ** (1 / 200), 1.0)],
)
def test_the_interval_is_clopper_pearson(passed, failed, low, high):
    rate = pass_rate([result()] * passed + [result(verdict="fail")] * failed)
    assert (rate.low, rate.high) == pytest.approx((low, high), abs=1e-4)


def test_simulator_errors_count_on_neither_side():
    assert pass_rate([result(), result(verdict="error")]).rate == 1.0
    (sweep,) = sweep_statistics([result(verdict="error")])
    assert (sweep.pass_rate.rate, sweep.worst) == (None, [])


def test_runs_that_never_converge_rank_last_in_percentiles():
    runs = [result(x, time_s=x if x <= 90 else None) for x in range(1, 101)]
    spread = sweep_statistics(runs)[0].metrics["convergence_time_s"]
    assert spread.percentiles == {0: 1, 5: 5, 50: 50, 95: None, 100: None}
    assert spread.missing == 10


def test_the_worst_cases_are_failures_then_the_slowest():
    runs = [result(1, time_s=10), result(2, "fail", 5), result(3, time_s=30), result(4, "fail")]
    assert [run.swept["x"] for run in sweep_statistics(runs)[0].worst] == [4, 2, 3, 1]


def test_rates_by_key_show_where_runs_fail():
    runs = [result(x, "pass" if x < 6 else "fail") for x in range(13)]
    rates = {label: rate.rate for label, rate in sweep_statistics(runs)[0].by_key["x"].items()}
    assert rates == {"0 to 3": 1.0, "3 to 6": 1.0, "6 to 9": 0.0, "9 to 12": 0.0}


def test_sweeps_are_kept_apart_and_single_runs_left_out():
    runs = [result(), result(name="t[1][x=0]"), result(name="alone", swept={})]
    assert [sweep.name for sweep in sweep_statistics(runs)] == ["s", "t[1]"]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("name", ["a b; echo $HOME `id`", 'it\'s "é" *', "two\nlines\x1b[2J"])
def test_a_shell_reads_the_repeat_command_as_it_was_meant(name):
    run = result(name=name, source="-my file.yaml", overrides={"description": name})
    command = repeat_command(run, Path("out"))
    printed = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {command}"], text=True)
    assert command.isprintable()
    assert printed.split("\0")[:-1] == [
        *("esc-harness", "run", "./-my file.yaml", "--name", name),
        *("--set", f"description={json.dumps(name, ensure_ascii=False)}"),
    ]
