import json

import numpy as np

from pipeline.estimation.rows import ESTIMATE_COLUMNS, AlphaSource
from pipeline.health.rows import Alert, SensorHealth
from pipeline.outputs.records import columns, estimate_records, record
from pipeline.setpoint.rows import CostCurve, Setpoint
from tests.outputs.sample_rows import T0, T0_ISO, estimates


def test_an_estimate_has_the_public_columns_and_no_number_that_is_not_known():
    rows = estimates({"alpha": 0.5, "airflow": 0, "our": np.inf, "alpha_source": AlphaSource.HELD, "steady": True})
    [estimate] = estimate_records("a", rows)
    assert tuple(estimate) == ESTIMATE_COLUMNS
    known = {name: value for name, value in json.loads(json.dumps(estimate)).items() if value is not None}
    assert known == {"time": T0_ISO, "zone": "a", "alpha": 0.5, "alpha_source": "held", "airflow": 0, "steady": True}
    assert estimate["steady"] is True


def test_rows_start_with_their_promised_columns():
    assert columns(Alert)[:7] == ("time", "zone", "sensor", "kind", "state", "severity", "message")
    promised = ("time", "zone", "setpoint_mg_l", "airflow_nm3_h", "power_kw", "basis", "reason", "valid_until")
    assert columns(Setpoint)[:8] == promised


def test_instants_become_text_and_durations_stay_numbers():
    health = record(SensorHealth(T0, "a", "do", "good", "", tau_s=45.0, verified_time_s=T0 - 30))
    assert (health["time"], health["verified_time"], health["tau_s"]) == (T0_ISO, "2026-03-02T00:00:00Z", 45.0)
    assert record(SensorHealth(T0, "a", "do", "unverified", ""))["verified_time"] is None


def test_numpy_numbers_and_nan_in_a_row_become_json():
    curve = record(CostCurve(T0, "a", [np.float64(1.5)], [float("nan")], [2.0], ["none"]))
    assert type(curve["do_mg_l"][0]) is float
    assert curve["airflow_nm3_h"] == [None]
