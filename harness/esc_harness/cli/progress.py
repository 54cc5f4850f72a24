"""What a person sees while runs fly: live bars on a terminal, and a few lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from esc_harness.cli.terminal import plain_console, remark
from esc_harness.errors import SimulatorError
from esc_harness.runs import store
from esc_harness.runs.repeat import printable, shell_word
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.mission import Phase

# Take-off, joining and landing, roughly: it only scales a bar.
_OTHER_PHASES_S = 60.0
_INTERRUPTED = 130
_LINES_IN_A_LOG = 4
_LONGEST_SILENCE_S = 300.0  # some CI services end a job that is silent for ten minutes


class ProgressDisplay:
    def __init__(self, bars: Progress, count: int) -> None:
        self._bars = bars
        self._count = count
        self._done = self._lines = 0
        self._said_s = time.monotonic()
        self._overall = bars.add_task("all runs", total=count, state=f"0/{count}")
        self._in_the_air: dict[str, TaskID] = {}

    def expect(self, count: int) -> None:
        self._count = count
        self._bars.update(self._overall, total=count, state=f"0/{count}")

    def notice(self, message: str) -> None:
        remark(self._bars.console, message)

    def flying(self, run: Run, time_s: float, phase: Phase) -> None:
        if run.name not in self._in_the_air:
            path, seeking_s = run.scenario.path, run.scenario.least_seeking_s
            more_s = 0.5 * seeking_s + path.highest_m if path.is_route else 2 * run.scenario.hold_s
            total_s = seeking_s + more_s + _OTHER_PHASES_S
            label = printable(run.name)
            self._in_the_air[run.name] = self._bars.add_task(label, total=total_s, state="")
        state = f"{phase.name.lower()} {time_s:.0f} s"
        self._bars.update(self._in_the_air[run.name], completed=time_s, state=state)

    def finished(self, result: RunResult) -> None:
        self._done += result.trial is None or result.trial.last
        if result.name in self._in_the_air:
            self._bars.remove_task(self._in_the_air.pop(result.name))
        state = f"{self._done}/{self._count}"
        self._bars.update(self._overall, completed=self._done, state=state)
        due = _LINES_IN_A_LOG * self._done // max(self._count, 1)
        is_due = due > self._lines or time.monotonic() - self._said_s > _LONGEST_SILENCE_S
        if is_due and self._done < self._count and not self._bars.console.is_terminal:
            self._lines, self._said_s = due, time.monotonic()
            self.notice(f"Flown {self._done} of {self._count}")


class ShareDisplay:
    """For work that is measured by its share: a bar on a terminal, a few lines in a log."""

    def __init__(self, bars: Progress, stage: str) -> None:
        self._bars, self._stage, self._lines = bars, stage, 0
        self._bar = bars.add_task(stage, total=1.0, state="starting")

    def notice(self, message: str) -> None:
        remark(self._bars.console, message)

    def explored(self, share: float, flights: int, defects: int) -> None:
        self.show("explore", share, f"flights: {flights}, defects: {defects}")

    def show(self, stage: str, share: float, state: str) -> None:
        if stage != self._stage:
            self._stage, self._lines = stage, 0
        self._bars.update(self._bar, description=stage, completed=min(share, 0.999), state=state)
        if (due := int(share * _LINES_IN_A_LOG)) > self._lines:
            self._lines = due
            if not self._bars.console.is_terminal:
                self.notice(f"[{stage} {100 * share:.0f} %] {state}")


@contextmanager
def progress_display(count: int) -> Iterator[ProgressDisplay]:
    with progress_bars() as bars:
        yield ProgressDisplay(bars, count)


def progress_bars() -> Progress:
    """Each of its tasks needs a field `state`."""
    console = plain_console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[state]}"),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not console.is_terminal,
    )


@contextmanager
def resumable(advice: Callable[[], str | None]) -> Iterator[None]:
    """If the flying is cut short, say how to go on, unless `advice` finds nothing to go on from."""
    try:
        yield
    except (KeyboardInterrupt, SimulatorError, OSError) as error:
        if text := advice():
            print(text, file=sys.stderr)
        if isinstance(error, KeyboardInterrupt):
            raise typer.Exit(_INTERRUPTED) from None
        raise


def how_to_resume(out: Path) -> str | None:
    if not ((out / store.RESULTS_FILE).exists() or any(map(store.is_run_folder, out.glob("*")))):
        return None
    flags = f"--resume --out {shell_word(str(out))}"
    return f"Finished runs are kept. To go on, add to the command: {flags}"
