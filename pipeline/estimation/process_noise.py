"""How far each state may move in ways that the model does not know."""

import math

from pipeline.estimation.hold import is_held
from pipeline.estimation.model import (
    AIRFLOW_RATE,
    ALPHA,
    ALPHA_RATE,
    DEMAND,
    DEMAND_RATE,
    DO,
    HALF_SATURATION,
    LOAD_PULL,
)
from pipeline.estimation.track import ASSUMED_ALPHA_SD, HALF_SATURATION_SD_MG_L, LOAD_PULL_SD
from sensors.compiled import Record, inner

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
def add_noise(track: Record, dt_h: float) -> None:
    x, P = track.x, track.P
    add_alpha_noise(track, dt_h)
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
def add_alpha_noise(track: Record, dt_h: float) -> None:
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
