"""Boils a window's bins down to the few robust numbers that the judgements need."""

import math

import numpy as np

import pipeline.estimation.equations  # noqa: F401
from pipeline.health.record import BIN_S, BINS, CO2, COLUMNS, O2
from pipeline.health.watch import AIRFLOW
from pipeline.physics import respired_co2_frac, transfer_efficiency
from pipeline.physics.clean_water import line_sotr_kg_h
from sensors.compiled import Record, compiled, inner

WINDOW_S = 1800
BLOCK_S = 600
WINDOW_BINS, BLOCK_BINS = WINDOW_S // BIN_S, BLOCK_S // BIN_S
BLOCKS = WINDOW_S // BLOCK_S
SETTLING_BINS = 12  # after the air comes on, until DO and the hood have caught up
LONGEST_GAP_BINS = 10
HALF_SATURATION_MG_L = 0.3
LEAST_MG_L = 0.3  # nearer to zero, OUR says little of the demand; nearer to saturation, OTR says little of alpha
PAIRS = ((0, 1), (0, 2), (1, 2))

# A change of airflow is looked for in one window's span, so placed that the record holds its past and its sequel.
BEFORE_BINS = 44
AFTER_BINS = BINS - WINDOW_BINS - BEFORE_BINS
CHANGE_BINS = 5
LEAST_CHANGE = 0.07
SPIKE_SHARE = 0.12

# The columns that ``summarise`` adds to those of the record.
AERATED, OTE, DO_AGE, AIRFLOW_AGE = range(COLUMNS, COLUMNS + 4)


@compiled
def summarise(
    all_settings: np.ndarray, records: np.ndarray, end_s: int, bins: np.ndarray, blocks: np.ndarray, gaps: np.ndarray
) -> int:
    """Fill ``bins`` (oldest first), the window's ``blocks``, and the ``gaps`` within each of PAIRS.

    Returns the bin at which the airflow changed most, or -1 if it held still.
    """
    settings, record = all_settings[0], records[0]
    work = np.empty(BINS)
    _unroll(record, end_s // BIN_S, bins)
    _despike(bins, work)
    _add_gas_balance(settings, bins)
    for block in range(BLOCKS):
        _block(settings, record, bins, BINS - WINDOW_BINS + block * BLOCK_BINS, work, blocks[block])
    for pair in range(3):
        count = 0
        for i in range(BINS - WINDOW_BINS, BINS):
            gap = bins[i, PAIRS[pair][0]] - bins[i, PAIRS[pair][1]]
            if bins[i, AERATED] and not math.isnan(gap):
                work[count], count = gap, count + 1
        gaps[pair] = _midmean(work, count) if count >= 3 else math.nan
    return _largest_change(settings, bins)


@inner
def _unroll(record: Record, end: int, bins: np.ndarray) -> None:
    for i in range(BINS):
        number = end - BINS + 1 + i
        for column in range(COLUMNS):
            bins[i, column] = record.bins[number % BINS, column] if number <= record.newest else math.nan
        bins[i, DO_AGE], bins[i, AIRFLOW_AGE] = record.ages_s[number % BINS, 0], record.ages_s[number % BINS, 1]


@inner
def _sort(work: np.ndarray, count: int) -> None:
    for i in range(1, count):
        value, j = work[i], i
        while j and work[j - 1] > value:
            work[j], j = work[j - 1], j - 1
        work[j] = value


@inner
def _midmean(work: np.ndarray, count: int) -> float:
    """The mean of the middle half: nearly as precise as the mean, and blind to spikes. NaN of nothing."""
    _sort(work, count)
    cut, total = (count + 1) // 4, 0.0
    for i in range(cut, count - cut):
        total += work[i]
    return total / (count - 2 * cut)


@inner
def _gather(bins: np.ndarray, column: int, start: int, stop: int, work: np.ndarray) -> int:
    count = 0
    for i in range(max(start, 0), min(stop, BINS)):
        if not math.isnan(bins[i, column]):
            work[count], count = bins[i, column], count + 1
    return count


@inner
def _despike(bins: np.ndarray, work: np.ndarray) -> None:
    """A running median keeps the edges of a real change of airflow, and shows up a spike."""
    for i in range(1, BINS):
        before = bins[i - 2 if i > 1 and math.isnan(bins[i - 1, AIRFLOW]) else i - 1, AIRFLOW]
        if abs(bins[i, AIRFLOW] - before) > SPIKE_SHARE * before:
            count = _gather(bins, AIRFLOW, i - 4, i + 5, work)
            _sort(work, count)
            median = work[count // 2]
            if abs(bins[i, AIRFLOW] - median) > SPIKE_SHARE * median and i + 4 < BINS:
                bins[i, AIRFLOW] = median


@inner
def _add_gas_balance(settings: Record, bins: np.ndarray) -> None:
    on_bins, unread_bins, co2_frac = SETTLING_BINS, LONGEST_GAP_BINS, math.nan
    for i in range(BINS):
        unread_bins = unread_bins + 1 if math.isnan(bins[i, AIRFLOW]) else 0
        on_bins = 0 if bins[i, AIRFLOW] < settings.air_off_nm3_h else on_bins + 1
        bins[i, AERATED] = on_bins > SETTLING_BINS and unread_bins <= LONGEST_GAP_BINS
        o2_frac = bins[i, O2] * settings.verdict.o2_factor / 100
        if not math.isnan(bins[i, CO2]):
            co2_frac = (bins[i, CO2] - settings.verdict.co2_offset_percent) / 100
        known_frac = co2_frac if math.isnan(settings.fixed_co2_frac) else settings.fixed_co2_frac
        inlet = (settings.inlet_o2_frac, settings.inlet_co2_frac)
        if math.isnan(known_frac):
            known_frac = respired_co2_frac(o2_frac, settings.respiratory_quotient, *inlet)
        bins[i, OTE] = transfer_efficiency(o2_frac, known_frac, *inlet) if bins[i, AERATED] else math.nan


@inner
def _block(settings: Record, record: Record, bins: np.ndarray, start: int, work: np.ndarray, out: np.ndarray) -> None:
    """The standard's steady-state formula on ten aerated minutes. Demand is the OUR that ample DO would allow."""
    stop, probes, total_mg_l = start + BLOCK_BINS, 0, 0.0
    aerated = 1.0
    for i in range(start, stop):
        aerated = aerated if bins[i, AERATED] else math.nan
    for probe in range(3):
        count = 0 if settings.verdict.withheld[probe] else _gather(bins, probe, start, stop, work)
        if count:
            probes, total_mg_l = probes + 1, total_mg_l + _midmean(work, count)
    out[1] = aerated * total_mg_l / probes
    for place, column in ((0, AIRFLOW), (2, O2), (3, CO2), (4, OTE)):
        out[place] = aerated * _midmean(work, _gather(bins, column, start, stop, work))
    airflow_nm3_h, do_mg_l = out[0], out[1]
    otr_kg_h = out[4] * settings.oxygen_kg_nm3 * airflow_nm3_h
    sotr_kg_h = line_sotr_kg_h(airflow_nm3_h, settings.intercept_kg_h, settings.slope_kg_nm3, settings.lowest_nm3_h)
    deficit_mg_l = record.saturation_mg_l - do_mg_l
    out[5] = otr_kg_h / (sotr_kg_h * record.gain_l_mg * deficit_mg_l) if deficit_mg_l > LEAST_MG_L else math.nan
    our_mg_l_h = 1000 * otr_kg_h / settings.volume_m3 + record.dilution_per_h * (record.inflow_do_mg_l - do_mg_l)
    out[6] = our_mg_l_h * (1 + HALF_SATURATION_MG_L / do_mg_l) if do_mg_l > LEAST_MG_L else math.nan


@inner
def _mean_airflow(bins: np.ndarray, start: int) -> float:
    total, count = 0.0, 0
    for i in range(start, start + CHANGE_BINS):
        if not math.isnan(bins[i, AIRFLOW]):
            total, count = total + bins[i, AIRFLOW], count + 1
    return total / count


@inner
def _largest_change(settings: Record, bins: np.ndarray) -> int:
    best, best_change = -1, LEAST_CHANGE
    for i in range(BEFORE_BINS, BEFORE_BINS + WINDOW_BINS):
        change = _change_at(settings, bins, i)
        if change > best_change and _is_peak(settings, bins, i, change):
            best, best_change = i, change
    return best


@inner
def _change_at(settings: Record, bins: np.ndarray, i: int) -> float:
    before, after = _mean_airflow(bins, i - CHANGE_BINS), _mean_airflow(bins, i)
    return abs(after - before) / (settings.lowest_nm3_h / 2 + (before + after) / 2)


@inner
def _is_peak(settings: Record, bins: np.ndarray, i: int, change: float) -> bool:
    """The flank of a neighbouring window's change must not count again in this one."""
    for other in range(i - 2 * CHANGE_BINS, i + CHANGE_BINS):
        rival = _change_at(settings, bins, other)
        if rival > change or (rival == change and other < i):
            return False
    return True
