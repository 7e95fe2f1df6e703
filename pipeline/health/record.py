"""The last 80 minutes of a zone's raw readings, in short bins, and its latest reference-air readings."""

import math

import numpy as np

from pipeline.estimation.rows import Gas
from pipeline.health.watch import AIRFLOW, is_doubted
from sensors.compiled import Record, inner, one_record
from sensors.readings import Flag, Signal

BIN_S = 30
BINS = 160
COLUMNS = AIRFLOW + 1  # indexed by Signal: the probes, O2, CO2 and airflow
O2, CO2 = Signal.O2.value, Signal.CO2.value
REFERENCE_READINGS = 32
FLUSHED_CO2_PERCENT = 0.11

RECORD = np.dtype(
    [
        ("bins", "f4", (BINS, COLUMNS)),  # a ring; NaN without a reading
        ("ages_s", "u1", (BINS, 2)),  # from the mean time of the DO and of the airflow readings to the bin's end
        ("newest", "i8"),  # the bin's end over BIN_S
        ("counts", "f4", COLUMNS),
        ("age_sums_s", "f4", (2, 2)),  # with their counts
        ("noise_sd", "f8", COLUMNS),  # airflow's is a share of the reading
        ("standing_nm3_h", "f8"),  # the airflow that a tag logged on change still means
        *((name, "f8") for name in ("gain_l_mg", "saturation_mg_l", "dilution_per_h", "inflow_do_mg_l")),
        ("reference", "f4", (2, REFERENCE_READINGS)),
        ("references", "i8", 2),  # of O2 and of CO2, since the last check was judged
        ("on_reference", "?"),
    ],
    align=True,
)


def empty() -> np.ndarray:
    return one_record(RECORD, bins=math.nan, standing_nm3_h=math.nan, saturation_mg_l=math.nan)


def drop(record: np.ndarray, signal: Signal) -> None:
    """Forget a sensor's readings, which were taken before someone worked on it."""
    if signal < COLUMNS:
        record["bins"][0, :, signal], record["counts"][0, signal] = math.nan, 0
    if signal in (O2, CO2):
        record["references"] = 0


@inner
def add(settings: Record, watch: Record, record: Record, step: Record) -> None:
    end = -(-step.time_s // BIN_S)
    _move_to(record, end)
    record.on_reference = step.gas == Gas.REFERENCE.value or step.gas == Gas.ENTERING_REFERENCE.value
    # CO2 is quiet enough to show that the hood's gas has gone, a reading or two before the clock would.
    flushed = step.gas == Gas.REFERENCE.value or (record.on_reference and 0 < step.value[CO2] < FLUSHED_CO2_PERCENT)
    for signal in range(COLUMNS):
        value = step.raw[signal]
        trusted = settings.verdict.withheld[signal] != Flag.MAINTENANCE.value and not is_doubted(watch.signals[signal])
        if signal == AIRFLOW:
            value = _airflow(settings, record, step, trusted)
        if math.isnan(value) or not trusted:
            continue
        if not math.isnan(step.raw[signal]) and (signal != AIRFLOW or value > settings.lowest_nm3_h):
            record.noise_sd[signal] = step.noise_sd[signal] / (value if signal == AIRFLOW else 1.0)
        if (signal != O2 and signal != CO2) or step.gas == Gas.SAMPLING.value:
            _bin(record, signal, value, end * BIN_S - step.time_s + step.age_s[signal])
        elif flushed:
            record.reference[signal - O2, record.references[signal - O2] % REFERENCE_READINGS] = value
            record.references[signal - O2] += 1
    record.gain_l_mg, record.saturation_mg_l = step.transfer_gain_l_mg, step.saturation_mg_l
    record.dilution_per_h, record.inflow_do_mg_l = step.dilution_per_h, step.inflow_do_mg_l


@inner
def _move_to(record: Record, end: int) -> None:
    if end > record.newest:
        for passed in range(max(record.newest, end - BINS) + 1, end + 1):
            for signal in range(COLUMNS):
                record.bins[passed % BINS, signal], record.counts[signal] = math.nan, 0
        for kind in range(2):
            record.age_sums_s[kind, 0] = record.age_sums_s[kind, 1] = 0
        record.newest = end


@inner
def _airflow(settings: Record, record: Record, step: Record, trusted: bool) -> float:
    if not math.isnan(settings.fixed_airflow_nm3_h):
        return settings.fixed_airflow_nm3_h
    if not trusted or step.flag[AIRFLOW] != Flag.GOOD.value or not step.on_change[AIRFLOW]:
        record.standing_nm3_h = math.nan
    elif math.isnan(step.raw[AIRFLOW]):
        return record.standing_nm3_h
    else:
        record.standing_nm3_h = step.raw[AIRFLOW]
    return step.raw[AIRFLOW]


@inner
def _bin(record: Record, signal: int, value: float, age_s: float) -> None:
    slot = record.newest % BINS
    record.counts[signal] += 1
    before = record.bins[slot, signal] if record.counts[signal] > 1 else 0.0
    record.bins[slot, signal] = before + (max(value, 0.0) - before) / record.counts[signal]
    if signal != O2 and signal != CO2:
        kind = int(signal == AIRFLOW)
        record.age_sums_s[kind, 0] += age_s
        record.age_sums_s[kind, 1] += 1
        record.ages_s[slot, kind] = min(round(record.age_sums_s[kind, 0] / record.age_sums_s[kind, 1]), 255)
