"""What one cell holds. Cells are judged by their shape, with every digit a 0, since a column has only a few."""

from collections.abc import Sequence
from enum import IntEnum, auto
from functools import lru_cache

from sensors.files.numbers import is_number
from sensors.files.stamps import form_of, shapes

Row = tuple[int, Sequence[str]]  # the line's number, and its cells
MAX_COLUMNS = 20_000


class Kind(IntEnum):
    EMPTY = auto()
    NUMBER = auto()
    TEXT = auto()
    DATE = auto()
    CLOCK = auto()
    DATE_TIME = auto()


STAMPS = (Kind.DATE, Kind.CLOCK, Kind.DATE_TIME)
LONGEST_VALUE = 80  # characters; anything longer is text


def kinds(cells: Sequence[str]) -> list[Kind]:
    return [_kind(shape) if len(shape) <= LONGEST_VALUE else Kind.TEXT for shape in shapes(cells)]


@lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if not shape.strip():
        return Kind.EMPTY
    if is_number(shape.replace("0", "1")):
        return Kind.NUMBER
    if (form := form_of(shape)) is None:
        return Kind.TEXT
    return Kind.CLOCK if not form.date else Kind.DATE_TIME if form.clock else Kind.DATE
