"""Metrics saved from earlier flights, and the judging of later ones against them."""

from __future__ import annotations

import itertools
import json
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pydantic import ValidationError, field_validator, model_validator

from esc_harness.catalogue import traits_of
from esc_harness.errors import InputError, SimulatorError
from esc_harness.metric import Traits
from esc_harness.runs import store
from esc_harness.runs.result import BASELINE_CHECK, RunResult
from esc_harness.scenario.loading import runs_in_file
from esc_harness.scenario.naming import case_name
from esc_harness.scenario.run import Run
from esc_harness.scoring.check import Check
from esc_harness.strict_model import StrictModel
from esc_onboard.digest import code_digest, settings_digest

FORMAT = 1
CHECK_NAME = BASELINE_CHECK
"""Of the check on a run that the baseline lacks; a metric's is `baseline.<metric>`."""

_Rows = dict[str, list[float | None]]
_REMAKE = "make one with `esc-harness baseline RESULTS`"
# A suite makes hundreds of comparisons, so each must be far less likely to fail by chance.
_FALSE_ALARM = 1e-4
# With fewer values Student's quantile is so large that nothing could ever fail.
_LEAST_DEGREES_OF_FREEDOM = 4


class Case(StrictModel):
    """One scenario's metrics, with a value for each seed."""

    seeds: list[int]
    metrics: _Rows

    @model_validator(mode="after")
    def _has_a_value_for_each_seed(self) -> Case:
        if not self.seeds or any(len(row) != len(self.seeds) for row in self.metrics.values()):
            raise ValueError("each metric needs one value for each seed")
        return self

    @field_validator("metrics")
    @classmethod
    def _by_todays_names(cls, rows: _Rows) -> _Rows:
        """Version 0.1.0 took the holds' plain difference for the dither's cost."""
        if "hold_cost_difference_pct" in rows:
            return rows
        renamed = {"perturbation_cost_pct": "hold_cost_difference_pct"}
        return {renamed.get(name, name): row for name, row in rows.items()}

    @classmethod
    def of(cls, results: Iterable[RunResult]) -> Case:
        flights = sorted(results, key=lambda result: result.seed)
        compared = [name for name in flights[0].metrics if flights[0].traits(name).worse]
        rows = {name: [flight.metrics.get(name) for flight in flights] for name in compared}
        return cls(
            seeds=[flight.seed for flight in flights],
            metrics={name: row for name, row in rows.items() if set(row) != {None}},
        )

    def compare(self, metric: str, result: RunResult) -> Check:
        row, new = self.metrics[metric], result.metrics.get(metric)
        traits = result.traits(metric)
        words, unit = traits.words, traits.unit
        values = [value for value in row if value is not None]
        seeds = f"{len(row)} seed{'s' * (len(row) != 1)}"

        def check(passed: bool, old: str) -> Check:
            now = "none" if new is None else f"{new:.4g}{unit}"
            message = f"{words} {now}, was {old} in the baseline"
            return Check(name=f"{CHECK_NAME}.{metric}", passed=passed, message=message)

        if len(values) < len(row):  # nothing is worse than never converging
            return check(True, f"none on {len(row) - len(values)} of {seeds}")
        sign, bound = (1, "most") if traits.worse == "higher" else (-1, "least")
        # Only the embedded backend flies a seed the same way twice.
        if result.backend == "embedded" and result.seed in self.seeds:
            old = values[self.seeds.index(result.seed)]
            limit = old + sign * spread(metric, values, result.own_metrics)
        else:
            old = statistics.median(values)
            signed = [sign * value for value in values]
            limit = sign * limit_for_another_flight(metric, signed, result.own_metrics)
        detail = f"{min(values):.4g} to {max(values):.4g} over {seeds}, so at {bound} {limit:.4g}"
        return check(new is not None and sign * new <= sign * limit, f"{old:.4g}{unit} ({detail})")


class Baseline(StrictModel):
    """Cases by backend, then by name. Backends differ too much to stand in for each other."""

    backends: dict[str, dict[str, Case]]
    _path: Path | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Baseline) and self.backends == other.backends

    @classmethod
    def read(cls, path: Path) -> Baseline:
        """Raises InputError."""
        try:
            data = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; {_REMAKE}") from None
        except json.JSONDecodeError as error:
            raise InputError(f"{path}:{error.lineno}:{error.colno}: {error.msg}") from None
        except (ValueError, RecursionError):
            data = None
        if not (isinstance(data, dict) and "format" in data and "backends" in data):
            raise InputError(f"{path}: not a baseline; {_REMAKE}")
        if (version := data.pop("format")) != FORMAT:
            raise InputError(f"{path}: format {version} needs a newer esc-harness")
        try:
            baseline = cls.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: {key}: {first['msg']}; restore it, or {_REMAKE}") from None
        baseline._path = path
        return baseline

    def write(self, path: Path) -> None:
        """Sorted, a metric a line, with no date or path: a diff shows only what moved."""
        text = json.dumps(self.model_dump(), indent=2, sort_keys=True, ensure_ascii=False)
        text = re.sub(r"\[\n([^]]*)\]", lambda row: f"[{' '.join(row[1].split())}]", text)
        store.write_atomically(path, f'{{\n  "format": {FORMAT},{text[1:]}\n')

    def updated_with(self, other: Baseline) -> Baseline:
        """The other's cases, and those of this one that it lacks."""
        merged = {name: self.backends.get(name, {}) | new for name, new in other.backends.items()}
        return Baseline(backends=self.backends | merged)

    def require_overlap(self, run_names: Iterable[str], backend: str) -> None:
        """Raise InputError if no run could be compared."""
        cases = self._cases(backend)
        if not any(case_name(name) in cases for name in run_names):
            raise InputError(
                "the baseline has none of these runs; fly them without it, "
                "then add them with `esc-harness baseline RESULTS --update`"
            )

    def judge(self, result: RunResult) -> RunResult:
        """The result with old beside new, failed if a metric got worse by more than its spread.

        Raises InputError if the baseline was saved from other backends only.
        """
        case = self._cases(result.backend).get(result.case)
        if result.verdict == "error":
            return result
        if case:
            stored = [name for name in result.metrics | case.metrics if name in case.metrics]
            checks = [case.compare(name, result) for name in stored if result.traits(name).worse]
        else:
            checks = [Check(name=CHECK_NAME, passed=True, message="not in the baseline")]
        verdict = result.verdict if all(check.passed for check in checks) else "fail"
        judged = {"checks": [*result.checks, *checks], "verdict": verdict}
        return result.model_copy(update=judged | {"baseline": self._path and str(self._path)})

    def _cases(self, backend: str) -> dict[str, Case]:
        if not self.backends.get(backend):
            saved = " and ".join(name for name, cases in self.backends.items() if cases) or "no"
            raise InputError(
                f"the baseline holds runs of the {saved} backend, not of {backend}; fly without "
                "it, then add these results with `esc-harness baseline RESULTS --update`"
            )
        return self.backends[backend]


def spread(metric: str, values: Sequence[float], own: Mapping[str, Traits] | None = None) -> float:
    """From the best seed to the worst."""
    return max(max(values) - min(values), traits_of(metric, own).least_spread)


def limit_for_another_flight(
    metric: str, values: Sequence[float], own: Mapping[str, Traits] | None = None
) -> float:
    """The most that the same controller gives in a flight that repeats none of these.

    A handful of seeds understates the spread, so this is at least Student's prediction bound.
    """
    from scipy.special import stdtrit  # slow to import, and a repeated flight does without it

    count, limit = len(values), max(values) + spread(metric, values, own)
    if count == 1:
        return limit
    quantile = float(stdtrit(max(count - 1, _LEAST_DEGREES_OF_FREEDOM), 1.0 - _FALSE_ALARM))
    reach = quantile * statistics.stdev(values) * math.sqrt(1.0 + 1.0 / count)
    return max(limit, statistics.fmean(values) + reach)


def read_finished_results(folder: Path) -> list[RunResult]:
    """Raises InputError unless every run was flown to a verdict on the controller."""
    results = store.read_results(folder)
    if not (results and json.loads((folder / store.RESULTS_FILE).read_bytes()).get("complete", 1)):
        raise InputError(f"{folder}: the runs did not all finish; fly them again")
    errors = [result.name for result in results if result.verdict == "error"]
    if errors:
        raise InputError(f"{folder}: the simulator failed on {', '.join(errors)}; fly them again")
    return results


def missing_runs(results: Sequence[RunResult], folder: Path, seed_count: int) -> list[Run]:
    """The runs that bring each case up to that many seeds, from its own `scenario.yaml`."""
    runs = []
    for (_, name), flights in _by_case(results).items():
        flown = {flight.seed for flight in flights}
        if len(flown) >= seed_count:
            continue
        run = next(runs_in_file(folder / flights[0].folder / store.SCENARIO_FILE))
        digests = (code_digest(), settings_digest(run.scenario.settings))
        if digests != (flights[0].onboard_digest, flights[0].settings_digest):
            raise InputError(
                f"{folder}: the code or settings changed since {name} was flown, so more seeds "
                "would measure another controller; fly it again, or give --seeds 1"
            )
        unused = (seed for seed in itertools.count(1) if seed not in flown)
        runs += [
            Run(run.changed({"seed": seed}).scenario).named(name, {"seed": seed})
            for seed in itertools.islice(unused, seed_count - len(flown))
        ]
    return runs


def baseline_of(results: Sequence[RunResult]) -> Baseline:
    """Raises SimulatorError if a flight has no verdict: a spread without it would be too small."""
    for result in results:
        if result.verdict == "error":
            raise SimulatorError(f"{result.name}: {result.error}")
    backends: dict[str, dict[str, Case]] = defaultdict(dict)
    for (backend, name), flights in _by_case(results).items():
        backends[backend][name] = Case.of(flights)
    return Baseline(backends=backends)


def _by_case(results: Iterable[RunResult]) -> dict[tuple[str, str], list[RunResult]]:
    cases = defaultdict(list)
    for result in results:
        cases[result.backend, result.case].append(result)
    return cases
