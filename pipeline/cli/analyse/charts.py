"""The plots of one probe's record: the readings, what was cut, the fit and its residuals."""

from collections import Counter

import numpy as np

from pipeline.analysis.record import Record
from pipeline.cli.analyse.runs import Clock
from pipeline.outputs.html import Chart, Series
from sensors.files import TIME_UNITS

_MOST_POINTS = 4000
_SECONDS_UP_TO = 1200


def record_charts(record: Record, clock: Clock, unit: str, marks: tuple[Series, ...] = ()) -> list[Chart]:
    """``marks`` are further series, with x in seconds."""
    time_unit, label = _axis(record, clock)
    x = record.time_s / TIME_UNITS[time_unit]
    used = _thinned(record.used)
    series = [Series("Used" if record.cut.any() else "Readings", x[used], record.do[used], "dots", colour=0)]
    for colour, (reason, count) in enumerate(cut_counts(record).items(), 2):
        cut = _thinned(record.cut == reason)
        series.append(Series(f"Cut: {reason} ({count})", x[cut], record.do[cut], "hollow", colour=colour))
    series += [
        Series(mark.name, np.asarray(mark.x) / TIME_UNITS[time_unit], mark.y, mark.style, colour=1) for mark in marks
    ]
    note = f"{record.used.sum():,} of {len(x):,} readings were used."
    if np.isnan(record.fitted[used]).all():
        return [Chart("Readings", label, f"DO, {unit}", series, note=note if record.cut.any() else "")]
    residuals = record.do - record.fitted
    spread = np.sqrt(np.nanmean(residuals[record.used] ** 2))
    zero = Series("Fit", x[used][[0, -1]], [0.0, 0.0], "line", colour=1)
    return [
        Chart(
            "Readings and fit",
            label,
            f"DO, {unit}",
            [*series, Series("Fit", x[used], record.fitted[used], "line", colour=1)],
            note=note,
        ),
        Chart(
            "Residuals",
            label,
            f"Reading less fit, {unit}",
            [Series("Residual", x[used], residuals[used], "dots", colour=0), zero],
            note=f"Root mean square {spread:.2g} {unit}. Long runs on one side of zero widen the intervals.",
        ),
    ]


def cut_counts(record: Record) -> dict[str, int]:
    return dict(Counter(record.cut[~record.used]))


def _axis(record: Record, clock: Clock) -> tuple[str, str]:
    if not clock.origin_s and clock.unit in ("s", "min", "h"):
        return clock.unit, f"Time, {clock.unit}"
    unit = "s" if record.time_s[-1] <= _SECONDS_UP_TO else "min"
    return unit, f"Time from the file's first reading, {unit}"


def _thinned(mask: np.ndarray) -> np.ndarray:
    indices = np.flatnonzero(mask)
    return indices[:: max(-(-len(indices) // _MOST_POINTS), 1)]
