"""Reads the probes of a test from its files."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import TypeVar

import numpy as np

from pipeline import physics
from pipeline.cli.analyse.options import FileFormat, Selection
from pipeline.physics.constants import SEA_LEVEL_KPA
from sensors.errors import InputError
from sensors.files import TIME_UNITS, Table, read_table
from sensors.files.config import find_timezone
from sensors.readings import Signal
from sensors.units import PERCENT_SATURATION, UNITS, match_unit

MG_L = "mg/L"
MAX_PROBES = 64
_EPOCH_LIKE_S = 1e8
# What a column's name may say of a unit that there is no sure way to convert.
_PERCENT = re.compile(r"%|percent|pct|(?<![a-z])(air|do)?sat")
_OTHER_UNIT = re.compile(r"(?<![a-z])([µμum]?mol|[hk]pa|torr|mmhg)(?![a-z])")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Probe:
    name: str
    time_s: np.ndarray  # on the run's clock
    do: np.ndarray
    unit: str  # MG_L, unless it could not be converted


@dataclass(frozen=True)
class Clock:
    """A file's times as the user types them, and as results give them: in seconds from ``origin_s``."""

    unit: str
    origin_s: float  # 0 for a column of seconds, minutes or hours; else the first reading
    first_s: float
    counts_from_first: bool  # whether a number that the user types does
    timezone: str

    @classmethod
    def of(cls, table: Table, form: FileFormat) -> "Clock":
        numbers = table.time_unit is not None and not table.dated
        own_axis = numbers and table.time_unit in ("s", "min", "h")
        unit = table.time_unit or form.time_unit or "s"
        return cls(unit, 0.0 if own_axis else table.start_s, table.start_s, not numbers, form.timezone or "UTC")

    def seconds(self, text: str | None, option: str) -> float | None:
        if text is None:
            return None
        try:
            time_s = float(text) * TIME_UNITS[self.unit]
        except ValueError:
            return self._moment_s(text, option) - self.origin_s
        if not math.isfinite(time_s):
            raise InputError(f"{option} {text}: not a time")
        return time_s if self.counts_from_first and time_s < _EPOCH_LIKE_S else time_s - self.origin_s

    def _moment_s(self, text: str, option: str) -> float:
        zone = find_timezone(self.timezone)
        dated = self.first_s > _EPOCH_LIKE_S
        try:
            if "-" in text[:5] and dated:
                moment = datetime.fromisoformat(text)
                return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
            clock = time.fromisoformat(text.zfill(5))
        except ValueError:
            example = ", or a time such as 10:15 or 2026-03-02T10:15" if dated else ""
            raise InputError(f"{option} {text}: give a number in the time unit ({self.unit}){example}") from None
        if not dated:
            return 3600 * clock.hour + 60 * clock.minute + clock.second
        return datetime.combine(datetime.fromtimestamp(self.first_s, zone), clock, zone).timestamp()


@dataclass
class Run:
    """One file."""

    name: str
    clock: Clock
    temperature_c: float | None
    probes: list[Probe] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def one_each(values: Sequence[Value] | None, count: int, option: str, what: str = "file") -> list[Value | None]:
    """An option that is given once for all, or once for each."""
    if not values or len(values) == 1:
        return [values[0] if values else None] * count
    if len(values) != count:
        raise InputError(f"{option} is given {len(values)} times; give it once, or once for each {what} ({count})")
    return list(values)


def probe_option(values: Sequence[float] | None, run: Run, probe: Probe, option: str) -> float | None:
    """This probe's value of an option that is given once for all, or once for each DO column."""
    return one_each(values, len(run.probes), option, "DO column")[[each.name for each in run.probes].index(probe.name)]


def read_runs(
    selection: Selection,
    form: FileFormat,
    temperatures_c: Sequence[float] | None = None,
    pressure_kpa: float = SEA_LEVEL_KPA,
) -> list[Run]:
    """A temperature that is not given is taken from the file, where it has one."""
    paths = selection.files
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = [f"{path.name} (run {number})" for number, path in enumerate(paths, 1)]
    temperatures = one_each(temperatures_c, len(paths), "--temperature-c")
    return [
        _read_run(path, name, selection, form, temperature_c, pressure_kpa)
        for path, name, temperature_c in zip(paths, names, temperatures, strict=True)
    ]


def _read_run(
    path: Path, name: str, selection: Selection, form: FileFormat, temperature_c: float | None, pressure_kpa: float
) -> Run:
    table = read_table(path, **asdict(form))
    clock = Clock.of(table, form)
    run = Run(name, clock, temperature_c)
    from_s, to_s = clock.seconds(selection.start, "--from"), clock.seconds(selection.end, "--to")
    # A limit typed as it stands in the file must keep its own reading, whatever the conversion to seconds rounds.
    span_s = (-math.inf if from_s is None else from_s - 1e-4, math.inf if to_s is None else to_s + 1e-4)
    if span_s[0] >= span_s[1]:
        raise InputError("--from must come before --to")
    if temperature_c is None:
        _take_temperature(run, table, span_s)
    for column in dict.fromkeys(selection.do_column or _guess_columns(table, path)):
        series = table.series(column)
        time_s = series.time_s - clock.origin_s
        inside = (time_s >= span_s[0]) & (time_s <= span_s[1])
        if len(time_s) and not inside.any():
            first, last = (time_s[[0, -1]] + clock.origin_s * (not clock.counts_from_first)) / TIME_UNITS[clock.unit]
            raise InputError(
                f"{path}: no reading of {series.name} lies between --from and --to; "
                f"it runs from {first:.6g} to {last:.6g} {clock.unit}"
            )
        do, unit = _in_mg_l(series.values[inside], series.name, series.unit, selection.do_unit, run, pressure_kpa)
        run.probes.append(Probe(series.name, time_s[inside], do, unit))
    run.warnings += table.warnings  # now with those about the columns that were taken
    return run


def _guess_columns(table: Table, path: Path) -> list[str]:
    others = [name for name in table.names if name not in table.guess(Signal.TEMPERATURE)]
    columns = table.guess(Signal.DO) or (others if len(others) == 1 else [])
    if not 0 < len(columns) <= MAX_PROBES:
        shown = ", ".join(table.names[:MAX_PROBES])
        raise InputError(f"{path}: cannot tell which column holds the DO; give --do-column with one of {shown}")
    return list(columns)


def _take_temperature(run: Run, table: Table, span_s: tuple[float, float]) -> None:
    """Only where the file leaves no doubt: one column, and water that is neither frozen nor in other units."""
    names = table.guess(Signal.TEMPERATURE)
    if len(names) != 1:
        return
    series = table.series(names[0])
    time_s = series.time_s - run.clock.origin_s
    values = series.values[(time_s >= span_s[0]) & (time_s <= span_s[1])]
    unit = match_unit(Signal.TEMPERATURE, series.unit) or UNITS[Signal.TEMPERATURE][0]
    if len(values) and 0 < (temperature_c := float(np.median(values)) * unit.gain + unit.offset) < 40:
        run.temperature_c = temperature_c
        run.notes.append(f"The temperature, {temperature_c:.1f} °C, is the median of the column {series.name}.")


def _in_mg_l(
    values: np.ndarray, name: str, stated: str, given: str | None, run: Run, pressure_kpa: float
) -> tuple[np.ndarray, str]:
    """The values, and their unit: mg/L wherever there is a way to it."""
    unit = match_unit(Signal.DO, given or stated) if given or stated else None
    if unit is None and given:
        raise InputError(f"--do-unit {given}: use one of {', '.join(known.name for known in UNITS[Signal.DO])}")
    if unit is None:
        words = f"{name} {stated}".lower()
        if other := _OTHER_UNIT.search(words):
            return values, stated or other[0]
        return values, "%" if _PERCENT.search(words) else MG_L
    if unit is not PERCENT_SATURATION:
        return values * unit.gain + unit.offset, MG_L
    if run.temperature_c is None:
        return values, "%"
    run.notes.append(f"{name} was converted from % of air saturation at {run.temperature_c:.1f} °C.")
    return physics.percent_saturation_to_mg_l(values, run.temperature_c, pressure_kpa, 1.0), MG_L
