"""Real plants' exports, against the results that come with them."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.config import load_config, parse_config
from pipeline.replay import replay
from tests.replay.replaying import read

SENSOR_FAULTS = {"drift", "stuck", "slow", "disagree", "sample"}


def zone(name, **sensors):
    curve = {"airflow_nm3_h": [300, 5000], "sotr_kg_h": [32, 450]}
    return {"id": name, "volume_m3": 11_179, "diffuser_depth_m": 5, "clean_water": curve, "sensors": sensors}


@pytest.fixture(scope="module")
def boulder(shared, tmp_path_factory):
    folder, out = shared / "field/boulder", tmp_path_factory.mktemp("boulder")
    outcome = replay([folder / "do.csv", folder / "airflow.csv"], load_config(folder / "plant.toml"), out)
    return outcome, read(out / "estimates.csv"), read(out / "alerts.csv")


def rise_over_median(estimates, column):
    values = np.array([float(row[column]) for row in estimates if row[column]])
    return (values[15:-15] - np.median(sliding_window_view(values, 31), axis=1)).max()


def test_boulder_is_read_in_local_time(boulder):
    outcome, estimates, _ = boulder
    assert (estimates[0]["time"], estimates[-1]["time"]) == ("2019-09-03T14:00:10Z", "2019-09-04T16:58:40Z")
    assert {row["alpha_source"] for row in estimates} == {"assumed"}
    assert not outcome.account.warnings


def test_boulders_hourly_spikes_neither_lift_the_estimate_nor_raise_a_fault(boulder):
    _, estimates, alerts = boulder
    assert rise_over_median(estimates, "do") < 0.4
    assert not [alert for alert in alerts if alert["kind"] in SENSOR_FAULTS]


def test_boulders_zeros_are_an_outage_and_not_anoxia(boulder):
    outcome, estimates, alerts = boulder
    assert outcome.account.flagged["basin3-zone7", "do", "outage"] >= 3
    assert outcome.account.flagged["basin3-zone7", "airflow", "outage"] >= 3
    that_hour = [row for row in estimates if "2019-09-04T15:30" < row["time"] < "2019-09-04T16:30"]
    assert min(float(row["do"]) for row in that_hour if row["do"]) > 0.5
    assert not [alert for alert in alerts if alert["kind"] == "low_do" and alert["time"] > "2019-09-04T15:30"]


@pytest.mark.parametrize(
    ("timezone", "first", "last"),
    [("UTC", "2021-05-05T18:27", "2022-01-30T08:42"), ("Europe/Amsterdam", "2021-05-05T16:27", "2022-01-30T07:42")],
)
def test_tilburgs_shuffled_rows_replay_as_three_zones_in_time_order(shared, tmp_path, timezone, first, last):
    zones = [zone(f"z{n}", do={"source": f"DO_{n}"}, airflow={"source": f"Q_air_{n + 2}"}) for n in (1, 2, 3)]
    tables = {
        "plant": {"id": "t", "timezone": timezone},
        "sensors": {"temperature": {"source": "Temp"}},
        "zones": zones,
    }
    outcome = replay([shared / "field/tilburg/plant.csv"], parse_config(tables), tmp_path)
    times = [row["time"] for row in read(tmp_path / "estimates.csv")]
    assert outcome.estimates == {"z1": 1037, "z2": 1037, "z3": 1037}
    assert (times, times[0], times[-1]) == (sorted(times), f"{first}:00Z", f"{last}:00Z")
    assert {source.signal for source in outcome.account.sources} == {"do", "airflow", "temperature", "nh4"}


@pytest.mark.parametrize(
    ("file", "do", "rows"),
    [
        ("presens_fibox3.txt", {"source": "oxygen/% airsatur."}, 47),
        ("firesting.txt", {"source": "Ch1", "unit": "%sat"}, 72),
        ("hobo.csv", {"source": "DO conc"}, 23),
        ("fermenter.csv", {"source": "pO2"}, 312),
        ("optode_step.csv", {"source": "AA3412_O2SAT", "unit": "%sat"}, 831),
    ],
)
def test_a_loggers_file_replays_with_constants_for_the_rest(shared, tmp_path, file, do, rows):
    tables = {
        "plant": {"id": "p", "step_s": 1},
        "zones": [zone("a", do=do, airflow={"value": 900}, temperature={"value": 20})],
    }
    outcome = replay([shared / "field/loggers" / file], parse_config(tables), tmp_path)
    assert [(source.signal, source.values) for source in outcome.account.sources if source.signal != "pressure"] == [
        ("do", rows)
    ]
    assert 6 < float(read(tmp_path / "estimates.csv")[0]["do_raw"]) < 12  # in mg/L, whatever the file has
