"""The non-steady-state test in a working tank (Lee 2025)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pipeline.analysis import legs
from pipeline.analysis.conditions import Conditions, check_limits
from pipeline.analysis.intervals import Estimate, scaled
from pipeline.analysis.reaeration import (
    duration_warnings,
    fit_reaeration,
    precision_warnings,
    rate_per_h,
    require_determined,
)
from pipeline.analysis.record import Record, UnusableRecord
from pipeline.analysis.response import FEWEST_READINGS, Response, Shape
from sensors.errors import InputError

LEE_PROPOSAL = (
    "This OUR follows Lee's proposal (2025) of 2 · OUR in the oxygen balance. It is a proposal, not accepted "
    "practice, and is half of what the standard balance gives."
)


@dataclass(frozen=True)
class InProcessResult:
    method: str  # plain or lag
    record: Record = field(repr=False)
    warnings: list[str]
    k_per_h: Estimate
    kla_per_h: Estimate  # kLaf
    kla20_per_h: Estimate | None
    c_r_mg_l: Estimate
    c0_mg_l: float  # at time zero, or at the first reading used where time zero is not on the curve
    saturation_mg_l: float | None  # C*, before β
    our_mg_l_h: Estimate | None
    sotr_kg_h: Estimate | None  # kLaf20 · β C*20 · V
    alpha: Estimate | None
    probe_tau_s: float | None


def in_process_test(
    time_s: ArrayLike,
    do_mg_l: ArrayLike,
    conditions: Conditions | None = None,
    *,
    flow_m3_h: float = 0.0,
    inflow_do_mg_l: float = 0.0,
    beta: float = 1.0,
    clean_kla20_per_h: float | None = None,
    probe_tau_s: float | None = None,
    lee_balance: bool = False,
) -> InProcessResult:
    """Fit ``C = CR - (CR - C0) exp(-K t)`` to the last return of the DO to its steady level, from above or below.

    Then ``kLaf = K - flow/V`` and ``OUR = (C_in - CR) flow/V + kLaf (β C* - CR)``. OUR needs the saturation or the
    temperature. ``lee_balance`` puts 2 · OUR on the left, which is a proposal and not accepted practice.
    """
    check_limits(
        flow_m3_h=flow_m3_h,
        inflow_do_mg_l=inflow_do_mg_l,
        beta=beta,
        clean_kla20_per_h=clean_kla20_per_h,
        probe_tau_s=probe_tau_s,
    )
    conditions = conditions or Conditions()
    if flow_m3_h and conditions.volume_m3 is None:
        raise InputError("a flow needs the tank's volume too")
    dilution_per_h = flow_m3_h / (conditions.volume_m3 or 1.0)
    record, warnings = legs.isolate(Record.of(time_s, do_mg_l, FEWEST_READINGS + 1).without_spikes(), legs.latest)
    reaeration = fit_reaeration(record, probe_tau_s)
    response = reaeration.fits[reaeration.best]
    warnings += response.check_form()
    k = _rate(response, dilution_per_h)
    warnings += reaeration.warnings + duration_warnings(response, "K") + precision_warnings(k, "K")
    kla = Estimate(*(rate - dilution_per_h for rate in k))
    known = conditions.saturation_mg_l is not None or conditions.temperature_c is not None
    saturation = conditions.expected_saturation_mg_l if known else None
    our = None
    if saturation is not None:
        our, balance_warnings = _uptake(response, dilution_per_h, inflow_do_mg_l, beta * saturation, lee_balance)
        warnings += balance_warnings
    kla20 = scaled(kla, conditions.kla_to_20)
    return InProcessResult(
        method=reaeration.best,
        record=response.record,
        warnings=warnings,
        k_per_h=k,
        kla_per_h=kla,
        kla20_per_h=kla20,
        c_r_mg_l=response.estimate(lambda shape: shape.final),
        c0_mg_l=_initial_mg_l(response),
        saturation_mg_l=saturation,
        our_mg_l_h=our,
        sotr_kg_h=scaled(kla20, beta / 1000, saturation, conditions.saturation_to_20, conditions.volume_m3),
        alpha=scaled(kla20, 1 / clean_kla20_per_h if clean_kla20_per_h else None),
        probe_tau_s=sum(response.shape.lags_s[1:]) or None,
    )


def _rate(response: Response, dilution_per_h: float) -> Estimate:
    require_determined(response)
    k = response.estimate(rate_per_h)
    if k.low <= dilution_per_h:
        raise UnusableRecord(
            f"the flow alone changes the DO at {dilution_per_h:.3g} /h, which leaves nothing of K = {k.value:.3g} /h "
            "for aeration; check the flow, the volume and the time unit"
        )
    if response.estimate(lambda shape: shape.final).high < -0.02 * abs(response.shape.initial):
        raise UnusableRecord("the DO heads for a level below zero, so this is not a return to a steady, aerated state")
    return k


def _uptake(
    response: Response, dilution_per_h: float, inflow_do_mg_l: float, saturation_mg_l: float, lee_balance: bool
) -> tuple[Estimate | None, list[str]]:
    def balance(shape: Shape) -> float:
        transfer = (rate_per_h(shape) - dilution_per_h) * (saturation_mg_l - shape.final)
        return (inflow_do_mg_l - shape.final) * dilution_per_h + transfer

    our = response.estimate(balance)
    if our.value <= 0:
        return None, [
            f"There is no OUR: with a steady DO of {response.shape.final:.3g} and β C* = {saturation_mg_l:.3g} mg/L, "
            "the balance leaves no oxygen for the sludge. Check the saturation, the depth and the unit of DO."
        ]
    return (our.times(0.5), [LEE_PROPOSAL]) if lee_balance else (our, [])


def _initial_mg_l(response: Response) -> float:
    shape, record = response.shape, response.record
    first_s = record.points[0][0]
    if len(shape.known_lags_s) or shape.second_lag_s or first_s > record.time_s[0] or not 0 < first_s < shape.lag_s:
        return float(shape.at(np.array(first_s)))
    return float(shape.final + (shape.initial - shape.final) * np.exp(first_s / shape.lag_s))
