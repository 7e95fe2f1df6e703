"""Readings as a gateway would publish them."""

import time
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import msgspec

from sensors.readings import AnalyserMode, Readings, Signal
from sensors.wiring import Wire


def payload(readings: Readings, wires: Iterable[Wire] | None = None) -> bytes:
    """A JSON list with an object for each time. With a zone's ``wires``, only their signals, and in their units."""
    scales: dict[int, tuple[str, float, float]] = {signal: (signal.label, 1.0, 0.0) for signal in Signal}
    if wires is not None:
        scales = {wire.signal: (wire.signal.label, wire.gain, wire.offset) for wire in wires}
    objects = []
    for time_s, rows in groupby(readings.tolist(), itemgetter(0)):
        record: dict[str, str | float] = {"time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_s))}
        for _, signal, value, _ in rows:
            if signal in scales:
                name, gain, offset = scales[signal]
                is_mode = signal == Signal.ANALYSER_MODE
                record[name] = AnalyserMode(value).name.lower() if is_mode else (value - offset) / gain
        objects.append(record)
    return msgspec.json.encode(objects)
