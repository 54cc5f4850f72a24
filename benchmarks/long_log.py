"""Time and peak memory of `analyze` and `calibrate` on hour-long logs of each format.

    python benchmarks/long_log.py [--minutes N]

The ULog is as heavy as PX4's high-rate profile: position at 125 Hz in rows of real width,
attitude at 250 Hz, and an IMU topic that is not needed. The .tlog is ten times as long, and holds
only messages that are read. `calibrate` refuses a flight without physics, so it gets a folder of
simulated ones. Exits with 1 if any peak passes 1 GB.
"""

from __future__ import annotations

import argparse
import dataclasses
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

LIMIT_MB = 1000
MAPPING = """
time: time_s
velocity: {columns: [v_north_mps, v_east_mps, v_down_mps], frame: ned}
position: {columns: [north_m, east_m, down_m], frame: ned}
attitude: {yaw: yaw_rad, unit: rad, frame: ned}
power: power_w
"""
COMMANDS = (
    "analyze flight.ulg",
    "analyze onboard.csv",
    "analyze station.tlog",
    "analyze sheet.csv --mapping mapping.yaml",
    "analyze flight.ulg onboard.csv",
    "calibrate day --mass-kg 1.5",
)


def write_logs(folder: Path, minutes: float) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import numpy as np

    from ideal_flight import SETTINGS, IdealFlight
    from logs import tlog_writer
    from simulated_logs import logged_topics
    from ulog_writer import write_ulog

    flight = IdealFlight(dataclasses.replace(SETTINGS, duration_s=60.0 * minutes))
    rows = flight.write_onboard_log(folder / "onboard.csv").read_text().splitlines(True)[1:-1]
    (folder / "sheet.csv").write_text("".join(rows).replace(",", ";").replace(".", ","))
    (folder / "mapping.yaml").write_text(MAPPING)

    with (folder / "station.tlog").open("wb") as file:
        for start_s in range(0, round(600 * minutes), 36):
            heard = tlog_writer.flight(uptime_s=start_s, station_s=1.7e9 + start_s)
            file.write(tlog_writer.tlog_bytes(heard))

    topics = flight.topics()
    topics["sensor_combined"] = {"time_s": flight.columns["time_s"]}
    for name, rate_hz, spare_floats in (
        ("vehicle_local_position", 125, 46),
        ("vehicle_attitude", 250, 7),
        ("sensor_combined", 250, 10),
    ):
        slow_s = topics[name]["time_s"]
        time_s = np.arange(slow_s[0], slow_s[-1], 1.0 / rate_hz)
        nearest = np.rint(np.interp(time_s, slow_s, np.arange(len(slow_s)))).astype(int)
        topics[name] = {field: values[nearest] for field, values in topics[name].items()}
        topics[name] |= {"time_s": time_s, "spare": np.zeros((len(time_s), spare_floats), "f4")}
    write_ulog(folder / "flight.ulg", topics)

    (folder / "day").mkdir()
    for number in range(max(round(minutes / 2.5), 1)):
        write_ulog(folder / "day" / f"{number:02}.ulg", logged_topics(number))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60.0)
    minutes, peaks_mb = parser.parse_args().minutes, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own: a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_logs, args=(folder, minutes))
        writer.start()
        writer.join()
        print(f"{'Command':44}{'Log MB':>8}{'CPU s':>8}{'Peak MB':>9}")
        for command in COMMANDS:
            words = [sys.executable, "-m", "esc_harness", *command.split()]
            child = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"`esc-harness {command}` failed")
            logs = [f for f in folder.rglob("*") if {f.name, f.parent.name} & set(words)]
            size_mb = sum(log.stat().st_size for log in logs) / 1e6
            peaks_mb.append(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
            cpu_s = usage.ru_utime + usage.ru_stime
            print(f"{command:44}{size_mb:8.0f}{cpu_s:8.1f}{peaks_mb[-1]:9.0f}", flush=True)
    return int(max(peaks_mb) > LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
