"""Stops a zone's filter while it has nothing to go on, and starts it afresh."""

import math

import numpy as np

from pipeline.estimation.kalman import forget, identity, predict
from pipeline.estimation.model import (
    AIRFLOW,
    AIRFLOW_RATE,
    ALPHA,
    ALPHA_RATE,
    ALPHA_RATE_MEMORY_H,
    ANALYSER,
    DEMAND,
    DEMAND_RATE,
    DO,
    FILM,
    HALF_SATURATION,
    HOOD,
    LOAD_PULL,
    STATES,
    efficiency,
    follow_trend,
    is_aerated,
    supply,
)
from pipeline.estimation.process_noise import LEAST_DEMAND_MG_L_H, add_alpha_noise
from sensors.compiled import Record, inner


@inner
def wait(track: Record, work: np.ndarray, time_s: float) -> None:
    """Pass time with the model stopped: alpha is held, and its uncertainty grows."""
    track.running = False
    track.alpha_surprise[0] = track.alpha_surprise[1] = 0.0
    # By the end of a day the uncertainty has stopped growing.
    start_s = max(track.time_s, time_s - 86400)
    moves = 0 if math.isnan(track.time_s) else math.ceil((time_s - start_s) / 600)
    for i in range(moves):
        dt_h = (time_s - start_s) / moves / 3600
        identity(work[0])
        follow_trend(track.x, work[0], ALPHA, ALPHA_RATE_MEMORY_H, dt_h)
        predict(track.P, work[0], work[1])
        track.time_s = start_s + (i + 1) * dt_h * 3600
        add_alpha_noise(track, dt_h)
    track.time_s = time_s


@inner
def restart(tank: Record, track: Record, step: Record, work: np.ndarray, do_mg_l: float) -> None:
    """Start the fast states from one reading each of DO and airflow, as if the tank were near a steady state."""
    x, P, F, gradient = track.x, track.P, work[0], work[2, 0]
    # If the airflow is not what it last was, it may have changed a moment ago, and the hood may still lag.
    unsettled = abs(track.airflow - x[AIRFLOW]) / max(track.airflow, x[AIRFLOW], tank.lowest_nm3_h)
    x[DO], x[AIRFLOW], x[AIRFLOW_RATE], x[DEMAND_RATE] = do_mg_l, track.airflow, 0.0, 0.0
    for state in range(STATES):
        if state not in (ALPHA, ALPHA_RATE, HALF_SATURATION, LOAD_PULL):
            forget(P, state, 0.0)
    P[DO, DO], P[AIRFLOW, AIRFLOW] = 0.15**2, (0.05 * x[AIRFLOW]) ** 2
    P[DEMAND_RATE, DEMAND_RATE], P[AIRFLOW_RATE, AIRFLOW_RATE] = 0.1**2, 0.2**2

    # What follows from DO and airflow shares their errors.
    identity(F)
    share = max(do_mg_l / (x[HALF_SATURATION] + do_mg_l), 0.2)
    balanced = supply(tank, step, x, gradient) / share
    known = is_aerated(tank, track.x) and balanced > 0 and share > 0.2
    # With no air or no DO the balance says little, and the last demand is the best guess.
    x[DEMAND] = balanced if known else max(x[DEMAND], balanced, 2 * LEAST_DEMAND_MG_L_H)
    for source in (DO, AIRFLOW):
        F[DEMAND, source] = gradient[source] / share
    ote = efficiency(tank, step, x, gradient)
    for state in range(HOOD, ANALYSER + 1):
        x[state] = ote
        for source in (DO, AIRFLOW):
            F[state, source] = gradient[source]
    for state in range(FILM, STATES):
        x[state], F[state, DO] = do_mg_l, 1.0
    predict(P, F, work[1])
    P[DEMAND, DEMAND] += (0.25 * x[DEMAND]) ** 2 + LEAST_DEMAND_MG_L_H if known else (2 * x[DEMAND]) ** 2
    P[DO, DO] += 0.15**2
    for i in range(HOOD, ANALYSER + 1):
        for j in range(HOOD, ANALYSER + 1):
            P[i, j] += ((0.01 + 0.15 * unsettled**2) * ote) ** 2
    track.running, track.unseen_for_s = True, math.inf
    track.demand_surprise = track.do_innovation = track.airflow_motion = 0.0
    track.airflow_doubted_s = track.gas_doubted_s = math.nan
    for probe in range(3):
        track.do_doubted_s[probe] = math.nan
