"""Plants that the project did not simulate, and a real export."""

import csv
import subprocess
import sys

import pytest

from tests.health.trials import ACCUSATIONS

PLANTS = ["steady", "intermittent", "messy", "o2-drift", "do-drift", "do-fouling", "do-stuck"]


def replay(folder, out, *files):
    command = [sys.executable, "-m", "pipeline", "replay", *files, "--config", "plant.toml", "--out", out]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with (out / "alerts.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", PLANTS)
def test_the_reference_plants_get_the_right_alerts(shared, tmp_path, name):
    plant = shared / "plants" / name
    replay(plant, tmp_path, "sensors.csv.gz")
    command = [sys.executable, shared / "plants" / "score.py", "alerts", plant, tmp_path]
    score = subprocess.run(command, capture_output=True, text=True, check=False)
    assert score.returncode == 0, score.stdout + score.stderr


def test_the_boulder_export_raises_no_sensor_fault(shared, tmp_path):
    alerts = replay(shared / "field" / "boulder", tmp_path, "do.csv", "airflow.csv")
    assert [alert for alert in alerts if alert["kind"] in ACCUSATIONS] == []
