"""How do programs fare on the embedded autopilot, beside real PX4?

    python benchmarks/programs.py speed [--px4 FOLDER] [--repeats 3]
    python benchmarks/programs.py crowd [--flights 8]
    python benchmarks/programs.py examples MAVSDK-Python/examples --python PYTHON [--px4 FOLDER]

`speed` flies the MAVSDK example on the autopilot's clock, on each backend in turn, and gives the
ratio of their times from start to verdict. `crowd` flies it on the wall clock, with the default
number of flights at once.

`examples` flies MAVSDK-Python's own offboard examples, unchanged, on both backends: once for as
long as each stays up, and once to its own end. They are written for MAVSDK 3, so PYTHON is an
interpreter that has that and anyio. They listen on every interface; to keep them on loopback, run
this under `unshare -n`, after `ip link set lo up`.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import esc_harness as esc

EXAMPLE = Path(__file__).parents[1] / "examples/mavsdk_seeker.yaml"
ON_THE_WALL_CLOCK = {"controller.clock": "wall", "controller.command.6": "wall"}
# For each example: seconds from Offboard to seeking, and of seeking, before it begins to come down.
STAYS_UP_S = {
    "offboard_attitude.py": (3, 4),
    "offboard_position_ned.py": (8, 25),
    "offboard_position_velocity_ned.py": (8, 20),
    "offboard_velocity_body.py": (8, 45),
    "offboard_velocity_ned.py": (6, 15),
    "offboard_from_csv/offboard_from_csv.py": (15, 100),
}
TO_ITS_END_S = 200
FIGURES = ("max_distance_m", "max_speed_mps", "max_tilt_deg")


def fly(scenario, backend, px4=None, **arguments):
    """The results, and the most height of each flight."""
    with tempfile.TemporaryDirectory() as out:
        px4 = px4 if backend == "px4" else None
        results = esc.run(scenario, backend=backend, px4=px4, out=out, **arguments)
        return [(r, r.trace["height_m"].max() if r.outcome else float("nan")) for r in results]


def speed(given):
    fly(EXAMPLE, "embedded", overrides={"duration_s": 1})  # so that nothing is left to compile
    fly(EXAMPLE, "px4", given.px4, overrides={"duration_s": 1})
    ratios = []
    for _ in range(given.repeats):
        times_s = {}
        for backend in ("embedded", "px4"):
            ((result, _),) = fly(EXAMPLE, backend, given.px4, jobs=1)
            times_s[backend] = result.wall_time_s
            converged_s = result.metrics.get("convergence_time_s")
            print(
                f"{backend:9}{result.verdict:6}{result.sim_time_s:6.0f} s flown in "
                f"{result.wall_time_s:5.1f} s; converged at {converged_s} s"
            )
        ratios.append(times_s["px4"] / times_s["embedded"])
    each = ", ".join(f"{ratio:.1f}" for ratio in ratios)
    print(f"embedded is {statistics.median(ratios):.1f} times as fast, the median of {each}")


def crowd(given):
    scenario = {"extends": str(EXAMPLE), "sweep": {"seed": list(range(1, given.flights + 1))}}
    started_s = time.monotonic()
    flown = [result for result, _ in fly(scenario, "embedded", overrides=ON_THE_WALL_CLOCK)]
    for result in flown:
        print(
            f"{result.name:28}{result.verdict:6}{result.wall_time_s:6.0f} s  {result.error or ''}"
        )
    errors = sum(result.verdict == "error" for result in flown)
    print(f"{len(flown)} flights in {time.monotonic() - started_s:.0f} s, with {errors} errors")


def scenario_of(file, python, delay_s, duration_s):
    outcome = "left_offboard" if duration_s == TO_ITS_END_S else "completed"
    return {
        "name": file.stem,
        "objective": "range",
        "start": {"speed_mps": 5, "sideslip_deg": 0},
        "controller": {
            "command": [str(python), file.name],
            "folder": str(file.parent),
            "port": 14540,
            "seek_delay_s": delay_s,
        },
        "duration_s": duration_s,
        "expect": {"outcome": outcome},
    }


def examples(given):
    print(f"{'':56}{'ends in':>10}{'height m':>10}", *FIGURES)
    for name in given.only or STAYS_UP_S:
        delay_s, up_s = STAYS_UP_S[name]
        for duration_s in (up_s, TO_ITS_END_S):
            file, python = given.folder.absolute() / name, given.python.absolute()
            print(name, "to its end" if duration_s == TO_ITS_END_S else f"for {up_s} s")
            for backend in given.backends:
                scenario = scenario_of(file, python, delay_s, duration_s)
                ((result, height_m),) = fly(scenario, backend, given.px4)
                broken = ",".join(sorted({c.name for c in result.checks if not c.passed}))
                figures = "".join(f"{result.metrics.get(name) or 0:14.1f}" for name in FIGURES)
                print(
                    f"  {backend:9}{result.verdict:6}{result.outcome or '':17}{broken:22}"
                    f"{result.metrics.get('final_mode') or '':>10}{height_m:10.1f}{figures}",
                    *filter(None, [result.error]),
                    flush=True,
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    of = {study: commands.add_parser(study.__name__) for study in (speed, crowd, examples)}
    for study, command in of.items():
        command.set_defaults(study=study)
    for study in (speed, examples):
        of[study].add_argument("--px4", type=Path, help="its binary, build folder or source tree")
    of[speed].add_argument("--repeats", type=int, default=3)
    of[crowd].add_argument("--flights", type=int, default=8)
    of[examples].add_argument("folder", type=Path)
    of[examples].add_argument("--python", type=Path, required=True)
    of[examples].add_argument("--only", nargs="+", choices=STAYS_UP_S)
    of[examples].add_argument("--backends", nargs="+", default=["embedded", "px4"])
    given = parser.parse_args()
    given.study(given)


if __name__ == "__main__":
    main()
