"""The `esc-onboard` command."""

from __future__ import annotations

import argparse
import contextlib
import logging
import signal
import sys
import time
from pathlib import Path
from typing import Sequence

from esc_onboard import __version__
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.flight import fly
from esc_onboard.flight_log import FlightLog
from esc_onboard.link import Px4Link
from esc_onboard.mission import Mission
from esc_onboard.safety import Outcome
from esc_onboard.settings import Settings
from esc_onboard.settings_file import read_settings
from esc_onboard.transport import LinkError, open_transport
from esc_onboard.validation import SettingError

_logger = logging.getLogger(__name__)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit code: 0 completed, 1 ended early, 2 bad input, 3 no link."""
    options = _parser().parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        return int(options.run(options))
    except SettingError as error:
        print(f"esc-onboard: {error}", file=sys.stderr)
        return 2
    except LinkError as error:
        print(f"esc-onboard: {error}", file=sys.stderr)
        return 3


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="esc-onboard", description="Extremum seeking on PX4.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    link = argparse.ArgumentParser(add_help=False)
    link.add_argument(
        "--link", required=True, help="a serial device, udpin:HOST:PORT or udpout:HOST:PORT"
    )
    link.add_argument("--baud", type=int, default=921600, help="of a serial link (%(default)s)")

    flying = commands.add_parser("fly", parents=[link], help="fly the mission")
    flying.add_argument("--settings", type=Path, required=True, help="a settings JSON file")
    flying.add_argument(
        "--takeoff",
        action="store_true",
        help="arm and take off; without it, wait for the pilot to select offboard in the air",
    )
    flying.add_argument(
        "--log", type=Path, default=Path(), help="a new log file, or a folder to put one in (.)"
    )
    flying.add_argument(
        "--silence-timeout",
        type=float,
        default=30.0,
        metavar="SECONDS",
        help="exit after hearing nothing for this long (%(default)s)",
    )
    flying.set_defaults(run=_fly)
    return parser


def _fly(options: argparse.Namespace) -> int:
    settings = read_settings(options.settings)
    mission = Mission(settings, take_off=options.takeoff)
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda _number, _frame: mission.terminate())
    with contextlib.ExitStack() as stack:
        transport = open_transport(options.link, options.baud)
        stack.callback(transport.close)
        log = _open_log(options.log, settings)
        if log:
            stack.callback(log.close)
        outcome = fly(mission, Px4Link(transport), log, options.silence_timeout)
    _logger.info("ended: %s %s", outcome.value, mission.detail)
    return {Outcome.COMPLETED: 0, Outcome.LINK_LOST: 3}.get(outcome, 1)


def _open_log(path: Path, settings: Settings) -> FlightLog | None:
    header = {
        "version": __version__,
        "code_digest": code_digest(),
        "settings_digest": settings_digest(settings),
        "settings": settings.to_dict(),
    }
    if path.is_dir():
        # A companion computer without a clock battery boots into the same second again.
        stamp = time.strftime("%Y%m%d-%H%M%S")
        path /= f"esc-{stamp}-{len(list(path.glob(f'esc-{stamp}-*'))) + 1}.csv"
    try:
        return FlightLog(path, header)
    except (FileExistsError, FileNotFoundError, PermissionError) as error:
        raise SettingError("--log", f"cannot create {path}: {error.strerror}") from None
    except OSError as error:
        _logger.warning("cannot create %s (%s); flying without a log", path, error.strerror)
        return None
