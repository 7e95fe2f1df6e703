"""Finds a table among a sheet's rows: where its data starts, and what the rows above call each column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

from sensors.errors import InputError
from sensors.files.cells import STAMPS, Kind, Row, kinds
from sensors.files.names import Name, fold, split_unit, tidy
from sensors.units import is_unit

MAX_COLUMNS = 20_000
HEADING_ROWS = 12  # the header is this close to the data

TIME_WORD = re.compile(
    r"time|date|stamp|epoch|elapsed|zeit|datum|tijd|fecha|hora|heure|temps\b|tiempo|czas|время|дата|时间|時間|日時|일시"
    r"|^(t|ts|tid|data|ora|utc|days?|s|secs?|seconds|mins?|minutes|h|hrs?|hours)(?![a-z0-9])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    index: int
    name: Name
    heading: str  # all that stands above it
    kind: Kind  # of most of its cells
    sample: Sequence[str]  # its first cells that are not empty


@dataclass(frozen=True)
class Heading:
    columns: list[Column]
    start: int  # the first row of data
    titles: tuple[str, ...]  # of the lines above the header, the nearest first
    has_header: bool


def find_heading(rows: Sequence[Row], separator: str, place: str) -> Heading | None:
    """None where the rows hold no table of numbers."""
    if any(len(cells) > MAX_COLUMNS for _, cells in rows):
        raise InputError(f"{place}: over {MAX_COLUMNS:,} columns")
    grid = [kinds(cells) for _, cells in rows]
    key, wanted = _key_column(grid)
    is_data = [key < len(row) and row[key] in wanted and len(row) - row.count(Kind.EMPTY) > 1 for row in grid]
    filled = [i for i, row in enumerate(grid) if set(row) - {Kind.EMPTY}]
    runs = [list(run) for data, run in groupby(filled, is_data.__getitem__) if data]
    # A preamble has dates too, but seldom beside numbers, and seldom for long.
    runs = [run for run in runs if any(Kind.NUMBER in grid[i][:key] + grid[i][key + 1 :] for i in run)] or runs
    if not runs:
        return None
    for run in [*runs, max(runs, key=len)]:
        above = [i for i in filled if i < run[0] and not is_data[i]][-HEADING_ROWS:]
        used = {column for i in run for column, kind in enumerate(grid[i]) if kind is not Kind.EMPTY}
        header = _header(rows, grid, above, used, key)
        if len(run) >= 3 or (header is not None and any(map(TIME_WORD.search, rows[header][1]))):
            break
    start = run[0] if header is None else is_data.index(True, header)
    data = [rows[i] for i in range(start, run[-1] + 1) if is_data[i]]
    if header is None:
        return Heading(_columns([], [], data), start, _titles(rows, above), has_header=False)
    names = _aligned(rows[header][1], data, separator, place)
    wide = [i for i in above if i < header and sum(map(bool, rows[i][1])) >= max(2, len(used) - 1)][-2:]
    others = [rows[i][1] for i in (*(i for i in above if header < i < start), *reversed(wide))]
    return Heading(_columns(names, others, data), start, _titles(rows, [i for i in above if i < header]), True)


def _key_column(grid: list[list[Kind]]) -> tuple[int, tuple[Kind, ...]]:
    """The column that marks a row as data, and the kinds of cell that do so."""
    with_numbers = [row for row in grid if Kind.NUMBER in row] or grid
    stamps = Counter(i for row in with_numbers for i, kind in enumerate(row) if kind in STAMPS)
    numbers = Counter(i for row in with_numbers for i, kind in enumerate(row) if kind is Kind.NUMBER)
    most_stamps, most_numbers = max(stamps.values(), default=0), max(numbers.values(), default=0)
    if stamps and most_stamps > most_numbers / 4:
        return min(i for i in stamps if stamps[i] >= 0.9 * most_stamps), STAMPS
    return min((i for i in numbers if numbers[i] >= 0.7 * most_numbers), default=0), (Kind.NUMBER,)


def _header(rows: Sequence[Row], grid: list[list[Kind]], above: list[int], used: set[int], key: int) -> int | None:
    """The row with the most distinct names over the columns in use. Rows of units and titles have fewer."""

    def names_the_time(i: int) -> bool:
        return key < len(grid[i]) and bool(TIME_WORD.search(rows[i][1][key]))

    def score(i: int) -> float:
        cells = rows[i][1]
        names = {fold(cells[c]): grid[i][c] for c in used if c < len(cells) and grid[i][c] is not Kind.EMPTY}
        words = sum(0.4 if kind is not Kind.TEXT or _is_unit_cell(name) else 1 for name, kind in names.items())
        # A header with numbers under it is more likely that of a table of settings.
        words /= 3 if any(Kind.NUMBER in grid[later] for later in above if later > i) else 1
        return (words + 1) * (2 if names_the_time(i) else 1)

    wide = [i for i in above if any(kind is not Kind.EMPTY for kind in grid[i][1:]) and Kind.TEXT in grid[i]]
    worded = [i for i in wide if names_the_time(i) or grid[i].count(Kind.TEXT) > grid[i].count(Kind.NUMBER)]
    return max(reversed(worded), key=score, default=None)


def _is_unit_cell(cell: str) -> bool:
    return is_unit(cell) or (cell.startswith(("(", "[")) and cell.endswith((")", "]")))


def _aligned(header: Sequence[str], data: list[Row], separator: str, place: str) -> list[str]:
    """The header, with a name over each column of data."""
    longer = [(line, cells) for line, cells in data if Kind.NUMBER in kinds(cells[len(header) :])]
    if len(longer) <= len(data) / 2:
        return list(header)
    extra = max(len(cells) for _, cells in longer) - len(header)
    if extra == 1 and [cells[0] for _, cells in data] == [str(i + 1) for i in range(len(data))]:
        return ["", *header]  # R leaves its row numbers unnamed
    if separator == " " and Kind.CLOCK in (first := kinds(longer[0][1])) and extra == 1:
        clock = first.index(Kind.CLOCK)
        return [*header[:clock], "", *header[clock:]]  # one name over a date and its time
    if separator in ", ":
        raise InputError(
            f"{place}, line {longer[0][0]}: {len(longer[0][1])} cells under a header of {len(header)}; "
            "a number or a name holds the separator, so export the file with semicolons or tabs"
        )
    return [*header, *[""] * extra]


def _columns(header: list[str], others: list[Sequence[str]], data: list[Row]) -> list[Column]:
    samples = list(zip_longest(*(cells for _, cells in data), fillvalue=""))
    columns = []
    for index in range(len(header) or len(samples)):
        text = tidy(header[index]).removeprefix("# ") if header else ""
        more = [cell for cells in others if index < len(cells) and (cell := tidy(cells[index]))]
        unit = split_unit(text)[1] or next((cell.strip("()[] ") for cell in more if is_unit(cell)), "")
        aliases = tuple(cell for cell in more if not _is_unit_cell(cell))
        name = Name(text or next(iter(aliases), f"column {index + 1}"), unit, aliases)
        sample = [cell for cell in samples[index] if cell.strip()] if index < len(samples) else []
        columns.append(Column(index, name, " ".join([text, *more]), _main_kind(sample), sample))
    return _told_apart(columns)


def _main_kind(sample: Sequence[str]) -> Kind:
    counts = Counter(kinds(sample))
    if counts[Kind.DATE_TIME] > counts[Kind.DATE] / 50 and counts[Kind.DATE_TIME] + counts[Kind.DATE] > len(sample) / 2:
        return Kind.DATE_TIME  # spreadsheets leave the time off at midnight
    return counts.most_common(1)[0][0] if counts else Kind.EMPTY


def _told_apart(columns: list[Column]) -> list[Column]:
    totals = Counter(fold(column.name.text) for column in columns)
    seen: Counter[str] = Counter()
    result = []
    for column in columns:
        name, key = column.name, fold(column.name.text)
        seen[key] += 1
        if totals[key] > 1:
            name = replace(name, repeated=True) if seen[key] == 1 else replace(name, text=f"{name.text} #{seen[key]}")
        result.append(replace(column, name=name))
    return result


def _titles(rows: Sequence[Row], above: list[int]) -> tuple[str, ...]:
    """Of "Tag: AIT101" and "Tag,AIT101", AIT101."""
    cells = [tidy(cell) for i in reversed(above) for cell in reversed(rows[i][1])]
    return tuple(title for cell in cells if (title := re.sub(r"^[^:=]{1,20}[:=] ?", "", cell)))
