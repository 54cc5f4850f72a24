"""The figures that a controller publishes, such as a gradient, for the log and the report."""

from __future__ import annotations

import logging
import math
import re
from typing import Mapping

from esc_onboard.last_line import faults

_logger = logging.getLogger(__name__)

PREFIX = "signal_"
"""Of their columns, in the log and in a trace."""
MOST_SIGNALS = 16
NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")


class Signals:
    """Reads a controller's dictionary `signals`. A mistake there is noted, and ends no flight.

    The log needs its columns before the flight, so the names are those that it has once built.
    """

    def __init__(self, controller: object) -> None:
        self._controller = controller
        self.problems: list[str] = []
        self._names: list[str] = []
        self._seen = set(published := self._published())
        for name in published:
            if not (isinstance(name, str) and NAME.fullmatch(name)):
                self._note(name, "name it with up to 40 small letters, digits and _")
            elif len(self._names) == MOST_SIGNALS:
                self._note(name, f"only {MOST_SIGNALS} are recorded")
            else:
                self._names.append(name)
        self.columns = [PREFIX + name for name in self._names]
        self.values = [math.nan] * len(self._names)
        """As last read."""

    def read(self) -> None:
        if not (published := self._published()) and not self._names:
            return
        self.values = [self._number(name, published.get(name)) for name in self._names]
        for name in published.keys() - self._seen if len(self.problems) < MOST_SIGNALS else ():
            self._seen.add(name)
            self._note(name, "put it in `signals` when the class is built")

    def _published(self) -> dict[str, object]:
        try:
            published = getattr(self._controller, "signals", None)
            return (
                dict(published) if published is not None and isinstance(published, Mapping) else {}
            )
        except faults() as error:
            self._note("signals", f"reading it raised {type(error).__name__}")
            return {}

    def _number(self, name: str, value: object) -> float:
        try:
            return math.nan if value is None else float(value)  # type: ignore[arg-type]
        except faults():
            self._note(name, f"it is of type {type(value).__name__}; give one number")
            return math.nan

    def _note(self, name: object, why: str) -> None:
        if (
            text := f"the controller's signal {name!r} is not recorded: {why}"
        ) not in self.problems:
            self.problems.append(text)
            _logger.warning("%s", text)
