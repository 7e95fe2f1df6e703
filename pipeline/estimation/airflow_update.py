"""The air meter. Airflow jumps when a valve moves, so a jump is believed unless the DO shows that it is false."""

import math

import numpy as np

from pipeline.estimation.kalman import forget, measure
from pipeline.estimation.model import AIRFLOW, AIRFLOW_RATE, DO, FILM, PROBE, STATES, is_aerated, supply
from sensors.compiled import Record, inner
from sensors.readings import Flag, Signal

METER = Signal.AIRFLOW.value
JUMP_SD = 2.8
MOTION_MEMORY_S = 75.0  # a controller keeps moving for a while after a jump
DOUBTED_RISE = 1.6  # no controller does this in one reading, except from off
PATIENCE_S = 90.0
STANDING_SD = 0.03  # a historian's deadband, as a share
UNREAD_NOISE = 0.5  # the share of itself that an airflow may wander in an hour with its meter out


@inner
def expect(tank: Record, track: Record, step: Record, time_s: float) -> float:
    """Before the prediction: how far the airflow has jumped. Flags a doubted reading, and sets the process noise."""
    dt_s, airflow = time_s - track.time_s, track.x[AIRFLOW]
    reading = max(step.value[METER], 0.0)
    settled = track.airflow_motion * dt_s < (0.1 * airflow) ** 2
    track.airflow_motion *= math.exp(-2 * dt_s / MOTION_MEMORY_S)
    if math.isnan(step.value[METER]):
        if not track.airflow_stands or (time_s - track.airflow_s > 120 and not step.on_change[METER]):
            track.airflow_motion = (UNREAD_NOISE * max(airflow, tank.lowest_nm3_h)) ** 2 / 3600
        return 0.0
    jump = reading - airflow
    usual = track.P[AIRFLOW, AIRFLOW] + step.noise_sd[METER] ** 2
    excess = max(jump**2 - JUMP_SD**2 * usual, 0.0)
    if excess > 0 and reading > DOUBTED_RISE * airflow and settled and is_aerated(tank, track.x):
        if math.isnan(track.airflow_doubted_s):
            track.airflow_doubted_s = time_s - dt_s / 2
        step.flag[METER] = Flag.SPIKE.value
        return 0.0
    track.airflow_doubted_s = math.nan
    track.airflow_motion = max(track.airflow_motion, excess / dt_s)
    return jump * excess / (excess + usual)


@inner
def update(tank: Record, track: Record, step: Record, work: np.ndarray) -> None:
    x, P = track.x, track.P
    reading, sd = step.value[METER], step.noise_sd[METER]
    if step.flag[METER] == Flag.SPIKE.value:
        if track.time_s - track.airflow_doubted_s < PATIENCE_S and not _do_has_risen(track, step):
            return
        _catch_up(tank, track, step, work[2, 0])
    elif math.isnan(reading):
        if not (track.airflow_stands and step.on_change[METER] and track.time_s - track.airflow_s > 30):
            return
        reading, sd = track.airflow, STANDING_SD * max(track.airflow, tank.lowest_nm3_h)
    if reading <= 0:
        # A closed valve is known exactly.
        x[AIRFLOW] = x[AIRFLOW_RATE] = 0.0
        forget(P, AIRFLOW, 0.0)
        forget(P, AIRFLOW_RATE, 0.0)
    else:
        measure(x, P, AIRFLOW, reading - x[AIRFLOW], sd**2, work[2, 0])


@inner
def _do_has_risen(track: Record, step: Record) -> bool:
    for probe in range(3):
        rise = step.value[probe] - track.do_offset[probe] - track.x[PROBE + probe]
        if rise > 4 * math.sqrt(track.P[PROBE + probe, PROBE + probe] + step.noise_sd[probe] ** 2):
            return True
    return False


@inner
def _catch_up(tank: Record, track: Record, step: Record, gradient: np.ndarray) -> None:
    """The rise was real. The oxygen that it has brought meanwhile is left for the probes to find."""
    x, P = track.x, track.P
    step.flag[METER] = Flag.GOOD.value
    jump = step.value[METER] - x[AIRFLOW]
    supply(tank, step, x, gradient)
    missed_mg_l = gradient[AIRFLOW] * jump * (track.time_s - track.airflow_doubted_s) / 3600
    for state in range(STATES):
        gradient[state] = missed_mg_l * (0.4 if state >= PROBE else 1.0 if state >= FILM or state == DO else 0.0)
    for i in range(STATES):
        x[i] += gradient[i] / 2
        for j in range(STATES):
            P[i, j] += gradient[i] * gradient[j]
    x[AIRFLOW] += jump
    forget(P, AIRFLOW, jump**2)
    track.airflow_doubted_s, track.airflow_motion = math.nan, (jump / 2) ** 2 / MOTION_MEMORY_S
