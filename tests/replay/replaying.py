"""A simulated plant's export, and the results of replaying one."""

import csv
from datetime import UTC, datetime

from pipeline.config import parse_config
from pipeline.replay import replay
from sensors.readings import Signal
from sensors.simulator import SimulatedPlant


def simulated(zones, hours):
    """The configuration's tables, and the export's rows in time order."""
    plant = SimulatedPlant(zones, seed=3)
    rows = {}
    for zone, record in plant.advance(plant.time_s + hours * 3600).items():
        for time_s, signal, value, _ in record.readings.tolist():
            time = f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%SZ}"
            rows.setdefault((time, zone), {"time": time, "zone": zone})[Signal(signal).label] = value
    return plant.tables(), [rows[key] for key in sorted(rows)]


def save(rows, path):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def replayed(rows, tables, folder, **options):
    """The outcome, and the estimates."""
    folder.mkdir(exist_ok=True)
    outcome = replay([save(rows, folder / "export.csv")], parse_config(tables), folder, **options)
    return outcome, read(folder / "estimates.csv")
