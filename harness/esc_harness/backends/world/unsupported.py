"""What a program asked of the embedded autopilot that only real PX4 could have done."""

from __future__ import annotations

from dataclasses import dataclass, field

_MOST_NAMED = 6


@dataclass
class Unsupported:
    """Each is in words, once, in the order first asked."""

    actions: dict[str, None] = field(default_factory=dict)
    """These might have changed the flight."""
    questions: dict[str, None] = field(default_factory=dict)
    """Messages and parameters that it was not told."""

    def note_action(self, words: str) -> None:
        self.actions[words] = None

    def note_question(self, words: str) -> None:
        self.questions[words] = None

    @property
    def sentence(self) -> str | None:
        if not (names := [*self.actions, *self.questions]):
            return None
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        return (
            f"the program asked for {', '.join(names[:_MOST_NAMED])}{more}, which the embedded "
            "autopilot does not support; use `--backend px4`"
        )
