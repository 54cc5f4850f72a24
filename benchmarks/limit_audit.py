"""Does each shipped limit sit just outside what a correct controller does, seed after seed?

    python benchmarks/limit_audit.py [PATH...] [--seeds 20] [--first-seed 101] [--tag TAG]
                                     [--backend embedded] [--px4 DIR] [--out DIR] [-j N]

Prints each limit beside the least, the median and the most of its metric.
A limit is marked `loose` if the room beyond the worst seed is over three times the spread
and over five times the metric's least spread; limits on safety come from the site instead.
A scenario without `trials` that a seed fails is
marked `by chance`, and makes the exit code 1.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

from esc_harness import shipped
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.batch import Stage, fly_stages
from esc_harness.batches.pool import default_jobs
from esc_harness.catalogue import declared_metrics
from esc_harness.runs.lines import Line
from esc_harness.scenario.loading import load_runs

SUITES = [shipped.SCENARIOS / name for name in ("paper", "wind", "faults")]


def is_loose(name, limit, least, most):
    if declared_metrics()[name].safety:
        return False
    allowed = max(3 * (most - least), 5 * declared_metrics()[name].least_spread)
    rooms = [
        limit.max is not None and limit.max - most,
        limit.min is not None and least - limit.min,
    ]
    return allowed > 0 and max(rooms) > allowed


def print_case(scenario, flights):
    """Whether it fails by chance."""
    line, passed = Line(flights), sum(flight.verdict == "pass" for flight in flights)
    by_chance = passed < len(flights) and not scenario.trials
    asked = f", needs {scenario.trials.pass_rate}" if scenario.trials else ""
    print(f"{scenario.name}: {passed} of {len(flights)} pass{asked}{'  by chance' * by_chance}")
    for name, limit in scenario.expect.limits.items():
        values = (line.percentile(name, rank) for rank in (0, 50, 100))
        least, median, most = (math.nan if value is None else value for value in values)
        bounds = " to ".join(f"{end:g}" for end in (limit.min, limit.max) if end is not None)
        mark = "  loose" * is_loose(name, limit, least, most)
        print(f"  {name:30}{least:9.3g}{median:9.3g}{most:9.3g}   limit {bounds}{mark}")
    return by_chance


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=SUITES)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=101)
    parser.add_argument("--tag", help="Fly only the scenarios that have it, such as `gate`.")
    parser.add_argument("--backend", type=Backend, default=Backend.EMBEDDED)
    parser.add_argument("--px4", type=Path)
    parser.add_argument("--out", type=Path, help="Keep the results there.")
    parser.add_argument("-j", "--jobs", type=int, default=default_jobs())
    options = parser.parse_args()
    seeds = list(range(options.first_seed, options.first_seed + options.seeds))
    runs, cases = (
        [run for run in loaded if options.tag in (None, *run.scenario.tags)]
        for loaded in (load_runs(options.paths, {"sweep.seed": seeds}), load_runs(options.paths))
    )
    backend = BackendOptions(options.backend, px4=options.px4)
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        results = fly_stages([Stage(runs, backend, keep_passing_traces=False)], out, options.jobs)
    by_chance = [
        print_case(run.scenario, [result for result in results if result.case == run.case])
        for run in cases
    ]
    return any(by_chance)


if __name__ == "__main__":
    sys.exit(main())
