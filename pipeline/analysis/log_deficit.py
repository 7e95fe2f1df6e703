"""kLa from the slope of ln(C* - C). It needs no final level from the record, and is only as good as its C*."""

from dataclasses import dataclass

import numpy as np

from pipeline.analysis.conditions import Conditions
from pipeline.analysis.fitting import fit_line
from pipeline.analysis.intervals import Estimate
from pipeline.analysis.record import Record
from pipeline.analysis.response import FEWEST_READINGS

# Shares of C*: earlier readings hold the probe's lag and the last of the sulphite; later ones magnify any error in C*.
WINDOW = (0.2, 0.7)
_GIVEN_DOUBT = 0.02
_TABLE_DOUBT = 0.06
_UNKNOWN_DEPTH_DOUBT = 0.25  # up to 5 m of water
_UNKNOWN_TEMPERATURE_DOUBT = 0.15  # 12 to 30 °C


@dataclass(frozen=True)
class LogDeficit:
    kla_per_h: Estimate  # the interval includes the doubt about C*
    saturation_mg_l: float
    record: Record


def log_deficit(record: Record, conditions: Conditions, window_mg_l: tuple[float, float] | None) -> LogDeficit | None:
    """None where too few readings lie in the window of DO, or they do not rise."""
    saturation = conditions.expected_saturation_mg_l
    low, high = window_mg_l or (WINDOW[0] * saturation, WINDOW[1] * saturation)
    outside = (record.do < low) | (record.do > high) | (record.do >= saturation)
    record = record.without(outside, f"outside {low:.3g} to {high:.3g} mg/L")
    time_s, do = record.points
    if len(time_s) < FEWEST_READINGS:
        return None
    line = fit_line(time_s, np.log(saturation - do))
    kla = line.slope.times(-3600)
    if kla.low <= 0:
        return None
    # kLa times the mean deficit is the slope of the DO, which no choice of C* changes.
    deficit = saturation - do.mean()
    lowest, highest = _saturation_range(conditions)
    kla = Estimate(
        kla.value,
        kla.low * deficit / (highest - do.mean()),
        kla.high * deficit / max(lowest - do.mean(), deficit / 4),
    )
    fitted = np.full(len(record.do), np.nan)
    fitted[record.used] = saturation - np.exp(line.fitted)
    return LogDeficit(kla, saturation, record.with_fit(fitted))


def _saturation_range(conditions: Conditions) -> tuple[float, float]:
    saturation = conditions.expected_saturation_mg_l
    if conditions.saturation_mg_l is not None:
        return saturation * (1 - _GIVEN_DOUBT), saturation * (1 + _GIVEN_DOUBT)
    doubt = _TABLE_DOUBT + _UNKNOWN_TEMPERATURE_DOUBT * (conditions.temperature_c is None)
    return saturation * (1 - doubt), saturation * (1 + doubt + _UNKNOWN_DEPTH_DOUBT * (conditions.depth_m is None))
