"""Channel gains from a text table, as people, spreadsheets, NumPy, pandas and MATLAB write one."""

from __future__ import annotations

import csv
import itertools
import re
from typing import NamedTuple

import numpy as np

from latticesim.arrays import Floats
from latticesim.errors import InputError
from latticesim.scenario.values import counted, shown

_UNSIGNED = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE | re.ASCII)
_COMPLEX = re.compile(rf"\(?(?:[+-]?{_UNSIGNED} ?[+-] ?|[+-])?{_UNSIGNED}\*?[ij]\)?", re.IGNORECASE)
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?])"
_MISSING = re.compile(rf"[+-]?(?:nan|inf|infinity)|na|n/a|null|none|{_SPREADSHEET_ERROR}", re.I)
_COMMENT = re.compile(rf'(?:^\s*"|(?<!\w))(?!{_SPREADSHEET_ERROR})#.*|(?:^|\s)(?:%|//).*')
_GROUPED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INDEX_NAME = re.compile(r"|(?:base ?)?stations?|bs|k|index|id|row|no\.?|draws?|unnamed: 0", re.I)
_SAMPLE_LINES = 200


class _Row(NamedTuple):
    line: int
    block: int  # goes up at each blank line
    cells: list[str]


def parse_table(text: str, users: int | None, stations: int | None) -> Floats:
    """A (K, L) matrix, or (draws, K, L) where `stations` and `users` show that there are draws."""
    header, rows = _split_header(_rows(text))
    rows = _without_labels(header, _rectangular(header, rows))
    if not header:
        _refuse_numbered_header(rows, stations)
    return _arranged(_numbers(rows), rows, users, stations)


def _rows(text: str) -> list[_Row]:
    raw = text.split("\n")
    lines = [_COMMENT.sub("", line).rstrip("; ") for line in raw]
    separator = _separator(lines)
    rows, block = [], 0
    for index, line in enumerate(lines):
        try:
            cells = _cells(line, separator)
        except csv.Error:
            raise InputError(f"line {index + 1} is not a row of numbers") from None
        if any(cells):
            rows.append(_Row(index + 1, block, cells))
        else:
            block += 1
    if not rows:
        raise InputError("the file is empty")
    return rows


def _separator(lines: list[str]) -> str:
    """Judged from rows of numbers alone, since a title or a header may hold any punctuation."""
    with_digits = [line for line in lines[-_SAMPLE_LINES:] if re.search(r"\d", line)]
    numeric = [line for line in with_digits if not re.search(r"[^\W\d_eEdD]", line)]
    sample = re.sub(r'"[^"\n]*"', "0", "\n".join(numeric or with_digits[-1:]))
    for separator in ";|":
        if separator in sample:
            return separator
    if re.search(r"\d\.? +[+-]?\.?\d", sample):
        return " "
    if re.search(r"[^,\s] *\t+ *[^,\s]", sample):
        return "\t"
    return "," if "," in sample else " "


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _is_name(cell: str) -> bool:
    """Whether a cell is meant as text, and is not a gain gone wrong."""
    return not (re.match(r"[(\[+-]*[.,]?\d", cell) or _MISSING.fullmatch(cell))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(i) for i in range(first, first + len(cells))] for first in (0, 1))


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(map(_is_name, filled)):
        return True
    if _INDEX_NAME.fullmatch(cells[0]) and len(cells) > 1 and _counts_up(cells[1:]):
        return True
    # A title or names with numbers in them, cut up at spaces: "user 1  user 2".
    return _is_name(filled[0]) and sum(map(_is_name, filled)) >= max(2, len(filled) / 2)


def _split_header(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The last line of text above the numbers, and the rows from there on."""
    above = list(itertools.takewhile(lambda row: _is_header(row.cells), rows))
    if len(above) == len(rows):
        raise InputError(f"there is no row of numbers; line {rows[-1].line} is non-numeric text")
    return above[-1].cells if above else [], rows[len(above) :]


def _rectangular(header: list[str], rows: list[_Row]) -> list[_Row]:
    """`rows` at one width, less the empty columns that spreadsheets leave."""
    first = rows[0]
    expected = sum(map(bool, first.cells))
    used = [column for column, cell in enumerate(first.cells) if cell]
    for row in rows:
        filled = [column for column, cell in enumerate(row.cells) if cell]
        if filled == used:
            continue
        if all(_is_name(cell) for cell in row.cells):
            raise InputError(f"line {row.line} is text among the numbers; start a comment with #")
        if len(filled) == expected:
            raise InputError(f"line {first.line} or line {row.line} has an empty cell")
        raise InputError(
            f"the rows are ragged: line {row.line} has {counted(len(filled), 'value')}, "
            f"but line {first.line} has {expected}"
        )
    if len(header) == len(first.cells):
        for name, cell in zip(header, first.cells, strict=True):
            if name and not cell and sum(map(bool, header)) > 1:
                raise InputError(f"the column {shown(name)} is empty")
    return [row._replace(cells=[row.cells[column] for column in used]) for row in rows]


def _without_labels(header: list[str], rows: list[_Row]) -> list[_Row]:
    """`rows` less a first column that names or numbers them."""
    column, width = [row.cells[0] for row in rows], len(rows[0].cells)
    names = [name for name in header if name]
    unnamed = width > 2 and len(names) == width - 1  # as pandas and R head their row numbers
    indexed = len(names) == width and _INDEX_NAME.fullmatch(names[0]) is not None
    corner = len(header) == width == 2 and not header[0]
    if indexed and not all(map(_is_name, column)) and not _counts_up(column):
        raise InputError(f"the column {shown(names[0])} holds no gains; remove it")
    if width > 1 and all(map(_is_name, column)):
        return [row._replace(cells=row.cells[1:]) for row in rows]
    if width > 1 and (unnamed or indexed or corner) and _counts_up(column):
        return [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _refuse_numbered_header(rows: list[_Row], stations: int | None) -> None:
    """pandas heads its columns 0, 1, 2, which could as well be a station's gains."""
    first, rest = rows[0], rows[1:]
    if len(first.cells) < 2 or first.cells[0] != "0" or not _counts_up(first.cells) or not rest:
        return
    if len(rows) != stations and all(re.search("[.,e]", c) for row in rest for c in row.cells):
        raise InputError(
            f"line {first.line} is ambiguous: start it with # if it numbers the columns, "
            "or write 0.0 for its 0 if it holds gains"
        )


def _numbers(rows: list[_Row]) -> Floats:
    for row in rows:
        for cell in row.cells:
            if not _NUMBER.fullmatch(cell):
                raise InputError(f"line {row.line}: {shown(cell, 30)} {_fault(cell)}")
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    _refuse_unclear_commas(cells)
    gains = [float(cell.replace(",", ".").lower().replace("d", "e")) for _, cell in cells]
    return np.array(gains).reshape(len(rows), -1)


def _fault(cell: str) -> str:
    if _COMPLEX.fullmatch(cell):
        return "is complex, and the gains must be real"
    return "is not a finite number" if _MISSING.fullmatch(cell) else "is not a number"


def _refuse_unclear_commas(cells: list[tuple[int, str]]) -> None:
    commas = [(line, cell) for line, cell in cells if "," in cell]
    has_points = any("." in cell for _, cell in cells)
    if commas and (has_points or all(_GROUPED_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        line, cell = commas[0]
        doubt = "the file has decimal points too" if has_points else "it may group thousands"
        raise InputError(
            f"line {line}: the comma in {shown(cell, 30)} is ambiguous, as {doubt}; "
            "use decimal points throughout"
        )
    for line, cell in cells if not commas and not has_points else ():
        if re.fullmatch(r"0\d+|-0", cell):
            raise InputError(
                f"line {line}: {shown(cell, 30)} is ambiguous, as commas seem to mark both columns "
                "and decimals; use decimal points, or semicolons between columns"
            )


def _arranged(table: Floats, rows: list[_Row], users: int | None, stations: int | None) -> Floats:
    height, width = table.shape
    if stations is None:
        blocks = [len(list(run)) for _, run in itertools.groupby(row.block for row in rows)]
        if len(blocks) > 1 and min(blocks) == max(blocks) > 1:
            raise InputError(
                f"its {len(blocks)} blocks of rows are ambiguous: set stations = {blocks[0]} if "
                f"each is a draw, or stations = {height} if they are one matrix"
            )
        return table
    if users is not None and width == stations * users != users:
        return table.reshape(height, stations, users)
    if height > stations and height % stations == 0:
        return table.reshape(-1, stations, width)
    return table
