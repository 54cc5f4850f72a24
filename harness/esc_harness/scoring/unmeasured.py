"""Why a metric is null, for the flight of a program that is seen only from outside."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from esc_harness.catalogue import BUILT_IN, Catalogue
from esc_harness.metric import Metrics
from esc_harness.scenario.controller import HIDDEN, is_hidden_by_a_program
from esc_harness.scoring.check import Check
from esc_harness.trace import Trace
from esc_onboard.mission import Phase

_NO_HOLDS = "a program has holds only if it announces them"
_OF_THE_HOLDS = ("perturbation_cost_pct", "hold_cost_difference_pct")


def null_reasons(metrics: Metrics, trace: Trace, catalogue: Catalogue = BUILT_IN) -> dict[str, str]:
    declared = catalogue.metrics

    def reason(name: str) -> str:
        if is_hidden_by_a_program(name, catalogue):
            return HIDDEN
        if name in _OF_THE_HOLDS and not len(trace.during(Phase.HOLD_STEADY)):
            return _NO_HOLDS
        never = declared[name].null_is_never
        return "it never happened" if never else "too little was flown to measure it"

    return {name: reason(name) for name, value in metrics.items() if value is None}


def with_reasons(checks: Iterable[Check], reasons: Mapping[str, str]) -> Iterator[Check]:
    """The other reasons are plain from a check's own words."""
    for check in checks:
        if (reason := reasons.get(check.name)) in (HIDDEN, _NO_HOLDS):
            check = check.model_copy(update={"message": f"{check.message}; {reason}"})
        yield check
