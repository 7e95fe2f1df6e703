"""A whole file in memory, as series of numbers against time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from sensors.errors import InputError
from sensors.files.account import Account
from sensors.files.config import Options
from sensors.files.guesses import guess_signal, might_be_do
from sensors.files.names import Name, best_matches, listing, quote, repeated_name, suggestion
from sensors.files.pieces import Piece, read_pieces
from sensors.files.stamps import DAY_S
from sensors.files.time_columns import Time, header_unit
from sensors.readings import Signal

MAX_VALUES = 50_000_000


@dataclass(frozen=True)
class Series:
    """One column or tag in time order, without its missing values."""

    name: str
    unit: str  # as the file states it; empty where it does not
    time_s: np.ndarray
    values: np.ndarray


class Table:
    """``time_s`` counts from the Unix epoch if the table is ``dated``, and otherwise from the time column's zero."""

    def __init__(self, place: str, time: Time, series: dict[Name, Series], warnings: list[str]) -> None:
        self._place, self._series = place, series
        self.names = [each.name for each in series.values()]
        self.zones = list(dict.fromkeys(name.zone for name in series if name.zone))  # of a zone column
        self.time_column = time.name
        self.time_unit = time.first.unit  # None for dates and clock times
        self.dated = time.first.dated
        self.start_s = min(float(each.time_s[0]) for each in series.values())
        self.warnings = warnings

    def guess(self, signal: Signal) -> list[str]:
        """The names that look like this signal."""
        found = [name.text for name in self._series if guess_signal(name) is signal]
        return found or [name.text for name in self._series if signal is Signal.DO and might_be_do(name)]

    def series(self, name: str, zone: str | None = None) -> Series:
        """By its name in any letter case, with or without its unit. Raises InputError unless exactly one fits."""
        if zone is not None and zone not in self.zones:
            found_zones = f"it has {listing(self.zones)}" if self.zones else "it has no zone column"
            raise InputError(f"{self._place}: no row is of zone {quote(zone)}; {found_zones}")
        found = best_matches(name, (each for each in self._series if zone in (None, each.zone)))
        if not found:
            raise InputError(
                f"{self._place}: no column of numbers is named {quote(name)}; {suggestion(name, self.names)}"
            )
        if len(found) > 1:
            names = listing(each.text for each in found)
            raise InputError(f"{self._place}: {quote(name)} could be any of {names}; give the whole name")
        if found[0].repeated and (warning := repeated_name(self._place, found[0])) not in self.warnings:
            self.warnings.append(warning)
        return self._series[found[0]]


def read_table(
    path: str | Path,
    *,
    time_column: str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
) -> Table:
    """Read a text file, or one sheet of a workbook. Raises InputError, naming the option that settles an ambiguity."""
    options = options_from_flags(
        time_column=time_column,
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
        timezone=timezone,
    )
    account = Account()
    first: Piece | None = None
    parts: dict[Name, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    count = 0
    for piece in read_pieces(Path(path), options, account):
        first = first or piece
        if piece.sheet is not first.sheet:
            account.warn(f"Only {first.sheet.name} was read; choose another sheet with --sheet.")
            break
        if piece.time.first.dated != first.time.first.dated:  # a small table in the preamble
            first, parts = piece, defaultdict(list)
        values = np.where(piece.good, piece.numbers(), np.nan)
        parts[piece.name].append((piece.time_s, values))
        if (count := count + len(values)) > MAX_VALUES:
            raise InputError(f"{path}: over {MAX_VALUES:,} values; cut the file down to the test")
    if first is None or not (series := _joined(parts, first.time, lambda text: account.warn(f"{path}: {text}"))):
        raise InputError(f"{path}: no column holds numbers, other than the time")
    stated = header_unit(first.time.first.column) if first.time.first.unit else None
    if time_unit and stated not in (None, time_unit):
        account.warn(f"{path}: {quote(first.time.name)} was read in {time_unit}, although its header says {stated}.")
    return Table(str(path), first.time, series, account.warnings)


def options_from_flags(**flags: str | None) -> Options:
    try:
        return Options.model_validate(flags | {"from_flags": True, "needs_dates": False})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
        raise InputError(f"--{str(problem['loc'][0]).replace('_', '-')}: {cause}") from None


def _joined(
    parts: dict[Name, list[tuple[np.ndarray, np.ndarray]]], time: Time, warn: Callable[[str], None]
) -> dict[Name, Series]:
    found = {}
    for name, pieces in parts.items():
        time_s, values = map(np.concatenate, zip(*pieces, strict=True))
        if not time.first.dated and time.first.unit in (None, "day") and time_s.max(initial=0) <= DAY_S:
            time_s = np.unwrap(time_s, period=DAY_S)  # a time of day, past midnight
        known = np.isfinite(values) & np.isfinite(time_s)
        order = np.argsort(time_s[known], kind="stable")
        if known.any():
            _check_times(time_s[known], values[known], time, warn)
            found[name] = time_s[known][order], values[known][order]
    return {new: Series(new.text, new.unit, *found[name]) for name, new in _distinct(list(found)).items()}


def _check_times(time_s: np.ndarray, values: np.ndarray, time: Time, warn: Callable[[str], None]) -> None:
    """``time_s`` is in the order of the file."""
    steps_s = np.diff(time_s)
    restarts = (steps_s < -np.ptp(time_s) / 2).sum()
    if not time.first.dated and 0 < restarts == (steps_s < 0).sum() < len(time_s) / 4:
        warn("the time starts again part of the way down. If these are several runs, give each its own file or column.")
    elif len(np.unique(time_s + 1j * values)) > 1.25 * len(np.unique(time_s)):
        warn("many rows have the same time but other values. The times may have lost digits, or probes may be mixed.")


def _distinct(names: list[Name]) -> dict[Name, Name]:
    """Tell apart those that differ only in zone, unit or title."""
    by_text = defaultdict(list)
    for name in names:
        by_text[name.text].append(name)
    result = {}
    for name in names:
        same = by_text[name.text]
        label = name.zone or (name.unit if len({each.unit for each in same}) > 1 else "")
        label = label or next(iter(name.aliases), str(same.index(name) + 1))
        result[name] = name if len(same) == 1 else replace(name, text=f"{name.text} [{label}]")
    return result
