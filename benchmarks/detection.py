"""Does the gate refuse faulty onboard code, and pass the correct code?

    python benchmarks/detection.py mutants [--count 150] [--seed 2] [--keep FILE] [-j N]
    python benchmarks/detection.py planted [-j N]
    python benchmarks/detection.py correct [--count 300] [--seed 700] [--wire] [-j N]

Each copy of the code meets `preflight --backend embedded`, as a wheel and over MAVLink, until the
first run or case that does not pass. `mutants` leaves out the gate's exploration.
`correct` makes the gate's other flights in process, which is several times as fast, unless
`--wire` asks for the whole gate.
"""

import argparse
import dataclasses
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import mutants
import planted_faults
import yaml

SURVIVORS = Path(__file__).with_name("survivors.yaml")
# No flight runs these: they are `esc-onboard check`, and the refusal of bad files.
GROUND_ONLY = ("readiness.py", "ground_watch.py", "px4_version.py", "finding.py")
GROUND_ONLY += ("bundle.py", "validation.py", "settings_file.py")
_MOST_S = 1200


class FirstRefusal:
    """An observer of the gate that ends the process at the first verdict that means NO-GO."""

    def __init__(self):
        self.results = []

    def notice(self, message):
        pass

    def flying(self, run, time_s, phase):
        pass

    def finished(self, result):
        from esc_harness.runs.cases import verdicts_of

        self.results.append(result)
        case = [r for r in self.results if r.case == result.case]
        if (not result.trial or result.trial.last) and set(verdicts_of(case)) != {"pass"}:
            cause = (result.error or result.failures[0]).strip().splitlines()
            sys.exit(f"{result.verdict} in {result.name}: {cause[-1]}")


def gate(only=None, seed=None, bench=True, observer=None, explores=True):
    """Runs in a process whose `esc_onboard` is the copy under test, the harness's side too."""
    from esc_harness.backends.options import BackendOptions
    from esc_harness.preflight.gate import run_gate
    from esc_harness.preflight.plan import plan_gate

    plan = plan_gate([], None, {} if seed is None else {"seed": seed}, {})
    plan = dataclasses.replace(plan, bench=bench, explored=plan.explored * explores)
    if only is not None:
        parts, cases = ("runs", "forecasts", "code_trials"), {plan.field.case, *only}
        kept = {part: [run for run in getattr(plan, part) if run.case in cases] for part in parts}
        endings = [run for run in plan.endings if run.case in cases]
        plan = dataclasses.replace(plan, endings=endings, **kept)
    with tempfile.TemporaryDirectory() as out:
        decision = run_gate(plan, BackendOptions(), Path(out), 1, observer or FirstRefusal())
    if decision.bench and decision.bench.failure:
        sys.exit(f"bench: {decision.bench.failure.splitlines()[0].strip('_ ')}")
    if decision.explored:
        refuse_a_defect(decision.explored.found)
    if decision.exit_code:
        sys.exit(f"error: {decision.doubts}")


def refuse_a_defect(found):
    for finding in found.findings:
        sys.exit(
            f"fail in the exploration: {finding.message}; {' '.join(finding.keys.split()[4:])}"
        )
    for problem in found.errors:
        sys.exit(f"error in the exploration: {problem.strip().splitlines()[-1]}")


def bench_alone():
    import esc_onboard
    from esc_harness.preflight.package import run_bench

    with tempfile.TemporaryDirectory() as scratch:
        if failure := run_bench(Path(esc_onboard.__file__).parents[1], Path(scratch)).failure:
            sys.exit(f"bench: {failure.splitlines()[0].strip('_ ')}")


def in_process():
    """The gate's flights with no wheel, no search for the wind and next to no MAVLink."""
    from esc_harness.backends.options import BackendOptions
    from esc_harness.batches.batch import Stage, fly_stages
    from esc_harness.preflight.exploring import explore_for_the_gate
    from esc_harness.preflight.plan import plan_gate

    plan = plan_gate([], None, {}, {})
    with tempfile.TemporaryDirectory() as out:
        runs = [*plan.runs, *plan.code_trials]
        results = fly_stages([Stage(runs, BackendOptions())], Path(out), 1, FirstRefusal())
        twice = dataclasses.replace(plan, forecasts=[*plan.forecasts] * 2)  # a sweep gets no search
        refuse_a_defect(explore_for_the_gate(twice, results, None, Path(out), 1).found)


def note_reach(record):
    """Prints the numbers of the mutants that each case came to."""
    reached, record = {}, Path(record)

    class Reader(FirstRefusal):
        def finished(self, result):
            numbers = map(int, record.read_text().split()) if record.exists() else ()
            reached.setdefault(result.case, []).extend(numbers)
            record.unlink(missing_ok=True)
            super().finished(result)

    gate(bench=False, observer=Reader(), explores=False)
    print(json.dumps(reached))


def in_copy(plant, call):
    """The exit code, the output and the last line of errors of a call in a changed package."""
    with tempfile.TemporaryDirectory() as folder:
        plant(Path(folder))
        path = os.pathsep.join([folder, str(Path(__file__).parent), *sys.path])
        settings = {"PYTHONPATH": path, "ESC_HARNESS_STALL_TIMEOUT_S": "30", "TMPDIR": folder}
        command = [sys.executable, "-c", f"import detection; detection.{call}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | settings, cwd=folder, **pipes) as child:
            try:
                output, errors = child.communicate(timeout=_MOST_S)
            except subprocess.TimeoutExpired:
                child.kill()
                return 1, "", "error: it never ended"
        return child.returncode, output, (errors.strip().splitlines() or [""])[-1]


def refusal(plant, **arguments):
    """Why the gate says NO-GO to this copy, or nothing for GO."""
    code, _, cause = in_copy(plant, f"gate(**{arguments!r})")
    return (cause or f"error: exit code {code}") if code else ""


def measure_mutants(options, pool):
    sample = mutants.draw(options.count or 150, options.seed or 2)
    kept = json.loads(options.keep.read_text()) if options.keep and options.keep.exists() else {}
    if waiting := [mutant for mutant in sample if mutant.name not in kept]:
        # A flight that never comes to the changed line is the correct code's, and is not repeated.
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder, "reached")
            probes = partial(mutants.plant_probes, waiting, record=record)
            code, output, cause = in_copy(probes, f"note_reach({str(record)!r})")
        if code:
            sys.exit(f"the gate refuses the correct code: {cause}")
        reached = json.loads(output)

        def fly(number):
            cases = [case for case, numbers in reached.items() if number in numbers]
            return refusal(waiting[number].plant, only=cases, explores=False)

        for mutant, cause in zip(waiting, pool.map(fly, range(len(waiting))), strict=True):
            kept[mutant.name] = cause
            print(f"{mutant.name}\n    line {mutant.line}: {cause[:150] or 'GO'}", flush=True)
            if options.keep:
                options.keep.write_text(json.dumps(kept, indent=1))
    print(f"A sample of {len(sample)} from {len(mutants.all_mutants())} mutants.")
    in_flight = [mutant for mutant in sample if not mutant.file.endswith(GROUND_ONLY)]
    print_rate("Code that flies", [(mutant.name, kept[mutant.name]) for mutant in in_flight])
    print_rate("The whole package", [(mutant.name, kept[mutant.name]) for mutant in sample])


def print_rate(title, causes):
    """A survivor that survivors.yaml does not call harmless counts as harmful."""
    harmless = yaml.safe_load(SURVIVORS.read_text(encoding="utf-8"))["harmless"]
    refused = sum(bool(cause) for _, cause in causes)
    bench, flight = (sum(c.startswith(w) for _, c in causes) for w in ("bench:", "fail in"))
    excused = sum(not cause and name in harmless for name, cause in causes)
    print(
        f"{title}: of {len(causes)}, {refused} got NO-GO ({bench} on the bench, {flight} by a "
        f"failed flight, the rest by an error), and {excused} of the others are harmless. "
        f"That is {refused / (len(causes) - excused):.0%} of the harmful ones."
    )


def measure_planted(options, pool):
    faults = planted_faults.FAULTS
    causes, plants = [], [partial(planted_faults.plant, fault) for fault in faults]
    for name, cause in zip(faults, pool.map(partial(refusal, bench=False), plants), strict=True):
        causes.append(cause)
        print(f"{name:42} {cause or 'GO'}", flush=True)
    print(f"The flights alone refused {sum(map(bool, causes))} of {len(faults)} planted faults.")
    return not all(causes)


def refusal_in_process(seed):
    """Every failure among the flights of one gate, or nothing for GO."""
    from esc_harness.backends.options import BackendOptions
    from esc_harness.batches.batch import Stage, fly_stages
    from esc_harness.preflight.plan import plan_gate
    from esc_harness.runs.cases import verdicts_of

    plan = plan_gate([], None, {"seed": seed}, {})
    with tempfile.TemporaryDirectory() as out:
        runs = [*plan.runs, *plan.forecasts, *plan.code_trials]
        results = fly_stages([Stage(runs, BackendOptions())], Path(out))
    cases = ([result for result in results if result.case == run.case] for run in runs)
    lasts = [case[-1] for case in cases if set(verdicts_of(case)) != {"pass"}]
    return "; ".join(f"{r.verdict} in {r.name}: {r.error or r.failures}" for r in lasts)


def measure_correct(options, pool):
    from scipy.stats import beta

    # Far enough apart that no two gates share a flight of their forecasts.
    seeds = [1000 * n + (options.seed or 700) for n in range(options.count or 300)]
    refused = 0
    with ProcessPoolExecutor(options.jobs) as processes:
        if options.wire:
            causes = pool.map(lambda seed: refusal(mutants.copy_package, seed=seed), seeds)
        else:
            causes = processes.map(refusal_in_process, seeds)
        for seed, cause in zip(seeds, causes, strict=True):
            refused += bool(cause)
            print(f"seed {seed}: {cause or 'GO'}", flush=True)
    bound = beta.ppf(0.95, refused + 1, len(seeds) - refused) if refused < len(seeds) else 1.0
    print(
        f"The gate refused the correct code {refused} times in {len(seeds)}. "
        f"With 95 % confidence, its rate is under {bound:.2%}."
    )
    return refused > 0.01 * len(seeds)


def main():
    studies = {"mutants": measure_mutants, "planted": measure_planted, "correct": measure_correct}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--count", type=int)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--keep", type=Path, help="Keep the verdicts there, and resume from them.")
    parser.add_argument("--wire", action="store_true")
    parser.add_argument("-j", "--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ThreadPoolExecutor(options.jobs) as pool:
        return studies[options.study](options, pool)


if __name__ == "__main__":
    sys.exit(main())
