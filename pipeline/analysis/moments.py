"""kLa from the area above a reaeration curve (Dang 1977)."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from pipeline.analysis import legs
from pipeline.analysis.area import response_area
from pipeline.analysis.candidates import SURE, fit_candidates
from pipeline.analysis.conditions import Conditions, check_limits
from pipeline.analysis.intervals import Estimate, scaled
from pipeline.analysis.record import Record, UnusableRecord
from pipeline.analysis.response import FEWEST_READINGS, Response

_LONGEST_TAIL = 0.4
_NOTABLE_TAIL = 0.1
_NOTABLE_LAG = 0.02


@dataclass(frozen=True)
class Lags:
    """What slows a reaeration curve besides kLa."""

    probe_tau_s: float = 0.0  # the electrode, tauE
    film_tau_s: float = 0.0  # tauF
    gas_residence_s: float = 0.0  # tauG: the gas held up in the liquid, over its flow
    liquid_gas_ratio: float = 0.0  # VL/VG
    partition: float = 0.03  # RT/H: oxygen in water over that in gas, at equilibrium

    def __post_init__(self) -> None:
        check_limits(**vars(self))

    @property
    def total_s(self) -> float:
        gas_s = (self.partition * self.liquid_gas_ratio + 1) * self.gas_residence_s
        return gas_s + self.probe_tau_s + self.film_tau_s


def kla_from_area_per_h(area_s: float, lags: Lags) -> float:
    """Solves ``area = 1/kLa + (RT/H)(VL/VG) tauG + tauG + tauE + tauF``."""
    if area_s <= lags.total_s:
        raise UnusableRecord(
            f"the lags swamp 1/kLa: they add up to {lags.total_s:.3g} s, and the area may be as little as "
            f"{area_s:.3g} s; check them, or use a faster probe"
        )
    return 3600 / (area_s - lags.total_s)


@dataclass(frozen=True)
class MomentsResult:
    record: Record = field(repr=False)
    warnings: list[str]
    kla_per_h: Estimate
    kla20_per_h: Estimate | None
    area_s: Estimate
    lags_s: float
    tail_percent: float  # of the area, extrapolated
    start_s: float
    initial: float
    final: float


def moments_test(
    time_s: ArrayLike,
    do: ArrayLike,
    lags: Lags | None = None,
    *,
    step_at_s: float | None = None,
    temperature_c: float | None = None,
) -> MomentsResult:
    """kLa from the area above the normalised curve, less the lags. DO may be in any unit, rising or falling.

    The area counts from ``step_at_s``, when the gas was switched, or else from where the fitted curve starts.
    Raises UnusableRecord where the curve stops too early, or the lags leave nothing for 1/kLa.
    """
    lags = lags or Lags()
    kla_to_20 = Conditions(temperature_c).kla_to_20
    record = Record.of(time_s, do, FEWEST_READINGS + 2).without_spikes()
    record, warnings = legs.isolate(record, legs.rise_if_any)
    response = _response(record, lags, step_at_s)
    warnings += response.check_form()
    area_s, tail = response_area(response)
    if tail > _LONGEST_TAIL or area_s.relative_width > _LONGEST_TAIL:
        raise UnusableRecord("the record holds too little of the curve to fix its area; log until the DO is steady")
    kla = Estimate(*(kla_from_area_per_h(area, lags) for area in (area_s.value, area_s.high, area_s.low)))
    return MomentsResult(
        record=response.record,
        warnings=warnings + _warnings(response, lags, kla, tail),
        kla_per_h=kla,
        kla20_per_h=scaled(kla, kla_to_20),
        area_s=area_s,
        lags_s=lags.total_s,
        tail_percent=100 * tail,
        start_s=response.shape.start_s,
        initial=response.shape.initial,
        final=response.shape.final,
    )


def _response(record: Record, lags: Lags, step_at_s: float | None) -> Response:
    # The known lags round the curve's first corner. Left out, they would pass for a later start and be taken off twice.
    known_s = [lag_s for lag_s in (lags.probe_tau_s, lags.film_tau_s, lags.gas_residence_s) if lag_s]
    best = fit_candidates(record, known_s).best(SURE)
    if step_at_s is None:
        return best
    if abs(step_at_s - best.shape.start_s) > sum(best.shape.lags_s):
        raise UnusableRecord(f"the curve starts at {best.shape.start_s:.4g} s, far from the time given for the step")
    plain = Response(best.record, start_s=step_at_s, known_lags_s=known_s)
    lagged = Response(best.record, start_s=step_at_s, second_lag=True, known_lags_s=known_s)
    return lagged if lagged.improves_on(plain, SURE) else plain


def _warnings(response: Response, lags: Lags, kla: Estimate, tail: float) -> list[str]:
    warnings = []
    transfer_s = 3600 / kla.value
    if lags.total_s > transfer_s:
        warnings.append(
            f"The lags swamp 1/kLa: they are {lags.total_s:.3g} s against {transfer_s:.3g} s. An error of 10 % in "
            f"them moves kLa by about {10 * lags.total_s / transfer_s:.0f} %, and the interval leaves that out."
        )
    if response.shape.second_lag_s > _NOTABLE_LAG * transfer_s:
        warnings.append(
            f"The curve shows a further lag of about {response.shape.second_lag_s:.3g} s that was not given, so kLa "
            "reads low. Give the probe's tau and the gas residence time."
        )
    if tail > _NOTABLE_TAIL:
        warnings.append(f"The test is incomplete: {tail:.0%} of the area is extrapolated.")
    return warnings
