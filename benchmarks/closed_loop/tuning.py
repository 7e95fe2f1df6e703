"""Tunes the rivals with hindsight: for each temperature, on the very dry week on which they are then judged."""

import math

from benchmarks.closed_loop.controllers import FALLBACK_MG_L, MIN_MG_L, NH4_LIMIT_MG_L, Proportional
from benchmarks.closed_loop.trial import WARM_UP_WEEKS, Score, warmed_up

GAINS = (0.0, 0.05, 0.12, 0.25, 0.4, 0.65, 1.0, 1.5, 3.0, 8.0)  # mg/L of DO for each mg/L of ammonia
TOLERANCE_MG_L = 0.01


def tune(temperature_c: float) -> tuple[Proportional, Proportional]:
    """The fixed DO and the proportional control with the least air that treat as well as the fallback."""
    target = warmed_up(temperature_c, Proportional(FALLBACK_MG_L)).week()
    # A short warm-up is enough to rank the gains.
    gain = min(GAINS, key=lambda gain: _leanest(temperature_c, target, gain, weeks=1)[0])
    return _leanest(temperature_c, target, 0.0)[1], _leanest(temperature_c, target, gain)[1]


def _leanest(
    temperature_c: float, target: Score, gain: float, weeks: int = WARM_UP_WEEKS
) -> tuple[float, Proportional]:
    """Bisects for the lowest offset that meets the target's ammonia. Its air is infinite if nitrogen then fails."""
    low, high = MIN_MG_L - TOLERANCE_MG_L - 2 * gain * NH4_LIMIT_MG_L, FALLBACK_MG_L
    air_nm3_h = math.inf if gain else target.air_nm3_h
    while high - low > TOLERANCE_MG_L:
        middle = round((low + high) / 2, 3)
        score = warmed_up(temperature_c, Proportional(middle, gain), weeks=weeks).week()
        if score.over_limit_percent <= target.over_limit_percent:
            high, air_nm3_h = middle, score.air_nm3_h if score.nitrogen_mg_l <= target.nitrogen_mg_l else math.inf
        else:
            low = middle
    return air_nm3_h, Proportional(high, gain)
