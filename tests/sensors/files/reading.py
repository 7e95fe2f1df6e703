"""Reads files as a replay does, for tests to look at."""

from contextlib import closing
from datetime import datetime

from sensors.files.config import Options
from sensors.files.record import Record
from sensors.readings import Flag, Signal
from sensors.wiring import SensorConfig

ONLY_DO = {"airflow": {"value": 2000}, "temperature": {"value": 18}}


def utc(text):
    return datetime.fromisoformat(text + "Z").timestamp()


def read_zones(paths, sensors_by_zone, **options):
    """Each zone's ``(time_s, signal, value, flag)`` rows, and the account."""
    sensors = {
        zone: {name: SensorConfig(**table) for name, table in tables.items()}
        for zone, tables in sensors_by_zone.items()
    }
    rows = {zone: [] for zone in sensors}
    with closing(Record(sensors, {})) as record:
        record.read(paths, Options(**options), lambda _: None)
        for batch in record.batches(1000, 10):
            for zone, readings in batch.items():
                rows[zone] += readings.tolist()
    return rows, record.account


def read_do(path, do=None, **options):
    """The good ``(time_s, value)`` pairs of one zone's DO, and the account."""
    rows, account = read_zones([path], {"a": ONLY_DO | {"do": do or {}}}, **options)
    return good(rows["a"], Signal.DO), account


def good(rows, wanted):
    return [(time_s, value) for time_s, signal, value, flag in rows if signal == wanted and flag == Flag.GOOD]
