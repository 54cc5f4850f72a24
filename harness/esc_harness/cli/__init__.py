"""The `esc-harness` command. Each subcommand imports its machinery only when it is run."""

from __future__ import annotations

import io
import re
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from esc_harness.cli import (
    analyze,
    baseline,
    calibrate,
    check,
    doctor,
    explore,
    fit,
    init,
    preflight,
    report,
    route,
    run,
    schema,
    survey,
    tune,
)
from esc_harness.errors import InputError, SimulatorError, is_disk_full
from esc_onboard import __version__

app = typer.Typer(
    help="Fly extremum-seeking controllers in simulation, and judge them.\n\n"
    "Exit codes: 0 all passed, 1 an expectation failed, 2 bad input, 3 the simulator or the "
    "machine failed.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # its boxes show Python's types, and cut long words short
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"esc-harness {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Typer would name the Python type of an argument that may be repeated."""
        text = super().get_help(ctx)
        return re.sub(r" <list\[\w+\]>", lambda found: "...".ljust(len(found[0])), text)


for _function in (
    run.run,
    check.check,
    doctor.doctor,
    init.init,
    survey.survey,
    report.report,
    baseline.baseline,
    route.route,
    tune.tune,
    explore.explore,
    preflight.preflight,
    analyze.analyze,
    calibrate.calibrate,
    fit.fit,
    schema.schema,
):
    # Left to itself, the list of commands cuts each description short.
    app.command(cls=_Command, short_help=_function.__doc__)(_function)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper):  # names and units must print in any locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except (SimulatorError, OSError) as error:
        advice = "; the disk is full, so make room and try again" * is_disk_full(error)
        print(f"error: {error}{advice}", file=sys.stderr)
        sys.exit(3)
    except Exception:  # Python's own exit code, 1, would read as a failed controller
        sys.excepthook(*sys.exc_info())
        sys.exit(3)
