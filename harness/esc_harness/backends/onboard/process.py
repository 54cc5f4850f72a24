"""`esc-onboard fly` as a separate process, held in lockstep through its MAVLink link."""

from __future__ import annotations

import os
import select
import signal
import sys
import time
from pathlib import Path

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.false_flag import with_false_flag
from esc_harness.backends.link.faults import LinkDirection, LinkQuality, carry_together
from esc_harness.backends.link.frames import FrameSplitter, MavlinkEncoder, message_id
from esc_harness.backends.link.ports import Port, SerialPort, UdpPort
from esc_harness.backends.link.tap import LinkTap
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.rig import OnboardRecord
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.guard.watch import GROUND_FACTOR, ControllerLost, Halt, HangWatch, hang_timeout_s
from esc_harness.physics.state import TICK_S
from esc_harness.trace import signal_columns
from esc_onboard.digest import LOADED_CODE_DIGEST, settings_digest
from esc_onboard.flight_log import read_flight_log
from esc_onboard.link import PHASE_NAME
from esc_onboard.mission import Phase, Status
from esc_onboard.settings_file import dump_settings

SETTINGS_FILE = "settings.json"
LOG_FILE = "onboard.csv"
RESTARTED_LOG_FILE = "onboard-restarted.csv"
_CLASS_FOLDER = "controller"
_POLL_S = 0.1
_LOG_DELAY_S = 1.5  # its log reaches the disk once a second


class OnboardProcess:
    """Each batch of telemetry ends with a PING. The process handles messages in order, so its
    answer means that it has dealt with the batch; it needs to know nothing of the simulation.
    """

    is_ready = True

    def __init__(
        self, state: FlightState, children: Children, folder: Path, python: Path | None
    ) -> None:
        scenario = state.scenario
        self.link = LinkQuality(state)
        self.sent = LinkTap()
        self.phase = Phase.WAIT
        self.port: Port = SerialPort() if scenario.link == "serial" else UdpPort()
        self._children = children
        self._log = folder / LOG_FILE
        self._down: LinkDirection[list[bytes]] = LinkDirection(self.link)
        self._up: LinkDirection[list[bytes]] = LinkDirection(self.link)
        self._encoder = MavlinkEncoder(254, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._ping = self._encoder.encode(mavlink.MAVLink_ping_message(0, 0, 0, 0))
        self._state = state
        self._hang_s = hang_timeout_s()
        self._killed = self._resumed = self._has_spoken = self._listening = False

        settings = scenario.settings
        if python:  # that is a vehicle's, which has only the files that the bundle brings
            settings = scenario.controller.form.carried(settings, folder, _CLASS_FOLDER)
        (folder / SETTINGS_FILE).write_text(dump_settings(settings))
        # An interpreter that was named must fly its own installed copy, whatever is on the path.
        command: list[str | Path] = [python, "-I"] if python else [sys.executable]
        command += ["-m", "esc_onboard", "fly", "--link", self.port.address]
        command += ["--settings", folder / SETTINGS_FILE, "--silence-timeout", "inf"]
        command += ["--takeoff"] if scenario.launch == "onboard" else []
        self._command = command
        self._start("onboard", self._log)

    def exchange(self, frames: list[bytes], time_s: float) -> list[bytes]:
        """Hand over the autopilot's frames, and return those that now reach the autopilot."""
        answers = []
        if not self._has_spoken:
            answers, self._has_spoken = self._read(time.monotonic()), True
        if self._state.flag_is_false:
            frames = [with_false_flag(frame, self._state) for frame in frames]
        arrived = carry_together(self._down, frames, time_s)
        if arrived and self._listening:
            self.port.write(b"".join(arrived) + self._ping, time_s)
            answers += self._answers()
            self.sent.listen(arrived, answers, time_s)
            self._state.commands_sent = self.sent.commands
        return carry_together(self._up, answers, time_s)

    def terminate(self) -> None:
        self._child.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        """Simulated time stands still while its log is written, so the trace has no gap."""
        self._stop()
        self.port.reset()
        self.phase, self._killed = Phase.DONE, True

    def restart(self) -> None:
        self._start("onboard-restarted", self._log.with_name(RESTARTED_LOG_FILE))

    def finish(self) -> OnboardRecord:
        self._stop()
        try:
            notes, columns, _ = read_flight_log(self._log)
            return OnboardRecord(
                {name: columns[name] for name in (*Status._fields, *signal_columns(columns))},
                notes["outcome"] if self.phase is Phase.DONE and not self._killed else None,
                notes.get("detail", ""),
                notes["code_digest"],
                notes["settings_digest"],
                self._resumed,
                warnings=notes.get("warnings", ()),
            )
        except (OSError, ValueError, KeyError) as error:
            raise self._child.failure(f"left no complete flight log ({error!r})") from error

    def close(self) -> None:
        self.port.close()

    def _start(self, name: str, log: Path) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._child = self._children.start(name, [*self._command, "--log", log], environment)
        self._splitter = FrameSplitter()
        self._has_spoken, self._listening = False, True

    def _stop(self) -> None:
        if self._listening:
            self._children.check()
            time.sleep(_LOG_DELAY_S)
        else:
            self._child.wait(self._children.stall_timeout_s)
        self._child.may_exit, self._listening = True, False
        self._child.kill()

    def _answers(self) -> list[bytes]:
        answers: list[bytes] = []
        since_s = time.monotonic()
        while self._listening:
            for frame in self._read(since_s):
                kind = message_id(frame)
                if kind == mavlink.MAVLINK_MSG_ID_PING and self._is_ours(frame):
                    return answers
                answers.append(frame)
                if kind == mavlink.MAVLINK_MSG_ID_NAMED_VALUE_INT:
                    self._note_phase(frame)
        return answers

    def _is_ours(self, ping: bytes) -> bool:
        """PX4 pings too. Only its pings carry a time, in the first eight bytes of the payload."""
        return not any(ping[10:18])

    def _note_phase(self, frame: bytes) -> None:
        message = self._encoder.decode(frame)
        if message.name == PHASE_NAME:
            phase = Phase(message.value)
            self._child.may_exit = phase is Phase.DONE
            self._listening = phase is not Phase.DONE
            if self._killed:
                self._resumed |= Phase.WAIT < phase < Phase.DONE
            else:
                self.phase = phase

    def _read(self, since_s: float) -> list[bytes]:
        if not select.select([self.port], [], [], _POLL_S)[0]:
            self._wait_long(since_s)
        return self._splitter.split(self.port.read())

    def _wait_long(self, since_s: float) -> None:
        """Until it answers. Raises ControllerLost if its controller is why it never will."""
        child, limit_s = self._child, self._hang_s * (1.0 if self._has_spoken else GROUND_FACTOR)
        with child.log.open("rb") as output:
            watch = HangWatch(child.pid, output, limit_s)
            while not select.select([self.port], [], [], _POLL_S)[0]:
                code = child.exit_code
                halt = watch.look() if code is None else Halt.of_death(code, output)
                if halt and halt.in_controller:
                    time_s = self._state.tick * TICK_S
                    raise ControllerLost(str(halt), *self._digests(), time_s)
                if halt:  # the time went elsewhere, so the controller starts afresh
                    watch = HangWatch(child.pid, output, limit_s)
                if code is not None or child.exit_code is None:  # else it has only just died
                    self._children.check_waiting(child, since_s, "answer on its link")

    def _digests(self) -> tuple[str, str]:
        """Those in its log or, if it did not get that far, those of what it was to fly."""
        try:
            notes = read_flight_log(self._log).notes
            return notes["code_digest"], notes["settings_digest"]
        except (OSError, ValueError, KeyError):
            return LOADED_CODE_DIGEST, settings_digest(self._state.scenario.settings)
