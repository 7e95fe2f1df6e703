"""Steps and estimates made by hand, so that the advisor is tested apart from the filter."""

import numpy as np

from pipeline.config.loading import parse_config
from pipeline.estimation.rows import ESTIMATE, STEP, AlphaSource
from pipeline.results import Results
from sensors.readings import Signal

MONDAY_S = 1_772_409_600  # 2026-03-02T00:00:00Z
BOUNDS = {"min_mg_l": 0.5, "max_mg_l": 3.0, "fallback_mg_l": 2.0, "nh4_limit_mg_l": 4.0}


def zone(id="a", **tables):
    """SOTR_clean is 20 + 0.08 q kg/h."""
    clean_water = {"airflow_nm3_h": [500, 5000], "sotr_kg_h": [60, 420]}
    return {"id": id, "volume_m3": 1000, "diffuser_depth_m": 5, "clean_water": clean_water} | tables


def plant(*zones, timezone="UTC", **tables):
    return parse_config({"plant": {"id": "p", "timezone": timezone}, "zones": list(zones)} | tables)


def record(hours, start_s=MONDAY_S, spacing_s=30, nh4=1.0, **columns):
    """A zone in balance: 0.5 · (20 + 0.08 · 1625) · 0.1 · (10 - 2) is 60 kg/h. Any value may be an array."""
    count = round(hours * 3600 / spacing_s)
    steps, estimates = np.zeros(count, STEP), np.zeros(count, ESTIMATE)
    steps["time_s"] = estimates["time_s"] = start_s + spacing_s * np.arange(1, count + 1)
    steps["value"] = np.nan
    steps["value"][:, [Signal.DO, Signal.O2, Signal.AIRFLOW]] = 2.0, 18.0, 1625.0
    steps["value"][:, Signal.NH4] = nh4
    defaults = {"alpha": 0.5, "alpha_sd": 0.005, "our": 60, "do": 2, "do_sd": 0.02, "airflow": 1625, "otr_kg_h": 60}
    defaults |= {
        "ote": 0.12,
        "pressure_kpa": 101.325,
        "transfer_gain_l_mg": 0.1,
        "saturation_mg_l": 10,
        "temperature_c": 20,
    }
    for name, value in (defaults | {"alpha_source": AlphaSource.MEASURED} | columns).items():
        (estimates if name in ESTIMATE.names else steps)[name] = value
    return steps, estimates


def feed(advisor, steps, estimates, alerts=(), zone="a"):
    results = Results(estimates={zone: estimates}, alerts=list(alerts))
    advisor.advance({zone: steps}, results)
    assert not results.errors
    return results
