"""One step of a zone's filter: predict to the readings, weigh each, and predict to the step's end."""

import math

import numpy as np

from pipeline.estimation import airflow_update, do_update, gas_update
from pipeline.estimation.airflow_update import METER
from pipeline.estimation.gas_update import O2
from pipeline.estimation.model import (
    AIRFLOW,
    AIRFLOW_RATE,
    ALPHA,
    ALPHA_RATE,
    DEMAND,
    DEMAND_RATE,
    DO,
    HALF_SATURATION,
    LOAD_PULL,
    is_aerated,
)
from pipeline.estimation.prediction import advance
from pipeline.estimation.restart import restart, wait
from sensors.compiled import Record, inner
from sensors.readings import Flag

LONGEST_PREDICTION_S = 600.0  # after longer than this, the tank has forgotten its DO
LOST_S = 900.0  # without DO or airflow for this long, the model stops
DO_STANDS_S = 3 * 3600.0  # for a probe logged on change


@inner
def take_step(settings: Record, track: Record, step: Record, correction: Record, work: np.ndarray) -> float:
    """Flags the spikes in ``step``. Returns the OTE reading that was believed, or NaN."""
    tank = settings.tank
    time_s = step.time_s - _age_s(step)
    if not math.isnan(settings.fixed_airflow_nm3_h):
        step.value[METER], step.noise_sd[METER] = settings.fixed_airflow_nm3_h, 0.01 * settings.fixed_airflow_nm3_h
    for probe in range(3):
        track.do_stands[probe] &= step.flag[probe] == Flag.GOOD.value
    track.airflow_stands &= step.flag[METER] == Flag.GOOD.value
    ote, ote_variance = gas_update.read_efficiency(settings.sample, track, step)

    following = track.running and 0 < time_s - track.time_s <= LONGEST_PREDICTION_S
    if following:
        airflow_change = airflow_update.expect(tank, track, step, time_s)
        advance(tank, track, step, correction.tau_s, work, time_s, airflow_change)
        airflow_update.update(tank, track, step, work)
        following = do_update.update(track, step, work)
    _note_readings(track, step, time_s)
    do_mg_l = do_in_force(track, step)
    if not following or math.isnan(do_mg_l + airflow_in_force(track, step)):
        wait(track, work, time_s)
        if math.isnan(do_mg_l + airflow_in_force(track, step) + step.saturation_mg_l):
            return math.nan
        restart(tank, track, step, work, max(do_mg_l, 0.0))
        do_update.align(track, step)

    believed = is_aerated(tank, track.x) and not math.isnan(ote)
    believed = believed and gas_update.update(track, step, ote, ote_variance, work)
    _keep_possible(track.x)
    advance(tank, track, step, correction.tau_s, work, float(step.time_s), 0.0)
    return ote if believed else math.nan


@inner
def _age_s(step: Record) -> float:
    """The filter takes a step's readings together, at the time of the one whose timing matters most."""
    for signal in (0, 1, 2, METER, O2):
        if not math.isnan(step.value[signal]):
            return step.age_s[signal]
    return 0.0


@inner
def _note_readings(track: Record, step: Record, time_s: float) -> None:
    for probe in range(3):
        if step.flag[probe] == Flag.GOOD.value and not math.isnan(step.value[probe]):
            track.do[probe], track.do_s[probe], track.do_stands[probe] = step.value[probe], time_s, True
    if step.flag[METER] == Flag.GOOD.value and not math.isnan(step.value[METER]):
        track.airflow, track.airflow_s, track.airflow_stands = max(step.value[METER], 0.0), time_s, True


@inner
def airflow_in_force(track: Record, step: Record) -> float:
    stands = track.airflow_stands and step.on_change[METER]
    return track.airflow if stands or step.time_s - track.airflow_s <= LOST_S else math.nan


@inner
def do_in_force(track: Record, step: Record) -> float:
    """The newest believed reading, as the mean of the probes would give it. NaN when it is too old."""
    do_mg_l, newest_s = math.nan, -math.inf
    for probe in range(3):
        stands_s = LOST_S
        if track.do_stands[probe] and step.on_change[probe]:
            stands_s = math.inf if track.do[probe] < 0.1 and track.airflow == 0 else DO_STANDS_S
        if track.do_s[probe] > newest_s and step.time_s - track.do_s[probe] <= stands_s:
            do_mg_l, newest_s = track.do[probe] - track.do_offset[probe], track.do_s[probe]
    return do_mg_l


@inner
def _keep_possible(x: np.ndarray) -> None:
    x[ALPHA] = min(max(x[ALPHA], 0.01), 5.0)
    x[HALF_SATURATION] = min(max(x[HALF_SATURATION], 0.1), 1.0)
    x[LOAD_PULL] = min(max(x[LOAD_PULL], 0.0), 1.5)
    for level in (DEMAND, DO, AIRFLOW):
        x[level] = max(x[level], 0.0)
    for rate in (ALPHA_RATE, DEMAND_RATE, AIRFLOW_RATE):
        x[rate] = min(max(x[rate], -3.0), 3.0)
