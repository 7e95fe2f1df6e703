"""The area above a normalised step response, which is the sum of its lags (Dang 1977)."""

from typing import NamedTuple

import numpy as np

from pipeline.analysis.intervals import Estimate
from pipeline.analysis.response import Response, Shape

# Past this many lags the readings add noise and drift, and under 1 % of the area.
_SUMMED_LAGS = 5.0


class Area(NamedTuple):
    area_s: Estimate
    extrapolated_share: float  # of it, taken from the fitted curve where there are no readings


def response_area(response: Response) -> Area:
    """Sum the readings from the start of the response. The two levels, and the tail, are the fitted curve's.

    The sum is taken as the curve's own area plus that of the residuals, so sparse readings cut no corners.
    """
    shape = response.shape
    time_s = response.record.points[0]
    end_s = min(time_s[-1], shape.start_s + _SUMMED_LAGS * sum(shape.lags_s))
    edges_s = np.concatenate([time_s[:1], (time_s[1:] + time_s[:-1]) / 2, time_s[-1:]])
    widths_s = np.diff(np.clip(edges_s, shape.start_s, end_s))
    area_s = response.estimate(lambda other: sum(other.lags_s), widths_s / (shape.initial - shape.final))
    seen_s = _area_between(shape, max(shape.start_s, time_s[0]), time_s[-1])
    return Area(area_s, max(1 - seen_s / sum(shape.lags_s), 0.0))


def _area_between(shape: Shape, from_s: float, to_s: float) -> float:
    time_s = np.linspace(from_s, min(to_s, from_s + 20 * shape.lag_s), 2000)
    return float(np.trapezoid((shape.at(time_s) - shape.final) / (shape.initial - shape.final), time_s))
