"""What a scenario may assert."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, model_validator
from pydantic_core import PydanticKnownError

from esc_harness.catalogue import BUILT_IN_METRICS, declared_metrics
from esc_harness.strict_model import StrictModel
from esc_onboard.safety import Outcome
from esc_onboard.validation import suggestion


class Limit(StrictModel):
    """Inclusive bounds. A metric that could not be measured fails either."""

    min: float | None = None
    """The lowest value that passes."""
    max: float | None = None
    """The highest value that passes."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Limit:
        if self.min is None and self.max is None:
            raise ValueError("this limit is empty; add 'max' or 'min'")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max', so nothing can pass; swap them")
        return self


ANY_SAFE_ENDING = "safe"
_ENDINGS: dict[str, Any] = {**{o.value: o for o in Outcome}, ANY_SAFE_ENDING: ANY_SAFE_ENDING}


def _ending(given: Any) -> Any:
    name = given.value if isinstance(given, Outcome) else str(given)
    if name not in _ENDINGS:
        raise ValueError(f"{given!r} is not a choice; {suggestion(name, list(_ENDINGS))}")
    return _ENDINGS[name]


# Left to itself, pydantic would complain once for each side of the union.
_AS_ONE_CHOICE = BeforeValidator(_ending)


def _declared(name: str) -> str:
    if name not in declared_metrics():
        raise PydanticKnownError("extra_forbidden")
    return name


class Expect(StrictModel):
    """What the flight must achieve. At least one thing must be asserted.

    Besides these keys, the name of any metric takes a limit with `min`, `max` or both. `null`
    removes an inherited limit.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[Annotated[str, AfterValidator(_declared)], Limit | None]

    outcome: Annotated[Outcome | Literal["safe"], _AS_ONE_CHOICE] = Outcome.COMPLETED
    """How the mission must end. This is always checked. `safe` accepts any of the other choices but
    `controller_fault`, and lets the mission end before its events."""
    final_mode: Literal["hold", "land", "descend", "return"] | None = None
    """The autopilot's last mode while armed and more than 0.5 m above the ground."""

    @property
    def limits(self) -> dict[str, Limit]:
        """By metric, in the order of their declarations."""
        return {name: limit for name, limit in self.__pydantic_extra__.items() if limit}

    def accepts(self, outcome: str) -> bool:
        """Whether a flight may end in this way."""
        if self.outcome == ANY_SAFE_ENDING:
            return outcome in _ENDINGS and outcome != Outcome.CONTROLLER_FAULT
        return outcome == self.outcome

    def __getattr__(self, name: str) -> Any:
        """A metric's limit, or None."""
        if not name.startswith("_") and (name in self.limits or name in declared_metrics()):
            return self.__pydantic_extra__.get(name)
        return super().__getattr__(name)  # type: ignore[misc]

    @model_validator(mode="before")
    @classmethod
    def _only_what_counts(cls, data: Any) -> Any:
        """A removed limit leaves no mark, and an unknown key is one mistake, whatever it holds."""
        if not isinstance(data, dict):
            return data
        metrics = declared_metrics()
        others = {n: data[n] if n in cls.model_fields else None for n in data if n not in metrics}
        return others | {name: data[name] for name in metrics if data.get(name) is not None}

    @model_validator(mode="after")
    def _asserts_something(self) -> Expect:
        if not (self.limits or self.final_mode or "outcome" in self.model_fields_set):
            raise ValueError(
                "nothing is asserted; add a limit, like convergence_time_s: {max: 150}"
            )
        return self


METRIC_NAMES = tuple(BUILT_IN_METRICS)
