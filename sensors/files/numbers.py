"""Numbers as people write them. Only the likes of 1,234 depend on which decimal mark the file uses."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

import msgspec
import numpy as np

POINT, COMMA = ".", ","
VOTES = 25


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    return re.compile(rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {POINT: _pattern(POINT, COMMA), COMMA: _pattern(COMMA, POINT)}
_TO_PYTHON = {POINT: str.maketrans("", "", ", '’"), COMMA: str.maketrans(",", ".", ". '’")}
_ARRAY = msgspec.json.Decoder(list[float])
_PLAIN_COMMA = re.compile(r" *-?\d+(,\d+)? *", re.ASCII)


def _unsigned(cell: str) -> tuple[int, str]:
    """The sign, and the digits without what spreadsheets put around them."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = text.strip(" \t\r\n\u200b\u200e\ufeff'\"=").removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1]
    if text.startswith("-"):
        return -1, text[1:]
    return (-1, text[:-1]) if text.endswith("-") else (1, text.removeprefix("+"))


def is_number(cell: str) -> bool:
    digits = _unsigned(cell)[1]
    return any(pattern.fullmatch(digits) for pattern in _PATTERNS.values())


def parse_number(cell: str, mark: str) -> float:
    """NaN for a cell that is no number."""
    if mark == POINT:
        with contextlib.suppress(ValueError):
            return float(cell)
    elif _PLAIN_COMMA.fullmatch(cell):
        return float(cell.replace(",", "."))
    sign, digits = _unsigned(cell)
    for tried in (mark, COMMA if mark == POINT else POINT):
        if _PATTERNS[tried].fullmatch(digits):
            return sign * float(digits.translate(_TO_PYTHON[tried]))
    return math.nan


def parse_numbers(cells: Sequence[str], mark: str) -> np.ndarray:
    """NaN for each cell that is no finite number."""
    if mark == POINT:
        # A column of plain numbers is a JSON array, which msgspec reads several times faster than float() does.
        with contextlib.suppress(msgspec.DecodeError, UnicodeError):
            if len(plain := _ARRAY.decode(f"[{','.join(cells)}]")) == len(cells):
                return np.fromiter(plain, float, len(plain))
    known = {cell: parse_number(cell, mark) for cell in set(cells)}
    values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
    values[np.isinf(values)] = math.nan
    return values


def marks_that_fit(cell: str) -> list[str]:
    """None for a cell without a point or comma, one for 2,04 or 1,234.5, and both for 1,234."""
    if POINT not in cell and COMMA not in cell:
        return []
    digits = _unsigned(cell)[1]
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits)]


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the first cells that can be read in one way only."""
    fitting = map(marks_that_fit, dict.fromkeys(cells))
    shown = list(islice((marks[0] for marks in fitting if len(marks) == 1), VOTES))
    return max((POINT, COMMA), key=shown.count) if shown else None
