"""A probe's response to a step in DO (Philichi 1987, Dang 1977)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from pipeline.analysis import legs
from pipeline.analysis.area import response_area
from pipeline.analysis.candidates import SURE, fit_candidates
from pipeline.analysis.intervals import Estimate
from pipeline.analysis.reaeration import duration_warnings, precision_warnings, require_determined
from pipeline.analysis.record import Record, UnusableRecord
from pipeline.analysis.response import FEWEST_READINGS, Shape, remaining_share


@dataclass(frozen=True)
class ProbeLagResult:
    record: Record = field(repr=False)
    warnings: list[str]
    tau_s: Estimate  # of the first-order fit
    electrode_tau_s: Estimate | None  # the slower of two lags, where the readings show two
    film_tau_s: Estimate | None
    t90_s: Estimate  # from the start of the response
    area_s: Estimate  # the sum of the lags
    start_s: float  # when the probe began to respond
    dead_time_s: Estimate | None  # from the step to then
    initial: float
    final: float


def probe_lag_test(time_s: ArrayLike, do: ArrayLike, *, step_at_s: float | None = None) -> ProbeLagResult:
    """Find the step in a record, rising or falling, and time the probe's response. DO may be in any unit.

    A record cannot show how long the probe waited before it moved, so the dead time needs ``step_at_s``, the time
    at which it was moved to the other bath. Raises UnusableRecord where there is no step that can be timed.
    """
    record = Record.of(time_s, do, FEWEST_READINGS + 2).without_spikes()
    record, warnings = legs.isolate(record, legs.largest)
    candidates = fit_candidates(record)
    best, first_order = candidates.best(SURE), candidates.simple
    warnings += best.check_form()
    require_determined(best)
    area_s = response_area(best).area_s
    warnings += duration_warnings(best, "tau") + precision_warnings(area_s, "The lag")
    start_s = best.estimate(lambda shape: shape.start_s)
    if step_at_s is not None and step_at_s > start_s.high + 0.1 * best.shape.lag_s:
        raise UnusableRecord(f"the probe moves {step_at_s - start_s.value:.3g} s before the time given for the step")
    two_lags = best is not first_order
    tau_s = first_order.estimate(lambda shape: shape.lag_s)
    if two_lags:  # what one lag leaves of two is no noise, so the precision is taken from the fit that holds
        tau_s = area_s.times(tau_s.value / area_s.value)
    return ProbeLagResult(
        record=best.record,
        warnings=warnings,
        tau_s=tau_s,
        electrode_tau_s=best.estimate(lambda shape: shape.lag_s) if two_lags else None,
        film_tau_s=_not_negative(best.estimate(lambda shape: shape.second_lag_s)) if two_lags else None,
        t90_s=best.estimate(_t90_s),
        area_s=area_s,
        start_s=start_s.value,
        dead_time_s=None if step_at_s is None else _not_negative(Estimate(*(time - step_at_s for time in start_s))),
        initial=best.shape.initial,
        final=best.shape.final,
    )


def _t90_s(shape: Shape) -> float:
    return brentq(lambda time_s: remaining_share(np.array(time_s), shape.lags_s) - 0.1, 0, 5 * shape.lag_s)


def _not_negative(estimate: Estimate) -> Estimate:
    return Estimate(*(max(value, 0.0) for value in estimate))
