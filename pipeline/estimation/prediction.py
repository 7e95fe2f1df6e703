"""Carries a zone's filter forward in time, and starts it afresh after a gap."""

import math

import numpy as np

from pipeline.estimation.kalman import forget, predict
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
    move,
    supply,
)
from pipeline.estimation.track import ASSUMED_ALPHA_SD, HALF_SATURATION_SD_MG_L, LOAD_PULL_SD
from sensors.compiled import Record, inner

LONGEST_MOVE_S = 15.0
HOLD_AFTER_S = 600.0

# Process noise: the SD that a state gains in an hour, as a share of its level, or per hour for a rate.
ALPHA_NOISE = 0.0027
ALPHA_RATE_NOISE = 0.034
DEMAND_NOISE = 0.016
DEMAND_RATE_NOISE = 0.026
AIRFLOW_NOISE = 0.06
AIRFLOW_RATE_NOISE = 0.54
HALF_SATURATION_NOISE = 0.037
LOAD_PULL_NOISE = 0.02
DEMAND_LIVELINESS = 0.85  # the power of a lively DO's factor that goes to the demand too
DO_NOISE_MG_L = 0.021
# Substrate builds up while DO is short, and is worked off afterwards.
STARVED_DEMAND_NOISE = 0.058
# A held alpha can meet what a measured one is seen to: a daily swing or a slug of surfactant.
HELD_ALPHA_NOISE = 0.03
HELD_ALPHA_RATE_NOISE = 0.14

# Innovations that lean one way for minutes mean a real change, and then the noise is raised by these.
SURPRISE_THRESHOLD = 3.9
ALPHA_SURPRISE_NOISE = 0.052
ALPHA_RATE_SURPRISE_NOISE = 0.047
ALPHA_RATE_SLOW_SURPRISE_NOISE = 0.023
DEMAND_SURPRISE_NOISE = 0.0079
DEMAND_RATE_SURPRISE_NOISE = 0.88

LEAST_DEMAND_MG_L_H = 10.0  # keeps the noise alive in a zone that uses next to nothing


@inner
def advance(
    tank: Record,
    track: Record,
    step: Record,
    probe_tau_s: np.ndarray,
    work: np.ndarray,
    time_s: float,
    airflow_change: float,
) -> None:
    """Predict up to ``time_s``. The airflow is taken to make its change in a straight line."""
    moves = math.ceil((time_s - track.time_s) / LONGEST_MOVE_S)
    x, P, F = track.x, track.P, work[0]
    for _ in range(moves):
        dt_s = (time_s - track.time_s) / moves
        # Half before the move and half after, so that a reading also corrects the DO that the airflow has made.
        airflow_variance = track.airflow_motion * dt_s + (AIRFLOW_NOISE * x[AIRFLOW]) ** 2 * dt_s / 3600
        P[AIRFLOW, AIRFLOW] += airflow_variance / 2
        move(tank, step, probe_tau_s, x, F, work[1], dt_s, airflow_change / moves, not is_held(track))
        if is_held(track):
            for state in range(DO, STATES):
                F[state, ALPHA] = 0.0
        predict(P, F, work[1])
        track.unseen_for_s += dt_s * is_aerated(tank, track)
        if is_held(track):
            _uncouple_alpha(P)
        P[AIRFLOW, AIRFLOW] += airflow_variance / 2
        add_noise(track, dt_s / 3600)
    track.time_s = time_s


@inner
def add_noise(track: Record, dt_h: float) -> None:
    x, P = track.x, track.P
    _add_alpha_noise(track, dt_h)
    demand = max(x[DEMAND], LEAST_DEMAND_MG_L_H)
    surprise = max(track.demand_surprise**2 - SURPRISE_THRESHOLD, 0.0)
    starved = x[HALF_SATURATION] / (x[HALF_SATURATION] + x[DO])
    if P[DEMAND, DEMAND] < demand**2:
        level = DEMAND_NOISE**2 * math.exp(DEMAND_LIVELINESS * track.do_liveliness)
        level += (STARVED_DEMAND_NOISE * starved) ** 2 + DEMAND_SURPRISE_NOISE**2 * surprise
        P[DEMAND, DEMAND] += level * demand**2 * dt_h
        P[DEMAND_RATE, DEMAND_RATE] += (DEMAND_RATE_NOISE**2 + DEMAND_RATE_SURPRISE_NOISE**2 * surprise) * dt_h
    if P[HALF_SATURATION, HALF_SATURATION] < HALF_SATURATION_SD_MG_L**2:
        P[HALF_SATURATION, HALF_SATURATION] += (HALF_SATURATION_NOISE * x[HALF_SATURATION]) ** 2 * dt_h
    if P[LOAD_PULL, LOAD_PULL] < LOAD_PULL_SD**2:
        P[LOAD_PULL, LOAD_PULL] += LOAD_PULL_NOISE**2 * dt_h
    # Eddies move the DO at the probe, but only where there is some.
    P[DO, DO] += (DO_NOISE_MG_L * (1 - starved)) ** 2 * math.exp(track.do_liveliness) * dt_h
    P[AIRFLOW_RATE, AIRFLOW_RATE] += AIRFLOW_RATE_NOISE**2 * dt_h


@inner
def _add_alpha_noise(track: Record, dt_h: float) -> None:
    x, P = track.x, track.P
    if math.isnan(track.gas_s) or P[ALPHA, ALPHA] >= (ASSUMED_ALPHA_SD * x[ALPHA]) ** 2:
        return
    fast = max(track.alpha_surprise[0] ** 2 - SURPRISE_THRESHOLD, 0.0)
    slow = max(track.alpha_surprise[1] ** 2 - SURPRISE_THRESHOLD / 2, 0.0)
    held = HELD_ALPHA_NOISE * min((track.time_s - track.gas_s) / 3600, 4.0)
    P[ALPHA, ALPHA] += (ALPHA_NOISE**2 + held**2 + ALPHA_SURPRISE_NOISE**2 * fast) * x[ALPHA] ** 2 * dt_h
    rate = ALPHA_RATE_NOISE**2 * math.exp(track.alpha_liveliness)
    if is_held(track) or not track.running:
        rate += HELD_ALPHA_RATE_NOISE**2
    P[ALPHA_RATE, ALPHA_RATE] += (
        rate + ALPHA_RATE_SURPRISE_NOISE**2 * fast + ALPHA_RATE_SLOW_SURPRISE_NOISE**2 * slow
    ) * dt_h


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
        _identity(work[0])
        follow_trend(track.x, work[0], ALPHA, ALPHA_RATE_MEMORY_H, dt_h)
        predict(track.P, work[0], work[1])
        track.time_s = start_s + (i + 1) * dt_h * 3600
        _add_alpha_noise(track, dt_h)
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
    _identity(F)
    share = max(do_mg_l / (x[HALF_SATURATION] + do_mg_l), 0.2)
    balanced = supply(tank, step, x, gradient) / share
    known = is_aerated(tank, track) and balanced > 0 and share > 0.2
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


@inner
def is_held(track: Record) -> bool:
    """Without the gas, the liquid balance alone would move alpha by whatever is wrong with volume, meter or probe.

    So the rest of the model then takes alpha as exact, and alpha's uncertainty grows on its own.
    """
    return track.unseen_for_s > HOLD_AFTER_S


@inner
def _uncouple_alpha(P: np.ndarray) -> None:
    for state in range(ALPHA_RATE + 1, STATES):
        P[ALPHA, state] = P[state, ALPHA] = P[ALPHA_RATE, state] = P[state, ALPHA_RATE] = 0.0


@inner
def couple_alpha(track: Record, work: np.ndarray) -> None:
    """End a hold: the demand and the gas on its way were worked out from the held alpha, and share its error."""
    x, F = track.x, work[0]
    _identity(F)
    F[DEMAND, ALPHA] = x[DEMAND] / x[ALPHA]
    for state in range(HOOD, ANALYSER + 1):
        F[state, ALPHA] = x[state] / x[ALPHA]
    predict(track.P, F, work[1])
    track.unseen_for_s = 0.0


@inner
def is_aerated(tank: Record, track: Record) -> bool:
    """Below a quarter of the lowest tested airflow, what moves is a leaking valve or the meter's noise."""
    return track.x[AIRFLOW] > tank.lowest_nm3_h / 4


@inner
def _identity(F: np.ndarray) -> None:
    for i in range(STATES):
        for j in range(STATES):
            F[i, j] = i == j
