"""Named columns of text from a CSV file, as loggers and spreadsheets write it."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from esc_harness.errors import InputError
from esc_harness.logs.content import CSV_LIMIT, content_bytes, open_start
from esc_onboard.validation import suggestion

_SEPARATORS = ",;\t| "
_HEADER_WITHIN_LINES = 200
_SNIFFED_BYTES = 1 << 16
# Memory goes by the cells that are kept, and short lines put many into few bytes.
_MOST_LINES = 4_000_000


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    cells: dict[str, list[str]]
    lines: list[int]
    """The line of the file that each row is on."""
    torn: bool
    """Whether a last line, cut short, was left out."""

    def drop(self, row: int) -> None:
        del self.lines[row]
        for column in self.cells.values():
            del column[row]

    def refuse(self, name: str, row: int, problem: str) -> InputError:
        cell = self.cells[name][row]
        return InputError(f"{self.path}:{self.lines[row]}: '{cell:.40}' in '{name}' {problem}")


def read_table(path: Path, names: Sequence[str], encoding: str | None = None) -> Table:
    """The header is the first line that holds every name, with whichever separator."""
    encoding = encoding or _encoding(path)
    with _open(path, encoding) as file:
        count = sum(text.count("\n") for text in iter(lambda: file.read(_SNIFFED_BYTES), ""))
    if count > _MOST_LINES:
        raise InputError(
            f"{path}: holds {count:,} lines, and CSV is read up to {_MOST_LINES:,}; "
            f"{CSV_LIMIT.remedy}"
        )
    with _open(path, encoding) as file:
        top = list(itertools.islice(file, _HEADER_WITHIN_LINES))
        above, separator, header = _find_header(path, top, names)
        lines = itertools.chain(top[above + 1 :], file)
        try:
            rows = _rows(lines, separator, above + 1, header)
            return _collect(path, separator, header, names, rows)
        except csv.Error as error:
            raise InputError(f"{path}: not CSV ({error}); look for a stray quote") from None


def read_header(path: Path, names: Sequence[str]) -> list[str]:
    """Every column's name, from the first line that holds these."""
    with _open(path, _encoding(path)) as file:
        return _find_header(path, list(itertools.islice(file, _HEADER_WITHIN_LINES)), names)[2]


def _open(path: Path, encoding: str) -> TextIO:
    length = content_bytes(path, CSV_LIMIT)
    # In UTF-16 the last character ends in a zero of its own.
    length += -length % (len("aa".encode(encoding)) - len("a".encode(encoding)))
    return io.TextIOWrapper(open_start(path, length), encoding, errors="replace")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # a wrong choice cannot change a digit, only hide a column's name
    return "utf-8-sig"


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).lstrip("#\ufeff").split()).casefold()


def _reader(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    trimmed = (line.strip() for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, skipinitialspace=True)


def _find_header(path: Path, top: list[str], names: Sequence[str]) -> tuple[int, str, list[str]]:
    most, best, best_line = 0, [""], 0
    for index, line in enumerate(top):
        for separator in _SEPARATORS:
            text = line[:_SNIFFED_BYTES].replace("\0", "").lstrip("# ")
            header = [cell.strip() for cell in next(_reader(iter([text]), separator), [])]
            found = sum(_key(name) in map(_key, header) for name in names)
            if found == len(names):
                return index, separator, header
            if found > most or (index == most == 0 and len(header) > len(best)):
                most, best, best_line = found, header, index
    known = [cell for cell in best if cell and cell.isprintable()]
    if len(known) < 2:
        raise InputError(f"{path}: not a log that is read, nor CSV with a line of column names")
    raise InputError(
        *(
            f"{path}:{best_line + 1}: no column '{name}'; {suggestion(name, known)}"
            for name in names
            if _key(name) not in map(_key, best)
        )
    )


def _rows(
    lines: Iterator[str], separator: str, above: int, header: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line, without empty rows, comments and repeats of the header."""
    uncommented = ("" if line.startswith(("# ", '"# ', "##")) else line for line in lines)
    for number, row in enumerate(_reader(uncommented, separator), above + 1):
        if "".join(row).strip(" \t\0\x1a") and row != header:
            yield number, row


def _collect(
    path: Path,
    separator: str,
    header: list[str],
    names: Sequence[str],
    rows: Iterator[tuple[int, list[str]]],
) -> Table:
    first = list(itertools.islice(rows, _HEADER_WITHIN_LINES))
    # R writes row names with no heading at all, so every row is a cell longer than the header.
    longer = [row for _, row in first if len(row) == len(header) + 1]
    if len(longer) >= max(len(first) - 1, 1) and any(row[-1].strip() for row in longer):
        header = ["", *header]
    places = {name: _place(path, header, name) for name in names}
    cells: dict[str, list[str]] = {name: [] for name in names}
    lines: list[int] = []
    width = before = len(header)
    for line, row in itertools.chain(first, rows):
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}:{line}: {len(row)} cells under {len(header)} column names; "
                "quote decimal commas, or save the file with another separator"
            )
        before, width = width, len(row)
        lines.append(line)
        for name, place in places.items():
            cells[name].append(row[place].strip() if place < width else "")
    torn = width < min(before, len(header))
    table = Table(path, separator, cells, lines, torn)
    if torn:
        table.drop(-1)
    return table


def _place(path: Path, header: list[str], name: str) -> int:
    places = [i for i, cell in enumerate(header) if cell == name]
    places = places or [i for i, cell in enumerate(header) if _key(cell) == _key(name)]
    if len(places) > 1:
        raise InputError(f"{path}: {len(places)} columns are named '{name}'; rename all but one")
    return places[0]
