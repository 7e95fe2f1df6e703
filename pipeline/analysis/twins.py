"""Compares the alpha of two columns that draw the same sludge (ESPR 2022)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pipeline.analysis.fitting import mean_of
from pipeline.analysis.intervals import Estimate
from pipeline.analysis.record import UnusableRecord

PERIOD_S = 3600.0
_FEWEST_PERIODS = 6


@dataclass(frozen=True)
class TwinResult:
    periods: int
    first_alpha: float
    second_alpha: float
    difference_percent: Estimate  # the first less the second, as a share of their mean
    twin_sd_percent: float  # one column's error, bias included, if the two are alike and independent
    time_s: np.ndarray = field(repr=False)  # the end of each period
    means: np.ndarray = field(repr=False)  # a row for each column
    differences_percent: np.ndarray = field(repr=False)


def compare_twins(
    first_time_s: ArrayLike, first_alpha: ArrayLike, second_time_s: ArrayLike, second_alpha: ArrayLike
) -> TwinResult:
    """Compare hourly means, as the standard takes them, over the hours that both records cover.

    Raises UnusableRecord where they share fewer than six.
    """
    first_periods, first = _means(first_time_s, first_alpha)
    second_periods, second = _means(second_time_s, second_alpha)
    periods, in_first, in_second = np.intersect1d(first_periods, second_periods, return_indices=True)
    if len(periods) < _FEWEST_PERIODS:
        raise UnusableRecord(
            f"the two records have alpha for {len(periods)} of the same hours, and a comparison needs {_FEWEST_PERIODS}"
        )
    means = np.array([first[in_first], second[in_second]])
    differences = 100 * (means[0] - means[1]) / means.mean(axis=0)
    return TwinResult(
        periods=len(periods),
        first_alpha=float(means[0].mean()),
        second_alpha=float(means[1].mean()),
        difference_percent=mean_of(differences),
        twin_sd_percent=float(np.sqrt(np.mean(differences**2) / 2)),
        time_s=periods * PERIOD_S,
        means=means,
        differences_percent=differences,
    )


def _means(time_s: ArrayLike, alpha: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    times, values = np.asarray(time_s, float), np.asarray(alpha, float)
    known = np.isfinite(times) & (values > 0) & (values < 5)
    periods, period_of = np.unique(np.ceil(times[known] / PERIOD_S), return_inverse=True)
    return periods, np.bincount(period_of, values[known]) / np.bincount(period_of)
