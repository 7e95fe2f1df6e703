"""Watches each signal, step by step, for what needs no model: frozen, silent or impossible readings."""

import math
from enum import IntEnum

import numpy as np

from pipeline.estimation.rows import Gas
from pipeline.physics import dry_fraction, percent_saturation_to_mg_l
from sensors.compiled import Record, inner, one_record
from sensors.readings import Flag, Signal

WATCHED = Signal.DO_IN.value + 1  # the signals after it are states, which may hold for ever
AIRFLOW = Signal.AIRFLOW.value

FROZEN_S = 1200.0
# Surprise is -ln of the chance that a live signal repeats itself so often.
FROZEN_SURPRISE = 22.0
DOUBTED_SURPRISE = 11.0
LEAST_REPEATS = 8
RUN_MARGIN = 4.0  # times the longest healthy run
MEMORY_READINGS = 2000
RUN_MEMORY_S = 60 * 86400.0
# A signal that repeats more often than this hides its noise in its last digit, so it may rest for long.
COARSE_SHARE = 0.5
LIVELY_SHARE = 0.35
COARSE_LEARNING_S = 86400.0
# The shortest freeze of a coarse signal. Water temperature, weather and salt can truly hold for a day or two.
COARSE_FROZEN_S = 3600 * np.array([2.0, 2, 2, 2, 2, 48, 48, 96, 48, 12, 96, 48])
DITHERING_SHARE = 0.85
DITHERING_FROZEN_S = 6 * 3600.0
NO_DO_MG_L = 0.3
FLOOR_LEARNING_READINGS = 200
DO_RISE_MG_L = 1.0  # no tank gains this much in minutes without air
DO_RISE_S = 300.0
DO_FLOOR_MEMORY_S = 1800.0

SILENT_S = 900.0
SILENT_INTERVALS = 5.0
LONGEST_STEP_S = 300.0  # while the whole zone is quiet, no one signal is to blame
THAWED_CHANGES = 3


class Trouble(IntEnum):
    NONE = 0
    STUCK = 1
    SILENT = 2
    RANGE = 3


SIGNAL_WATCH = np.dtype(
    [
        ("trouble", "u1"),
        ("changes", "u1"),  # since it was found stuck
        ("on_floor", "?"),  # a probe that got to this value, near zero, with the air off
        ("repeats", "u4"),
        ("value", "f8"),
        ("shown", "f4"),  # the value in the signal's own unit
        ("frozen_s", "f4"),
        ("surprise", "f4"),
        ("longest_s", "f4"),
        ("readings", "f4", 2),  # this and the next are for off the floor, then on it
        ("repeat_share", "f4", 2),
        ("watched_s", "f4"),
        ("interval_s", "f4"),
        ("quiet_s", "f4"),
        ("absurd_s", "f4"),
    ],
    align=True,
)

WATCH = np.dtype(
    [
        ("signals", SIGNAL_WATCH, WATCHED),
        ("time_s", "f8"),
        ("airflow_nm3_h", "f8"),  # the newest
        ("do_s", "f8"),
        ("do_floor_mg_l", "f8"),
        ("do_risen_s", "f8"),
    ],
    align=True,
)


def unwatched() -> np.ndarray:
    watch = one_record(WATCH, time_s=math.nan, airflow_nm3_h=math.nan)
    watch["signals"]["value"] = math.nan
    return watch


def forgive(watch: np.ndarray, signal: Signal) -> None:
    """Start a signal's watch again, keeping what is normal for it."""
    for name in ("trouble", "repeats", "frozen_s", "surprise", "quiet_s", "absurd_s"):
        watch["signals"][name][0, signal] = 0


def forget(watch: np.ndarray, signal: Signal) -> None:
    """It may be another instrument now, or none."""
    watch["signals"][0, signal] = unwatched()["signals"][0, signal]


@inner
def check(settings: Record, watch: Record, step: Record) -> bool:
    """Returns True when some signal's trouble has changed."""
    elapsed_s = min(step.time_s - watch.time_s, LONGEST_STEP_S) if step.time_s > watch.time_s else 0.0
    watch.time_s = step.time_s
    _follow_air(settings, watch, step)
    air_off = watch.airflow_nm3_h < settings.air_off_nm3_h
    changed = False
    for signal in range(WATCHED):
        state = watch.signals[signal]
        away = Signal.O2.value <= signal <= Signal.CO2.value and step.gas == Gas.AWAY.value
        if away or settings.verdict.withheld[signal] == Flag.MAINTENANCE.value:
            continue
        before = state.trouble
        state.quiet_s += elapsed_s
        if math.isnan(step.raw[signal]):
            _miss(state, step, signal, air_off)
        else:
            _read(watch, state, step, signal, _as_sent(settings, step, signal), air_off)
        changed |= state.trouble != before
    return changed


@inner
def is_doubted(state: Record) -> bool:
    """Frozen for long enough to be no evidence, if not yet long enough to say so."""
    lively = state.repeat_share[0] < COARSE_SHARE
    return state.trouble == Trouble.STUCK.value or (lively and state.surprise > DOUBTED_SURPRISE)


@inner
def _follow_air(settings: Record, watch: Record, step: Record) -> None:
    if not math.isnan(step.raw[AIRFLOW]):
        watch.airflow_nm3_h = step.raw[AIRFLOW]
    lowest_mg_l = math.inf
    for probe in range(3):
        if not settings.verdict.withheld[probe] and step.raw[probe] < lowest_mg_l:
            lowest_mg_l = step.raw[probe]
    if lowest_mg_l == math.inf:
        return
    interval_s, watch.do_s = step.time_s - watch.do_s, step.time_s
    rise_mg_l = lowest_mg_l - watch.do_floor_mg_l
    if watch.airflow_nm3_h < settings.air_off_nm3_h and interval_s < DO_RISE_S / 2:
        # The floor falls fast and rises slowly, so that only a quick rise stands out from it.
        watch.do_floor_mg_l += rise_mg_l * interval_s / (DO_FLOOR_MEMORY_S if rise_mg_l > 0 else DO_RISE_S)
        watch.do_risen_s = watch.do_risen_s + interval_s if rise_mg_l > DO_RISE_MG_L else 0.0
    else:
        watch.do_floor_mg_l, watch.do_risen_s = lowest_mg_l, 0.0


@inner
def _as_sent(settings: Record, step: Record, signal: int) -> float:
    """A number that holds still when the instrument does, whatever temperature and pressure have done to ``raw``."""
    if settings.is_percent_saturation[signal]:
        return step.raw[signal] / percent_saturation_to_mg_l(1.0, step.temperature_c, step.pressure_kpa, step.beta)
    if settings.wet_gas and Signal.O2.value <= signal <= Signal.CO2.value and step.gas == Gas.SAMPLING.value:
        return step.raw[signal] / dry_fraction(1.0, step.temperature_c, step.pressure_kpa, 1.0)
    return step.raw[signal]


@inner
def _miss(state: Record, step: Record, signal: int, air_off: bool) -> None:
    flag = step.flag[signal]
    if flag == Flag.SENTINEL.value or flag == Flag.IMPOSSIBLE.value:
        state.absurd_s += state.quiet_s
        state.quiet_s = 0.0
        if state.absurd_s >= SILENT_S:
            state.trouble = Trouble.RANGE.value
    elif state.trouble != Trouble.SILENT.value and not math.isnan(state.value):
        resting = state.shown == 0 or (air_off and (signal == AIRFLOW or (signal < 3 and state.shown < NO_DO_MG_L)))
        # A tag that has never repeated a value may be logged on change, however regular it has been so far.
        may_rest = step.on_change[signal] or (state.repeat_share[0] + state.repeat_share[1] == 0 and resting)
        overdue = state.quiet_s >= max(SILENT_S, SILENT_INTERVALS * state.interval_s)
        if overdue and (flag != Flag.GOOD.value or not may_rest):
            state.trouble = Trouble.SILENT.value


@inner
def _read(watch: Record, state: Record, step: Record, signal: int, value: float, air_off: bool) -> None:
    interval_s, state.quiet_s, state.absurd_s = state.quiet_s, 0.0, 0.0
    if state.trouble != Trouble.STUCK.value:
        state.trouble = Trouble.NONE.value
    if abs(value - state.value) <= 1e-9 * abs(value):
        # A historian repeats an unchanged value now and then, more slowly than it logs changes.
        if interval_s <= 3 * state.interval_s:
            _repeat(watch, state, signal, interval_s, air_off)
    else:
        _change(state, interval_s)
        state.value, state.shown, state.on_floor = value, step.raw[signal], False
    state.on_floor |= air_off and signal < 3 and state.shown < NO_DO_MG_L


@inner
def _change(state: Record, interval_s: float) -> None:
    if state.trouble == Trouble.STUCK.value:
        state.changes += 1
        if state.changes >= THAWED_CHANGES:
            state.trouble = Trouble.NONE.value
    elif not math.isnan(state.value):
        # A run joins what is normal only once it has ended without an alarm.
        regime, readings = int(state.on_floor), state.repeats + 1
        state.readings[regime] = min(state.readings[regime] + readings, MEMORY_READINGS)
        weight = min(readings / state.readings[regime], 1.0)
        state.repeat_share[regime] += weight * (state.repeats / readings - state.repeat_share[regime])
        state.interval_s += (interval_s - state.interval_s) / min(state.readings[regime], 50.0)
        state.longest_s *= 1 - (state.frozen_s + interval_s) / RUN_MEMORY_S
        state.longest_s = max(state.longest_s, 0.0 if state.on_floor else state.frozen_s)
        state.watched_s += state.frozen_s + interval_s
    state.repeats = state.frozen_s = state.surprise = 0


@inner
def _repeat(watch: Record, state: Record, signal: int, interval_s: float, air_off: bool) -> None:
    if signal == AIRFLOW and air_off:
        if watch.do_risen_s >= DO_RISE_S and state.trouble != Trouble.STUCK.value:
            state.trouble, state.changes = Trouble.STUCK.value, 0
        return
    on_floor = state.on_floor and air_off
    if state.shown <= 0 and (on_floor or not state.on_floor):
        return  # zero is where instruments clip, and where a process may truly rest
    regime = int(on_floor)
    # Two imagined repeats keep a short history from looking livelier than it is.
    share = (state.repeat_share[regime] * state.readings[regime] + 2) / (state.readings[regime] + 2)
    state.repeats += 1
    if on_floor and (share > LIVELY_SHARE or state.readings[regime] < FLOOR_LEARNING_READINGS):
        return
    state.frozen_s += interval_s
    state.surprise -= math.log(max(share, 0.02))
    if state.repeats >= LEAST_REPEATS and state.frozen_s >= _longest_rest_s(state, signal, share):
        state.trouble, state.changes = Trouble.STUCK.value, 0


@inner
def _longest_rest_s(state: Record, signal: int, share: float) -> float:
    if state.surprise < FROZEN_SURPRISE:
        return math.inf
    # A coarse signal that happens to lie between two digits looks lively, until a day has shown otherwise.
    if state.watched_s < COARSE_LEARNING_S and (share > LIVELY_SHARE or signal > AIRFLOW):
        return math.inf
    if share < COARSE_SHARE:
        return max(FROZEN_S, 2 * state.longest_s)
    least_s = min(COARSE_FROZEN_S[signal], DITHERING_FROZEN_S if share < DITHERING_SHARE else math.inf)
    return max(least_s, RUN_MARGIN * state.longest_s)
