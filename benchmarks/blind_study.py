"""Do `explore` and the gate find faults that were written without sight of them?

    python benchmarks/blind_study.py explore    # faulty controllers, three minutes each at most
    python benchmarks/blind_study.py gate       # the same, by the gate's exploration
    python benchmarks/blind_study.py harmful    # edits of esc_onboard that must be NO-GO
    python benchmarks/blind_study.py flights    # the same, as if there were no bench
    python benchmarks/blind_study.py harmless   # edits that must be GO
    python benchmarks/blind_study.py correct    # correct code, which must show no defect

`-k TEXT` chooses by name, and `--faults DIR` gives another set than benchmarks/blind_faults.
"""

import argparse
import os
import runpy
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import detection
import mutants
import yaml

FAULTS = Path(__file__).with_name("blind_faults")
_HARMLESS_AT_ONCE = 10


def entries(options, name):
    listed = yaml.safe_load((options.faults / f"{name}.yaml").read_text(encoding="utf-8"))
    return [e for e in listed if not options.k or any(text in e["name"] for text in options.k)]


def scenario_of(entry, options):
    keys, own = dict(entry["plain"]), f"{options.faults.resolve()}/controllers.py:{entry['class']}"
    return keys | {"name": entry["name"], "controller": keys.get("controller", {}) | {"class": own}}


def by_explore(scenario, out, options):
    from esc_harness import explore

    return explore(scenario, out, minutes=3, most_defects=1, jobs=options.jobs)


def by_the_gate(scenario, out, options):
    """Only its exploration: the scenarios and the bench fly no class of the user's."""
    from esc_harness.preflight.exploring import explore_for_the_gate
    from esc_harness.preflight.plan import plan_gate

    (file := out / "field.yaml").write_text(yaml.safe_dump(scenario))
    plan = plan_gate([file], file, {}, {})
    return explore_for_the_gate(plan, [], None, out, options.jobs).found


def is_gone_without_the_bug(finding, entry, options):
    """A finding counts only if the class that the faulty one is built on passes it."""
    from esc_harness import run

    file = options.faults.resolve() / "controllers.py"
    parent = runpy.run_path(str(file))[entry["class"]].__base__.__name__
    own = {"controller.class": None if parent == "ExtremumSeeker" else f"{file}:{parent}"}
    if not (passed := run(finding, overrides=own, out=finding.parent / "parent").passed):
        print(f"    NOT COUNTED: {parent} fails it too")
    return passed


def measure_controllers(look, options):
    faulty, found_count = [e for e in entries(options, "faults") if not e.get("correct")], 0
    for entry in faulty:
        started_s = time.monotonic()
        with tempfile.TemporaryDirectory() as out:
            found = look(scenario_of(entry, options), Path(out), options)
            print(f"{entry['name']}: {found.headline} {time.monotonic() - started_s:.0f} s")
            files = (found.folder / finding.scenario for finding in found.findings)
            found_count += any(is_gone_without_the_bug(file, entry, options) for file in files)
        print(*found.explanation()[1:-1], sep="\n", flush=True)
    print(f"Found {found_count} of {len(faulty)}.")


def measure_correct(options):
    """The built-in methods on each shipped vehicle, and the correct controllers of the set."""
    from esc_harness import explore, shipped

    paper = shipped.PAPER_SUITE
    scenarios = [
        *sorted((shipped.SCENARIOS / "explore").glob("[a-z]*.yaml")),
        *(next(paper.glob(f"{number}-*.yaml")) for number in ("01", "07")),
        shipped.SCENARIOS / "wind" / "regression-gusty.yaml",
        *(scenario_of(e, options) for e in entries(options, "faults") if e.get("correct")),
    ]
    flights = defects = 0
    for number, scenario in enumerate(scenarios):
        with tempfile.TemporaryDirectory() as out:
            seed, count = {"seed": options.seed + number}, 2000 // len(scenarios)
            found = explore(scenario, out, overrides=seed, flights=count, limits=False)
        print(f"{found.name}: {found.headline}", *found.explanation(), sep="\n", flush=True)
        flights, defects = flights + found.flights, defects + len(found.findings)
    print(f"{defects} defects in {flights} flights.")


def plant(edits, folder):
    package = mutants.copy_package(folder)
    for edit in edits:
        for change in edit["changes"]:
            source = (file := package / change["file"]).read_text(encoding="utf-8")
            if source.count(change["old"]) != change.get("count", 1):
                raise ValueError(f"{edit['name']} no longer fits {change['file']}")
            file.write_text(source.replace(change["old"], change["new"]), encoding="utf-8")


def cause_of(edits, call):
    code, _, cause = detection.in_copy(partial(plant, edits), call)
    return (cause or f"error: exit code {code}") if code else ""


def measure(call, edits, options):
    """The edits that this part of the gate lets through."""
    with ThreadPoolExecutor(options.jobs) as pool:
        causes = pool.map(lambda edit: cause_of([edit], call), edits)
        passed = []
        for edit, cause in zip(edits, causes, strict=True):
            print(f"{edit['name']}: {cause[:250] or 'passed'}", flush=True)
            passed += [edit] * (not cause)
    print(f"{call} refused {len(edits) - len(passed)} of {len(edits)}.", flush=True)
    return passed


def measure_harmful(options):
    """The quickest part first. Each gets only what the ones before it let through."""
    left = entries(options, "harmful")
    for call in ("bench_alone()", "in_process()", "gate(bench=False)"):
        left = measure(call, left, options)


def measure_flights_alone(options):
    measure("in_process()", entries(options, "harmful"), options)


def measure_harmless(options):
    """Each meets the bench alone, and then the whole gate together with nine others."""
    edits = entries(options, "harmless")
    groups = [edits[n : n + _HARMLESS_AT_ONCE] for n in range(0, len(edits), _HARMLESS_AT_ONCE)]
    trials = [*(([edit], "bench_alone()") for edit in edits), *((g, "gate()") for g in groups)]
    with ThreadPoolExecutor(options.jobs) as pool:
        causes = pool.map(lambda trial: cause_of(*trial), trials)
        for (group, call), cause in zip(trials, causes, strict=True):
            print(f"{call} {', '.join(e['name'] for e in group)}: {cause or 'GO'}", flush=True)


def main():
    studies = {
        "explore": partial(measure_controllers, by_explore),
        "gate": partial(measure_controllers, by_the_gate),
        "harmful": measure_harmful,
        "flights": measure_flights_alone,
        "harmless": measure_harmless,
        "correct": measure_correct,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--faults", type=Path, default=FAULTS)
    parser.add_argument("-k", action="append")
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("-j", "--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    return studies[options.study](options)


if __name__ == "__main__":
    sys.exit(main())
