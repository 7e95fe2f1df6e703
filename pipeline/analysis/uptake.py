"""Oxygen uptake rate from the decline of DO in a closed sample (Lee 2025)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from pipeline.analysis import legs
from pipeline.analysis.conditions import check_limits
from pipeline.analysis.decline import FEWEST_READINGS, STALLED, straight_part
from pipeline.analysis.fitting import fit_line
from pipeline.analysis.intervals import CONFIDENCE, Estimate, scaled
from pipeline.analysis.rating import disagreements
from pipeline.analysis.record import Record, UnusableRecord

CRITICAL_DO_MG_L = 2.0
SLUDGE_THETA = 1.07
_MOST_UNDER_AIR_MG_L = 20.0


@dataclass(frozen=True)
class UptakeResult:
    record: Record = field(repr=False)
    warnings: list[str]
    our_mg_l_h: Estimate
    our20_mg_l_h: Estimate | None
    sour_mg_g_h: Estimate | None
    sour20_mg_g_h: Estimate | None
    slope_mg_l_h: float  # in the sample as it was diluted
    curvature_percent: float  # how far the slopes of the two halves differ
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Replicates:
    count: int
    our_mg_l_h: Estimate  # from the scatter between them
    warnings: list[str]


def uptake_test(
    time_s: ArrayLike,
    do_mg_l: ArrayLike,
    *,
    dilution: float = 1.0,
    critical_do_mg_l: float = CRITICAL_DO_MG_L,
    temperature_c: float | None = None,
    theta: float = SLUDGE_THETA,
    solids_mg_l: float | None = None,
) -> UptakeResult:
    """OUR: minus the slope of the straight part of a decline above the critical DO, times the dilution factor.

    One part of sludge with one of water is a ``dilution`` of 2. ``solids_mg_l`` is of the undiluted sludge.
    Raises UnusableRecord for a decline whose two halves differ in slope by more than 25 %.
    """
    check_limits(
        dilution=dilution,
        critical_do_mg_l=critical_do_mg_l,
        temperature_c=temperature_c,
        theta=theta,
        solids_mg_l=solids_mg_l,
    )
    record, warnings = legs.isolate(Record.of(time_s, do_mg_l, FEWEST_READINGS).without_spikes(), legs.fall)
    record, curvature = straight_part(record, critical_do_mg_l)
    if STALLED in record.cut:
        warnings.append("The decline stalls and then goes on. Only its straight part before the stall was used.")
    times, do = record.points
    if do.max() > _MOST_UNDER_AIR_MG_L:
        warnings.append(f"A DO of {do.max():.0f} mg/L takes pure oxygen. If the readings are not in mg/L, nor is OUR.")
    slope = fit_line(times, do).slope.times(-3600)
    if slope.relative_width > 0.5:
        raise UnusableRecord("the decline is too small to tell from the probe's noise and drift; log for longer")
    our = slope.times(dilution)
    to_20 = None if temperature_c is None else theta ** (20 - temperature_c)
    per_gram = None if solids_mg_l is None else 1000 / solids_mg_l
    return UptakeResult(
        record=record,
        warnings=warnings,
        our_mg_l_h=our,
        our20_mg_l_h=scaled(our, to_20),
        sour_mg_g_h=scaled(our, per_gram),
        sour20_mg_g_h=scaled(our, per_gram, to_20),
        slope_mg_l_h=-slope.value,
        curvature_percent=100 * curvature,
        from_s=float(times[0]),
        to_s=float(times[-1]),
    )


def mean_uptake(replicates: Mapping[str, UptakeResult]) -> Replicates:
    """The mean OUR of replicates, by name. A single one keeps its own interval."""
    rates = {name: result.our_mg_l_h for name, result in replicates.items()}
    values = np.array([rate.value for rate in rates.values()])
    count = len(values)
    if count == 1:
        return Replicates(count, next(iter(rates.values())), [])
    half_width = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / np.sqrt(count)
    return Replicates(count, Estimate.around(values.mean(), half_width), disagreements("OUR", "replicates", rates))
