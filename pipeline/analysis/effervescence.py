"""The DO that supersaturated water loses once its pressure is released (Barber 2014)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pipeline.analysis import legs
from pipeline.analysis.conditions import check_limits
from pipeline.analysis.record import Record, UnusableRecord, noise_sd, smoothed

WAIT_MINUTES = 20.0


@dataclass(frozen=True)
class EffervescenceResult:
    record: Record = field(repr=False)
    warnings: list[str]
    loss_percent: float  # of the DO before
    loss_mg_l: float
    before_mg_l: float
    after_mg_l: float
    release_s: float
    minutes: float


def effervescence_test(
    time_s: ArrayLike, do_mg_l: ArrayLike, *, release_at_s: float | None = None, minutes: float = WAIT_MINUTES
) -> EffervescenceResult:
    """The drop in DO over ``minutes`` after the release, as a share of the DO before.

    Unless ``release_at_s`` gives it, the release is where the DO begins to fall.
    Raises UnusableRecord where it never falls, or the record ends too soon.
    """
    check_limits(minutes=minutes)
    record = Record.of(time_s, do_mg_l, 2)
    # Where the log starts at the release, its first reading stands alone above the rest, and is no spike.
    record = record.without(~record.without_spikes().used & (record.time_s > record.time_s[0]), "spike")
    release_s, warnings = _find_release(record) if release_at_s is None else (release_at_s, [])
    times, do = record.points
    wait_s = 60 * minutes
    end_s = release_s + wait_s
    if release_s < times[0]:
        raise UnusableRecord("the record starts after the release, so the DO before it is not known")
    if times[-1] < end_s - 0.03 * wait_s:
        raise UnusableRecord(
            f"the record is too short: it ends {(times[-1] - release_s) / 60:.3g} min after the release, "
            f"and the loss is taken over {minutes:g} min"
        )
    before = _level_at(release_s, times[times <= release_s], do[times <= release_s], wait_s / 20)
    after = _level_at(end_s, times[times > release_s], do[times > release_s], wait_s / 20)
    if before <= 0:
        raise UnusableRecord("there is no oxygen in the water before the release")
    if np.abs(times - end_s).min() > wait_s / 10:
        warnings.append(f"No reading lies near {minutes:g} min after the release; the DO then is interpolated.")
    record = record.without(record.time_s < times[times <= release_s][-1] - wait_s / 20, "before the test")
    record = record.without(record.time_s > end_s + wait_s / 20, "after the test")
    loss = before - after
    return EffervescenceResult(record, warnings, 100 * loss / before, loss, before, after, release_s, minutes)


def _find_release(record: Record) -> tuple[float, list[str]]:
    """The last time, before the DO is well on its way down, that it is still at its top level."""
    leg, warnings = legs.isolate(record, legs.fall)
    time_s, do = leg.points
    level = smoothed(do)
    level = np.concatenate([np.maximum(do[:1], level[:1]), level[1:]])
    peak = int(level.argmax())
    falling = peak + int(np.argmax(level[peak:] < level[peak] - 0.2 * (level[peak] - level[peak:].min())))
    top = np.median(level[:falling][level[:falling] >= level[peak] - 4 * noise_sd(do)])
    last = np.flatnonzero(level[:falling] >= top - noise_sd(do))[-1]
    return float(time_s[last]), warnings


def _level_at(at_s: float, time_s: np.ndarray, do: np.ndarray, reach_s: float) -> float:
    """From a line through the readings nearby, or between the two nearest where they are sparse."""
    near = np.abs(time_s - at_s) <= reach_s
    if near.sum() < 3:
        return float(np.interp(at_s, time_s, do))
    return float(np.polyfit(time_s[near] - at_s, do[near], 1)[1])
