"""Flies runs on a Dask cluster, packed for workers that share no folder with us."""

from __future__ import annotations

import dataclasses
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esc_harness.backends.machine.processes import stall_timeout_s
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.pool import lost_run
from esc_harness.errors import InputError, SimulatorError
from esc_harness.extension_files import pack_own_metrics, unpack_own_metrics
from esc_harness.runs import store
from esc_harness.runs.fingerprint import harness_digest
from esc_harness.runs.result import RunResult
from esc_harness.scenario.controller import write_files
from esc_harness.scenario.run import Run
from esc_onboard.own_code import OwnCode
from esc_onboard.validation import SettingError

Client = Any
"""`distributed.Client`. Dask is an extra, and its calls are untyped."""

_CONNECT_TIMEOUT_S = 10.0
_POLL_S = 1.0
# Enough to keep every thread busy, and so few that finished traces cannot pile up on the workers.
_RUNS_PER_THREAD = 2


@contextmanager
def connected(address: str) -> Iterator[Client]:
    dask = _distributed()
    timeout_s = min(_CONNECT_TIMEOUT_S, stall_timeout_s())
    try:
        client = dask.Client(address, timeout=timeout_s)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}; write it as tcp://HOST:PORT") from None
    except OSError:
        problem = f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        raise SimulatorError(problem) from None
    with client:
        yield client


class Cluster:
    """The driver's `Workers` on Dask, which gives the runs of a worker that dies to another."""

    def __init__(self, client: Client, options: BackendOptions, out: Path) -> None:
        self._client, self._options, self._out = client, options, out
        self._flying: dict[Any, Run] = {}

    def width(self) -> int:
        return _RUNS_PER_THREAD * wait_for_threads(self._client)

    def give(self, run: Run) -> None:
        self._flying[self._client.submit(fly_packed, pack(run, self._options), pure=False)] = run

    def take(self) -> RunResult | None:
        with suppress(TimeoutError, _distributed().TimeoutError, CancelledError):
            _distributed().wait(list(self._flying), _POLL_S, return_when="FIRST_COMPLETED")
        for future, run in self._flying.items():
            if future.done() and (result := _collect(future, run, self._options, self._out)):
                del self._flying[future]
                future.release()
                return result
        return None

    def close(self) -> None:
        """Dask cannot stop a flight that has begun, and drops the others with the connection."""


def _collect(future: Any, run: Run, options: BackendOptions, out: Path) -> RunResult | None:
    """None if the worker died holding the reply, so that the run is in the air again."""
    try:
        reply = future.result(timeout=stall_timeout_s())
    except CancelledError:
        raise SimulatorError("the Dask scheduler dropped the work; see its log") from None
    except (TimeoutError, _distributed().TimeoutError):
        if future.status != "error":
            return None
        return lost_run(run, options, "the Dask worker timed out")
    except _distributed().KilledWorker:
        return lost_run(run, options, "every Dask worker that tried this run died")
    except Exception as error:  # whatever a worker raises, it is no verdict on the controller
        return lost_run(run, options, f"the Dask worker failed: {type(error).__name__}: {error}")
    return unpack(reply, run, out)


def wait_for_threads(client: Client) -> int:
    """How many flights the cluster can make at once. Workers may come and go."""
    deadline_s = time.monotonic() + stall_timeout_s()
    while True:
        try:
            if client.status != "running":
                raise ConnectionError
            threads: int = sum(client.nthreads().values())
        except (OSError, CancelledError):
            raise SimulatorError("the connection to the Dask scheduler was lost") from None
        if threads:
            return threads
        if time.monotonic() > deadline_s:
            raise SimulatorError(
                f"the Dask cluster has had no worker for {stall_timeout_s():g} s; "
                f"start some with `dask worker {client.scheduler.address} --nthreads 1`"
            )
        time.sleep(0.2)


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        problem = "--scheduler needs Dask; install it with: pip install 'dask[distributed]'"
        raise SimulatorError(problem) from None
    return distributed


@dataclass(frozen=True)
class PackedRun:
    run: Run
    options: BackendOptions
    harness_digest: str
    controller_digest: str
    controller_source: bytes | None
    """The user's controller, unless it is named as a module that workers must have installed."""
    own_metrics: bytes = b""
    controller_path: str = "controller.py"
    other_files: Mapping[str, bytes] = dataclasses.field(default_factory=dict)
    """Those that the controller imports or reads."""


@dataclass(frozen=True)
class PackedResult:
    result: RunResult
    files: dict[str, bytes]


def pack(run: Run, options: BackendOptions) -> PackedRun:
    controller = run.scenario.controller
    try:
        form, code = controller.form, controller.form.code()
        if not code or code.package:
            return PackedRun(
                run, options, harness_digest(), form.digest(), None, pack_own_metrics()
            )
        (path, source), *others = form.files_to_carry(controller).items()
        digests = harness_digest(), OwnCode(str(code.file)).digest
    except SettingError as error:
        raise InputError(f"{run.name} cannot be sent to a cluster: {error}") from None
    return PackedRun(run, options, *digests, source, pack_own_metrics(), path, dict(others))


def fly_packed(packed: PackedRun) -> PackedResult:
    """On the worker. Raises SimulatorError if it would fly other code than was asked for."""
    from esc_harness.runs.runner import fly_run

    if harness_digest() != packed.harness_digest:
        raise SimulatorError("it has another esc-harness; install this one there and restart it")
    unpack_own_metrics(packed.own_metrics)
    with tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch:
        run, out = _with_controller_in(Path(scratch), packed), Path(scratch, "results")
        if run.scenario.controller.form.digest() != packed.controller_digest:
            raise SimulatorError("its copy of your modules or program differs; install it again")
        result = fly_run(run, packed.options, out)
        files = [path for path in (out / result.folder).iterdir() if path.is_file()]
        return PackedResult(result, {path.name: path.read_bytes() for path in files})


def unpack(reply: PackedResult, run: Run, out: Path) -> RunResult:
    """Make the run's folder here, as if it had been flown here."""
    folder = store.make_run_folder(out, run.name)
    for name, content in reply.files.items():
        if name not in (store.RESULT_FILE, store.SCENARIO_FILE):
            (folder / Path(name).name).write_bytes(content)
    result = reply.result.model_copy(update={"folder": folder.name})
    if run.only_metrics is None:
        store.write_atomically(folder / store.SCENARIO_FILE, run.to_yaml())
        store.write_result(folder, result)
    return result


def _with_controller_in(folder: Path, packed: PackedRun) -> Run:
    """Not by `Run.changed`, as the scenario's other files are not on this machine."""
    if packed.controller_source is None:
        return packed.run
    folder, path = folder / "controller", packed.controller_path
    write_files({path: packed.controller_source, **packed.other_files}, folder)
    scenario = packed.run.scenario
    class_name = f"{folder / path}:{scenario.controller.form.name}"
    controller = dataclasses.replace(scenario.controller, class_name=class_name)
    scenario = scenario.model_copy(update={"controller": controller})
    return dataclasses.replace(packed.run, scenario=scenario)
