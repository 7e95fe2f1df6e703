"""The DO probes. A reading far from the prediction is a spike until it has lasted too long to be one."""

import math

import numpy as np

from pipeline.estimation.kalman import lean, measure
from pipeline.estimation.model import DO, FILM, PROBE, STATES
from sensors.compiled import Record, inner
from sensors.readings import Flag

GATE_SD = 5.0
LEAST_GATE_MG_L = 0.2
PATIENCE_S = 180.0  # outlasts the hump from an air-blast cleaning
ONSET_S = 30.0
IN_USE_S = 300.0
OFFSET_MEMORY_S = 1800.0
AGREEMENT_MG_L = 0.15
LAG_DOUBT = 0.48  # a configured time constant may be this far off
SURPRISE_MEMORY_S = 670.0
LIVELINESS_PER_READING = 0.025
STANDING_SD_MG_L = 0.1  # a historian's deadband


@inner
def update(track: Record, step: Record, work: np.ndarray) -> bool:
    """Returns False when the model has lost the DO, and must start again from the readings."""
    lost = False
    for probe in range(3):
        if not math.isnan(step.value[probe]):
            lost |= not _read(track, step, probe, work[2, 0])
        elif step.on_change[probe] and track.do_stands[probe] and not _any_in_use(track, -1):
            innovation = track.do[probe] - track.do_offset[probe] - track.x[PROBE + probe]
            measure(track.x, track.P, PROBE + probe, innovation, STANDING_SD_MG_L**2, work[2, 0])
    _centre_offsets(track)
    for probe in range(3):
        if lost and not math.isnan(step.value[probe]):
            step.flag[probe] = Flag.GOOD.value
    return not lost


@inner
def align(track: Record, step: Record) -> None:
    """At a fresh start, where the model has taken its DO from one probe, place the others against it."""
    for probe in range(3):
        if not math.isnan(step.value[probe]):
            track.do_offset[probe] = max(step.value[probe], 0.0) - track.x[DO]
    _centre_offsets(track)


@inner
def _read(track: Record, step: Record, probe: int, PH: np.ndarray) -> bool:
    x, P, state = track.x, track.P, PROBE + probe
    innovation = step.value[probe] - track.do_offset[probe] - x[state]
    R = step.noise_sd[probe] ** 2 + (LAG_DOUBT * (x[DO] - x[state])) ** 2
    sd = math.sqrt(P[state, state] + R)
    doubted_for_s = track.time_s - track.do_doubted_s[probe]
    if math.isnan(doubted_for_s):
        # The gate stays as it was during a spike, or it would widen to let the spike's tail in.
        track.do_gate[probe] = max(GATE_SD * sd, LEAST_GATE_MG_L)
    has_company = _any_in_use(track, probe)
    if abs(innovation) > track.do_gate[probe]:
        is_new = math.isnan(track.do_s[probe])
        if not (doubted_for_s >= PATIENCE_S or (is_new and has_company)):
            if math.isnan(doubted_for_s):
                track.do_doubted_s[probe] = track.time_s
                _take_back_onset(track, probe, innovation)
            step.flag[probe] = Flag.SPIKE.value
            return True
        if not has_company or not _another_is_believed(track, probe):
            return False
        # The probes have parted. Which one is right is for health to say.
        track.do_offset[probe] += innovation
        innovation = 0.0
    elapsed_s = min(track.time_s - track.do_s[probe], OFFSET_MEMORY_S) if track.do_s[probe] > -math.inf else 0.0
    track.do_doubted_s[probe], track.do_s[probe] = math.nan, track.time_s
    measure(x, P, state, innovation, R, PH)
    kept = math.exp(-elapsed_s / ONSET_S)
    for i in range(STATES):
        track.do_pull[i] = kept * track.do_pull[i] + PH[i] * innovation / sd**2
    if has_company:
        track.do_offset[probe] += elapsed_s / OFFSET_MEMORY_S * innovation

    surprise = min(max(innovation / sd, -3.0), 3.0)
    track.demand_surprise = lean(track.demand_surprise, surprise, elapsed_s / SURPRISE_MEMORY_S)
    # Innovations that repeat mean that the real DO moves more than the model allows.
    track.do_liveliness += LIVELINESS_PER_READING * (surprise * track.do_innovation - 0.1)
    track.do_liveliness = min(max(track.do_liveliness, 0.0), 7.0)
    track.do_innovation = surprise
    return True


@inner
def _take_back_onset(track: Record, probe: int, innovation: float) -> None:
    """A smooth hump starts inside the gate. What its first readings did would set the model off after it."""
    if track.time_s - track.do_s[probe] < ONSET_S and track.do_pull[DO] * innovation > 0:
        for i in range(STATES):
            track.x[i] -= track.do_pull[i]
            track.do_pull[i] = 0.0
        track.demand_surprise = 0.0


@inner
def _in_use(track: Record, probe: int) -> bool:
    return track.time_s - track.do_s[probe] <= IN_USE_S


@inner
def _any_in_use(track: Record, but: int) -> bool:
    return (but != 0 and _in_use(track, 0)) or (but != 1 and _in_use(track, 1)) or (but != 2 and _in_use(track, 2))


@inner
def _another_is_believed(track: Record, probe: int) -> bool:
    believed = False
    for other in range(3):
        believed |= other != probe and _in_use(track, other) and math.isnan(track.do_doubted_s[other])
    return believed


@inner
def _centre_offsets(track: Record) -> None:
    """Probes that agree are read on the scale of the first, which usually controls the air. Others are averaged."""
    total, count, first = 0.0, 0, 0.0
    for probe in (2, 1, 0):
        if _in_use(track, probe):
            total, count, first = total + track.do_offset[probe], count + 1, track.do_offset[probe]
    if count == 0:
        return
    shift = total / count + min(max(first - total / count, -AGREEMENT_MG_L / 2), AGREEMENT_MG_L / 2)
    for probe in range(3):
        track.do_offset[probe] -= shift
    track.x[DO] += shift
    for state in range(FILM, STATES):
        track.x[state] += shift


@inner
def spread_mg_l(track: Record) -> float:
    """How far the probes in use may put the true DO from the estimate, as an SD."""
    widest = 0.0
    for probe in range(3):
        if _in_use(track, probe):
            widest = max(widest, abs(track.do_offset[probe]))
    return max(widest - AGREEMENT_MG_L / 2, 0.0)
