"""Fits the approach of a tank's DO to its equilibrium, for the clean-water and in-process tests."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.analysis.candidates import LIKELY, SURE, fit_candidates, without_lead_in
from pipeline.analysis.intervals import Estimate
from pipeline.analysis.record import Record, UnusableRecord
from pipeline.analysis.response import FEWEST_READINGS, Response, Shape

Method = Literal["plain", "cut", "lag"]

CUT_SHARE = 0.2
VALID_DURATION_LAGS = 4.0
# Short of these, the final level is a guess, and the rate with it.
_SHORTEST_DURATION_LAGS = 1.0
_WIDEST_INTERVAL_RATIO = 3.0
_WIDE_INTERVAL = 0.2


def rate_per_h(shape: Shape) -> float:
    return 3600 / shape.lag_s


@dataclass(frozen=True)
class Reaeration:
    """The fits that the record has enough readings for, and the one that it supports best."""

    fits: dict[Method, Response]
    best: Method
    warnings: list[str]


def fit_reaeration(record: Record, probe_tau_s: float | None) -> Reaeration:
    """The lag-aware fit is best where tau is given or the readings show a lag; otherwise the plain one."""
    candidates = fit_candidates(record)
    fits: dict[Method, Response] = {}
    warnings = []
    best: Method = "plain"
    if probe_tau_s:
        has_room = candidates.lagged is not None
        fits["lag"] = Response(candidates.simple.record, free_start=has_room, known_lags_s=[probe_tau_s])
        best = "lag"
        if candidates.lagged is not None and candidates.lagged.improves_on(fits["lag"], SURE):
            warnings.append(
                f"The readings fit a probe lag of {candidates.lagged.shape.second_lag_s:.3g} s clearly better than "
                f"the {probe_tau_s:g} s given. Check the probe with a step test."
            )
    elif candidates.lagged is not None and probe_tau_s is None:
        fits["lag"] = candidates.lagged
        best = "lag" if candidates.best(LIKELY) is candidates.lagged else "plain"
    plain = fits["plain"] = Response(without_lead_in(fits["lag"] if best == "lag" else candidates.simple))
    if best == "lag" and not probe_tau_s and candidates.best(SURE) is not candidates.lagged:
        fits["lag"].rival = Response(without_lead_in(candidates.simple))
    cut = _without_low_end(plain.record, fits.get(best, plain).shape)
    if cut.used.sum() > FEWEST_READINGS:
        fits["cut"] = Response(cut)
    return Reaeration(fits, best, warnings)


def is_determined(response: Response) -> bool:
    """Whether the record goes far enough towards its final level to fix the rate."""
    if response.duration_lags < _SHORTEST_DURATION_LAGS:
        return False
    rate = response.estimate(rate_per_h)
    return rate.high <= _WIDEST_INTERVAL_RATIO * rate.low


def require_determined(response: Response) -> None:
    if not is_determined(response):
        raise UnusableRecord(
            "the fit does not converge on one answer: the record ends before the DO levels off, or is too noisy; "
            "log until the reading is steady"
        )


def duration_warnings(response: Response, rate: str) -> list[str]:
    # A test planned to last exactly 4/kLa must not fail on the scatter of the fitted kLa.
    longest = response.duration_lags * response.estimate(rate_per_h).high / rate_per_h(response.shape)
    if min(longest, 1.1 * response.duration_lags) >= 0.98 * VALID_DURATION_LAGS:
        return []
    return [
        f"The test is incomplete: it lasts {response.duration_lags:.1f}/{rate}, and a valid one lasts "
        f"{VALID_DURATION_LAGS:g}/{rate} ({VALID_DURATION_LAGS * response.shape.lag_s / 60:.3g} min here). "
        "The final DO is extrapolated."
    ]


def precision_warnings(estimate: Estimate, name: str) -> list[str]:
    if estimate.relative_width <= _WIDE_INTERVAL:
        return []
    return [f"{name} is only known to within {estimate.relative_width:.0%}: the readings are too few or too noisy."]


def _without_low_end(record: Record, shape: Shape) -> Record:
    """Cut by the fitted curve, not by each reading, which would keep the high errors and drop the low."""
    curve = shape.at(record.time_s)
    if shape.final > shape.initial:
        return record.without(curve < CUT_SHARE * shape.final, "below 20 % of C∞")
    return record.without(np.abs(curve - shape.initial) < CUT_SHARE * (shape.initial - shape.final), "first 20 %")
