"""The off-gas analyser, which alone measures alpha."""

import math

import numpy as np

from pipeline.config.zone import ZoneConfig
from pipeline.estimation.hold import couple_alpha, is_held
from pipeline.estimation.kalman import lean, measure
from pipeline.estimation.model import ALPHA, ALPHA_RATE, ANALYSER, DEMAND, HOOD, LINE_1, LINE_2
from pipeline.estimation.rows import Gas
from pipeline.physics import respired_co2_frac, transfer_efficiency
from sensors.compiled import Record, inner, one_record
from sensors.readings import Flag, Signal

O2, CO2 = Signal.O2.value, Signal.CO2.value
GATE_SD = 5.0
PATIENCE_S = 150.0
CO2_STANDS_S = 900.0
LAG_DOUBT = 0.25
SURPRISE_MEMORY_S = 150.0
SLOW_SURPRISE_MEMORY_S = 1500.0
LIVELINESS_PER_H = 0.2
AIR_LIKE_OTE = 0.02

SAMPLE = np.dtype(
    [(name, "f8") for name in ("inlet_o2_frac", "inlet_co2_frac", "fixed_co2_frac", "respiratory_quotient")], align=True
)


def sample(zone: ZoneConfig) -> np.ndarray:
    co2_percent = 0.0 if zone.offgas.co2_scrubbed else zone.constant(Signal.CO2)
    return one_record(
        SAMPLE,
        inlet_o2_frac=zone.offgas.inlet_o2_percent / 100,
        inlet_co2_frac=zone.offgas.inlet_co2_percent / 100,
        fixed_co2_frac=math.nan if co2_percent is None else co2_percent / 100,
        respiratory_quotient=zone.offgas.respiratory_quotient,
    )


@inner
def known_co2_frac(sample: Record, track: Record, step: Record) -> float:
    """NaN where there is no reading to go by."""
    if not math.isnan(sample.fixed_co2_frac):
        return sample.fixed_co2_frac
    stands_s = 4 * CO2_STANDS_S if step.on_change[CO2] else CO2_STANDS_S
    return track.co2 / 100 if step.time_s - track.co2_s <= stands_s else math.nan


@inner
def read_efficiency(sample: Record, track: Record, step: Record) -> tuple[float, float]:
    """The OTE that the analyser shows, or NaN, and its noise variance."""
    if step.gas != Gas.SAMPLING.value:
        return math.nan, math.nan
    if not math.isnan(step.value[CO2]) and not _take_co2(track, step):
        return math.nan, math.nan
    o2, co2 = step.value[O2] / 100, known_co2_frac(sample, track, step)
    if math.isnan(co2):
        co2 = respired_co2_frac(o2, sample.respiratory_quotient, sample.inlet_o2_frac, sample.inlet_co2_frac)
    ote = transfer_efficiency(o2, co2, sample.inlet_o2_frac, sample.inlet_co2_frac)
    by_co2 = (1 - ote) / (1 - o2 - co2)
    by_o2 = by_co2 * (1 - co2) / o2
    return ote, (by_o2 * step.noise_sd[O2] / 100) ** 2 + (by_co2 * step.noise_sd[CO2] / 100) ** 2


@inner
def _take_co2(track: Record, step: Record) -> bool:
    """CO2 follows what is dissolved, which changes slowly. While it is in doubt, so is the OTE."""
    jump = abs(step.value[CO2] - track.co2)
    if jump > 0.3 * abs(track.co2) + 8 * step.noise_sd[CO2] and step.time_s - track.co2_s < PATIENCE_S:
        step.flag[CO2] = Flag.SPIKE.value
        return False
    track.co2, track.co2_s = step.value[CO2], step.time_s
    return True


@inner
def update(track: Record, step: Record, ote: float, noise_variance: float, work: np.ndarray) -> bool:
    """Returns whether the reading was believed."""
    x, P = track.x, track.P
    # Air, where off-gas is due, is a reference check that nobody announced or a hood that has come off.
    if ote < min(AIR_LIKE_OTE, x[ANALYSER] / 4) and x[ANALYSER] > 0:
        track.gas_doubted_s, step.flag[O2] = math.nan, Flag.IMPOSSIBLE.value
        return False
    if is_held(track):
        couple_alpha(track, work)
    innovation = ote - x[ANALYSER]
    R = noise_variance + (LAG_DOUBT * (x[HOOD] - x[ANALYSER])) ** 2
    sd = math.sqrt(P[ANALYSER, ANALYSER] + R)
    if abs(innovation) > GATE_SD * sd and not math.isnan(track.gas_s):
        if not track.time_s - track.gas_doubted_s >= PATIENCE_S:
            if math.isnan(track.gas_doubted_s):
                track.gas_doubted_s = track.time_s
            step.flag[O2] = Flag.SPIKE.value
            return False
        _allow_step(x, P, innovation)
    if math.isnan(track.gas_s):
        P[ALPHA_RATE, ALPHA_RATE] = 0.07**2
    else:
        _learn(track, min(max(innovation / sd, -3.5), 3.5))
    track.gas_doubted_s, track.gas_s, track.unseen_for_s = math.nan, track.time_s, 0.0
    measure(x, P, ANALYSER, innovation, R, work[2, 0])
    return True


@inner
def _allow_step(x: np.ndarray, P: np.ndarray, innovation: float) -> None:
    """Alpha has changed by about this share, and the gas on its way with it. The demand may or may not have."""
    variance = (innovation / max(x[ANALYSER], AIR_LIKE_OTE)) ** 2
    for i in (ALPHA, DEMAND, HOOD, LINE_1, LINE_2, ANALYSER):
        for j in (ALPHA, DEMAND, HOOD, LINE_1, LINE_2, ANALYSER):
            P[i, j] += variance * x[i] * x[j]
    P[ALPHA, ALPHA] += variance * (x[ALPHA] / 3) ** 2
    P[DEMAND, DEMAND] += variance * x[DEMAND] ** 2


@inner
def _learn(track: Record, surprise: float) -> None:
    elapsed_s = track.time_s - track.gas_s
    # The shorter of the last two intervals, roughly, so that one pause does not pass for the usual interval.
    track.gas_interval_s = elapsed_s if not elapsed_s > 2 * track.gas_interval_s else 1.5 * track.gas_interval_s
    # Innovations that agree with the ones before them mean that this plant's alpha moves more than was thought.
    agreement = min(max(surprise, -2.0), 2.0) * min(max(track.alpha_surprise[1], -2.0), 2.0)
    track.alpha_liveliness += LIVELINESS_PER_H * math.sqrt(min(elapsed_s, 300.0) / 3600) * agreement
    track.alpha_liveliness = min(max(track.alpha_liveliness, -1.5), 3.0)
    track.alpha_surprise[0] = lean(track.alpha_surprise[0], surprise, elapsed_s / SURPRISE_MEMORY_S)
    track.alpha_surprise[1] = lean(track.alpha_surprise[1], surprise, elapsed_s / SLOW_SURPRISE_MEMORY_S)
