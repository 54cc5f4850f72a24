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
from esc_onboard.bundle import Bundle, open_bundle
from esc_onboard.controller import build_controller, controller_in_use
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.finding import Finding
from esc_onboard.flight import fly
from esc_onboard.flight_log import FlightLog
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.last_line import last_line_shown
from esc_onboard.libraries import installed_versions, judge_libraries
from esc_onboard.link import Px4Link, holds_px4_heartbeat
from esc_onboard.mission import Mission
from esc_onboard.readiness import judge_vehicle, parameters_to_read
from esc_onboard.safety import Outcome
from esc_onboard.settings import Settings
from esc_onboard.settings_file import read_settings
from esc_onboard.signals import Signals
from esc_onboard.transport import LinkError, Transport, open_transport
from esc_onboard.validation import SettingError

_logger = logging.getLogger(__name__)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit code: 0 completed or ready, 1 ended early or not ready, 2 bad input, 3 no link."""
    options = _parser().parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        with last_line_shown():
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
    link.add_argument("--baud", type=int, default=921600, help="the serial speed (%(default)s)")
    link.add_argument(
        "--system",
        type=_system_id,
        metavar="ID",
        help="the vehicle's MAV_SYS_ID, if others share the link; by default, the first PX4 heard",
    )

    source = link.add_mutually_exclusive_group(required=True)
    source.add_argument("--bundle", type=Path, help="the folder that preflight wrote on GO")
    source.add_argument(
        "--settings", type=Path, help="a settings JSON file; no gate vouches for it"
    )

    checking = commands.add_parser(
        "check", parents=[link], help="check that the vehicle is ready to fly"
    )
    checking.add_argument(
        "--timeout",
        type=_seconds,
        default=30.0,
        metavar="SECONDS",
        help="how long to wait for the link and a valid position (%(default)s)",
    )
    checking.set_defaults(run=_check)

    flying = commands.add_parser("fly", parents=[link], help="fly the mission")
    flying.add_argument(
        "--takeoff",
        action="store_true",
        help="arm and take off; without it, wait for the pilot to select offboard in the air",
    )
    flying.add_argument(
        "--log",
        type=Path,
        default=Path(),
        help="a new log file, or a folder to put one in (%(default)s)",
    )
    flying.add_argument(
        "--silence-timeout",
        type=_seconds,
        default=30.0,
        metavar="SECONDS",
        help="exit after hearing nothing for this long (%(default)s); inf in a lockstep simulation",
    )
    flying.set_defaults(run=_fly)
    return parser


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) > 0.0:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected seconds above zero, got '{text}'")


def _system_id(text: str) -> int:
    if text.isdecimal() and 1 <= int(text) <= 255:
        return int(text)
    raise argparse.ArgumentTypeError(f"expected a MAV_SYS_ID from 1 to 255, got '{text}'")


def _load(options: argparse.Namespace) -> tuple[Settings, Bundle | None]:
    if options.bundle is None:
        return read_settings(options.settings), None
    bundle = open_bundle(options.bundle)
    return bundle.settings, bundle


def _open_link(options: argparse.Namespace) -> Transport:
    return open_transport(
        options.link, options.baud, lambda data: holds_px4_heartbeat(data, options.system)
    )


def _check(options: argparse.Namespace) -> int:
    def show(finding: Finding) -> None:
        print("{:5} {:13} {}".format(*finding), flush=True)

    ready = False
    try:
        settings, bundle = _load(options)
        with controller_in_use(settings):
            build_controller(settings)
        if bundle:
            show(Finding("ok", "bundle", f"code and settings as passed on {bundle.backend}"))
        else:
            show(Finding("warn", "bundle", "none: these settings have passed no gate"))
        with contextlib.closing(_open_link(options)) as transport:
            link = Px4Link(transport, options.system, bool(settings.path.home_deg))
            watch = GroundWatch(link, parameters_to_read(bundle, settings.path.is_route))
            watch.watch(options.timeout)
        libraries = installed_versions(settings.controller.requires)
        findings = [
            *judge_libraries(libraries, bundle.libraries if bundle else {}),
            *judge_vehicle(watch, settings, bundle),
        ]
        for finding in findings:
            show(finding)
        ready = all(finding.level != "FAIL" for finding in findings)
    finally:
        print("READY" if ready else "NOT READY", flush=True)
    return 0 if ready else 1


def _fly(options: argparse.Namespace) -> int:
    settings, _ = _load(options)
    if settings.path.straying:
        _logger.warning("%s", settings.path.straying)
    with controller_in_use(settings), contextlib.ExitStack() as stack:
        mission = Mission(settings, take_off=options.takeoff)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda _number, _frame: mission.terminate())
        transport = _open_link(options)
        stack.callback(transport.close)
        log = _open_log(options.log, settings, mission.signals)
        if log:
            stack.callback(log.close)
        link = Px4Link(transport, options.system, bool(settings.path.home_deg))
        outcome = fly(mission, link, log, options.silence_timeout)
    _logger.info("ended: %s %s", outcome.value, mission.detail)
    return {Outcome.COMPLETED: 0, Outcome.LINK_LOST: 3}.get(outcome, 1)


def _open_log(path: Path, settings: Settings, signals: Signals) -> FlightLog | None:
    header = {
        "version": __version__,
        "code_digest": code_digest(),
        "settings_digest": settings_digest(settings),
        "settings": settings.to_dict(),
        "libraries": installed_versions(settings.controller.requires),
    }
    if path.is_dir():
        # A companion computer without a clock battery boots into the same second again.
        stamp = time.strftime("%Y%m%d-%H%M%S")
        path /= f"esc-{stamp}-{len(list(path.glob(f'esc-{stamp}-*'))) + 1}.csv"
    try:
        return FlightLog(path, header, signals)
    except (FileExistsError, FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise SettingError("--log", f"cannot create {path}: {error.strerror}") from None
    except OSError as error:
        _logger.warning("cannot create %s (%s); flying without a log", path, error.strerror)
        return None
