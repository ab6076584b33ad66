"""Tables of numbers as editors, spreadsheets, MATLAB, NumPy and pandas save them."""

import csv
import re
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Row = tuple[int, list[str]]  # line number, cells

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_UNSIGNED}(?:[+-](?:{_UNSIGNED})?j)?|[+-]?(?:{_UNSIGNED})?j")
_SPACED_IMAGINARY = re.compile(rf"(?<=[\d.]) *([+-]) +(?={_UNSIGNED}\*?[ij])", re.IGNORECASE)
_PACKED_CHIPS = re.compile(r"[01]{3,}|[+-]{3,}")
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|null|none|", re.IGNORECASE)
_SHEET_ERROR = r"#(?:[a-z/0]+[!?]|n/a)"
_COMMENT = re.compile(rf"(?:^|\s)(?!{_SHEET_ERROR})(?:#|%|//|```).*", re.IGNORECASE)
_NOTES_HEADING = re.compile(r"(?:note|comment|remark|description)s?", re.IGNORECASE)
_MOST_HEADINGS = 20
_SEPARATORS = (";", "\t", ",", "|", None)  # None is any white space


@lru_cache(4096)
def parse_number(cell: str) -> complex | None:
    """The value of "-1", "0,5" or "1 - 2i"; None if the cell is not one number."""
    text = cell.strip().lower().replace("\u2212", "-").replace("\u2013", "-")
    # NumPy brackets complex numbers. A bracketed real one may be a spreadsheet's negative.
    text = re.sub(r"^\((.*[ij])\)$", r"\1", text)
    text = re.sub(r" ?([+-]) ?", r"\1", text).replace("+-", "-").replace(",", ".")
    text = re.sub(r"\*?[ij]$", "j", text)
    return complex(text) if _NUMBER.fullmatch(text) else None


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    lines = [_COMMENT.sub("", line) for line in text.splitlines()]
    numbered = list(enumerate(lines, 1))
    if any(re.match(r"\s*(\w+\s*=\s*)?\[", line) for line in lines):
        # In a matrix literal a semicolon or a closing bracket ends a row.
        numbered = [
            (number, re.sub(r"^\s*\w+\s*=|\[", "", row).strip(" ,"))
            for number, line in numbered
            for row in re.split(r"[;\]]", line)
        ]
    return [
        (number, _SPACED_IMAGINARY.sub(r"\1", line))
        for number, line in numbered
        if line.strip(' \t,;|"\x1a')
    ]


def _cells(line: str, separator: str | None) -> list[str]:
    line = line.rstrip(" \t,;|\x1a")
    if separator:
        pieces = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""])
    else:
        pieces = line.split()
    return [piece.strip().strip("\"'").strip() for piece in pieces]


def _split(lines: list[tuple[int, str]]) -> list[Row]:
    """Split on the separator that leaves the largest share of numbers in the last lines."""

    def share_of_numbers(separator: str | None, count: int) -> float:
        last = [line for _, line in lines[-count:]]
        if separator and not any(separator in line.rstrip(" \t,;|") for line in last):
            return 0
        rows = [_cells(line, separator)[-64:] for line in last]
        # The first cell may be a label, but on its own it proves nothing.
        cells = [cell for row in rows for cell in row[len(row) > 1 :]]
        return sum(parse_number(cell) is not None for cell in cells) / max(len(cells), 1)

    # The last line decides, since a short table's title may be among the last five.
    separator = max(_SEPARATORS, key=lambda s: (share_of_numbers(s, 1), share_of_numbers(s, 5)))
    return [(number, _cells(line, separator)) for number, line in lines]


def _counts_up(cells: list[str], fewest: int = 3) -> bool:
    """Whether these are row or column numbers, which no code or training sequence resembles."""
    return len(cells) >= fewest and any(
        all(parse_number(cell) == first + i for i, cell in enumerate(cells)) for first in (0, 1)
    )


def _is_heading(cells: list[str], width: int) -> bool:
    if _counts_up(cells) or _counts_up(cells[1:]):
        return True
    numbers = sum(
        parse_number(cell) is not None or bool(_MISSING.fullmatch(cell)) for cell in cells if cell
    )
    # A mistyped first row must be reported, not dropped as a heading.
    return 2 * numbers < len(cells) + (len(cells) != width) and not (numbers and "" in cells)


def _longest_run(cells: list[str]) -> range:
    """Where a row's longest run of numbers lies."""
    runs, start = [range(0)], 0
    for is_number, run in groupby(parse_number(cell) is not None for cell in cells):
        stop = start + len(list(run))
        runs += [range(start, stop)] * is_number
        start = stop
    return max(runs, key=len)


def _is_note(cells: list[str]) -> bool:
    """Words, and not a mistyped or missing number."""
    text = " ".join(cells).strip()
    numbers = sum(parse_number(cell) is not None for cell in cells)
    is_missing = any(
        re.fullmatch(f"(?i){_MISSING.pattern}|{_SHEET_ERROR}", c) for c in cells[:1] if c
    )
    return bool(re.search(r"[^\W\d]{2}", text)) and 2 * numbers <= len(cells) and not is_missing


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop a column that is headed "notes" or the like, and words that follow a row's numbers."""
    for index, (_, heading) in enumerate(rows[:_MOST_HEADINGS]):
        column = next((i for i, cell in enumerate(heading) if _NOTES_HEADING.fullmatch(cell)), None)
        if column is not None and len(heading) > 2 and abs(len(heading) - len(rows[-1][1])) <= 1:
            rows = rows[:index] + [(n, row[:column] + row[column + 1 :]) for n, row in rows[index:]]
            break
    numbers = max((_longest_run(cells) for _, cells in rows[-_MOST_HEADINGS:]), key=len)
    stop = numbers.stop

    def has_note(cells: list[str]) -> bool:
        return (
            len(cells) > stop and _is_note(cells[stop:]) and _longest_run(cells[:stop]) == numbers
        )

    if len(numbers) < 2:
        return rows  # A title such as "200 symbols" would pass for a row.
    return [(number, cells[:stop] if has_note(cells) else cells) for number, cells in rows]


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drop titles, header rows, first columns that are empty or name the rows, and row numbers."""
    width = len(rows[-1][1])
    first = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells, width)), None)
    if first is None:
        return []
    under_empty_corner = first > 0 and rows[first - 1][1][0] == ""
    rows = rows[first:]
    while all(len(cells) > 1 for _, cells in rows):
        column = [cells[0] for _, cells in rows]
        names = all(parse_number(cell) is None for cell in column) and (
            not any(column) or not any(_MISSING.fullmatch(cell) for cell in column)
        )
        # With only two rows, 0 and 1 could be bits, so the rest must be signs.
        numbered = _counts_up(column) or (
            first > 0
            and _counts_up(column, 2)
            and not any({"0", "2"} & set(cells[1:]) for _, cells in rows)
            and any("-1" in cells for _, cells in rows)
        )
        if not (names or numbered or under_empty_corner):
            break
        under_empty_corner = False
        rows = [(number, cells[1:]) for number, cells in rows]
    for index, column in enumerate(map(list, zip(*(cells for _, cells in rows)))):
        if index and _counts_up(column):
            return [(number, cells[:index] + cells[index + 1 :]) for number, cells in rows]
    return rows


def parse_table(text: str, source: object) -> NDArray[np.complex128]:
    """The (rows, columns) numbers in `text`. Errors name `source`, the line and the cell."""
    lines = _numbered_lines(text)
    if lines and _PACKED_CHIPS.fullmatch(lines[-1][1].strip()):
        lines = [(number, _unpacked(line.strip())) for number, line in lines]
    try:
        rows = _without_labels(_without_notes(_split(lines))) if lines else []
    except csv.Error as error:
        raise InputError(f"{source} is not a table: {error}") from None
    if not rows:
        raise InputError(f"{source} holds no table of numbers")
    # A table of symbols has few distinct cells, so this keeps a large one quick.
    values = {cell: parse_number(cell) for cell in {cell for _, cells in rows for cell in cells}}
    first_line, first_cells = rows[0]
    for number, cells in rows:
        for cell in cells:
            if values[cell] is None:
                raise InputError(f"{source}, line {number}: {cell[:40]!r} is not a number")
        if len(cells) != len(first_cells):
            raise InputError(
                f"{source}, line {number}: {len(cells)} values, "
                f"but line {first_line} has {len(first_cells)}"
            )
    return np.array([[values[cell] for cell in cells] for _, cells in rows], np.complex128)


def _unpacked(line: str) -> str:
    if not _PACKED_CHIPS.fullmatch(line):
        return line
    return " ".join({"+": "1", "-": "-1"}.get(chip, chip) for chip in line)
