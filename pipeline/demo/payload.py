"""Readings as a gateway would publish them."""

from itertools import groupby
from operator import itemgetter

import msgspec

from pipeline.outputs.records import iso_time
from sensors.readings import AnalyserMode, Readings, Signal

_LABELS = [signal.label for signal in Signal]


def payload(readings: Readings) -> bytes:
    """A JSON list with an object for each time."""
    objects = []
    for time_s, rows in groupby(readings.tolist(), itemgetter(0)):
        values = {_LABELS[signal]: value for _, signal, value, _ in rows}
        if "analyser_mode" in values:
            values["analyser_mode"] = AnalyserMode(values["analyser_mode"]).name.lower()
        objects.append({"time": iso_time(time_s)} | values)
    return msgspec.json.encode(objects)
