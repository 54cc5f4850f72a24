"""The two ways in which a command fails without judging the controller."""

from __future__ import annotations


class InputError(Exception):
    """Bad input: exit code 2. Each problem says where, what and what to do."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SimulatorError(Exception):
    """The simulator or the machine failed: verdict `error`, exit code 3."""
