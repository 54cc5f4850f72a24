"""Text that fits a terminal of 100 columns, or a narrower one."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rich import box
from rich.console import Console, ConsoleOptions
from rich.measure import Measurement
from rich.table import Column, Table
from rich.text import Text

from esc_harness.runs.repeat import printable

WIDTH = 100
COLOURS = {"pass": "green", "fail": "red", "error": "yellow"}
# Commands and paths must survive being copied, and a program's or a traceback's lines their shape.
_VERBATIM = re.compile(r"\s*(repeat: |see |\| |File \")")
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|m/s|(?:s|m|kg|Wh|min)\b)")
_GLUE = "\0"  # no printable text has it


def plain_console(stderr: bool = False) -> Console:
    """Prints names as they are."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    console.width = min(console.width, WIDTH) if console.is_terminal else WIDTH
    return console


def say(console: Console, text: str, lead: str = "", style: str = "", hang: int = 2) -> None:
    """One paragraph after `lead`. Its later lines are indented by `hang` more than that."""
    text = printable(text)
    if not text.strip() or _VERBATIM.match(text):
        console.print(lead + text, style=style, soft_wrap=True)
        return
    indent = len(lead) + len(text) - len(text.lstrip()) + hang
    lines = textwrap.wrap(
        _BEFORE_A_UNIT.sub(_GLUE, text),
        console.width,
        initial_indent=lead,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    console.print("\n".join(lines).replace(_GLUE, " "), style=style, soft_wrap=True)


def remark(console: Console, text: str) -> None:
    """A warning or a notice. In a log it stays one line, for `grep` and for editors."""
    if console.is_terminal:
        say(console, text)
    else:
        console.print(printable(text), soft_wrap=True)


def say_rows(console: Console, rows: Iterable[tuple[str, str]]) -> None:
    """Each text beside its label, which is not repeated."""
    rows, last = list(rows), ""
    width = max((len(label) for label, _ in rows), default=0)
    for label, text in rows:
        is_item = text.startswith("- ")
        say(console, text, f"  {printable(label) * (label != last):{width}}  ", hang=2 * is_item)
        last = label


def table(first: str, *others: str) -> Table:
    """Names on the left, which fold if they must, and figures on the right."""
    figures = (Column(heading, justify="right", no_wrap=True) for heading in others)
    columns = Column(first, overflow="fold"), *figures
    return Table(
        *columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1)
    )


@dataclass(frozen=True)
class NameCell:
    """A name in a table. One that is too long breaks after a hyphen, and not inside a word."""

    name: str

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement(1, Text(printable(self.name)).cell_len)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        yield from map(Text, textwrap.wrap(printable(self.name), options.max_width))


def verdict_text(verdict: str) -> Text:
    return Text(verdict.upper(), style=f"bold {COLOURS[verdict]}")
