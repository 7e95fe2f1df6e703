"""Health's work on every step: watch it, record it, then correct or withhold its values."""

import math

import numpy as np

import pipeline.estimation.equations  # noqa: F401
from pipeline.config.zone import ZoneConfig
from pipeline.estimation.rows import Steps
from pipeline.health.record import add
from pipeline.health.watch import WATCHED, Trouble, check
from pipeline.physics import oxygen_supplied_kg_h
from sensors.compiled import Record, compiled, inner, one_record
from sensors.readings import Flag, Signal

AIR_OFF_SHARE = 0.25  # of the lowest airflow in the clean-water test

# What the latest review decided. ``withheld`` is a Flag.
VERDICT = np.dtype([("withheld", "u1", WATCHED), ("o2_factor", "f8"), ("co2_offset_percent", "f8")], align=True)

SETTINGS = np.dtype(
    [
        *((name, "f8") for name in ("volume_m3", "intercept_kg_h", "slope_kg_nm3", "lowest_nm3_h", "air_off_nm3_h")),
        *((name, "f8") for name in ("inlet_o2_frac", "inlet_co2_frac", "oxygen_kg_nm3", "respiratory_quotient")),
        ("fixed_airflow_nm3_h", "f8"),
        ("fixed_co2_frac", "f8"),
        ("wet_gas", "?"),
        ("is_percent_saturation", "u1", WATCHED),
        ("verdict", VERDICT),
    ],
    align=True,
)


def settings(zone: ZoneConfig) -> np.ndarray:
    line, offgas = zone.line, zone.offgas
    airflow, co2 = zone.constant(Signal.AIRFLOW), 0.0 if offgas.co2_scrubbed else zone.constant(Signal.CO2)
    return one_record(
        SETTINGS,
        volume_m3=zone.volume_m3,
        intercept_kg_h=line.intercept_kg_h,
        slope_kg_nm3=line.slope_kg_nm3,
        lowest_nm3_h=line.lowest_nm3_h,
        air_off_nm3_h=AIR_OFF_SHARE * min(line.lowest_nm3_h, line.highest_nm3_h / 4),
        inlet_o2_frac=offgas.inlet_o2_percent / 100,
        inlet_co2_frac=offgas.inlet_co2_percent / 100,
        oxygen_kg_nm3=oxygen_supplied_kg_h(1.0, offgas.inlet_o2_percent / 100),
        respiratory_quotient=offgas.respiratory_quotient,
        fixed_airflow_nm3_h=math.nan if airflow is None else airflow,
        fixed_co2_frac=math.nan if co2 is None else co2 / 100,
        wet_gas=offgas.wet_gas,
        is_percent_saturation=[zone.reads_percent_saturation(Signal(signal)) for signal in range(WATCHED)],
        verdict=(Flag.GOOD, 1.0, 0.0),
    )


@compiled
def screen(all_settings: np.ndarray, watches: np.ndarray, records: np.ndarray, steps: Steps, start: int) -> int:
    """Work from ``start`` up to the first step at which a signal's trouble changes. Returns its index, or -1."""
    settings, watch, record = all_settings[0], watches[0], records[0]
    for i in range(start, len(steps)):
        changed = check(settings, watch, steps[i])
        add(settings, watch, record, steps[i])
        _apply(settings, watch, steps[i])
        if changed:
            return i
    return -1


@inner
def _apply(settings: Record, watch: Record, step: Record) -> None:
    step.value[Signal.O2.value] *= settings.verdict.o2_factor
    step.value[Signal.CO2.value] -= settings.verdict.co2_offset_percent
    for signal in range(WATCHED):
        flag = (
            Flag.STUCK.value
            if watch.signals[signal].trouble == Trouble.STUCK.value
            else settings.verdict.withheld[signal]
        )
        # A tag logged on change stands until a step flags it, so it is flagged even without a reading.
        if flag != Flag.GOOD.value and step.flag[signal] == Flag.GOOD.value:
            step.value[signal], step.flag[signal] = math.nan, flag
