"""Our own topics, which need no configuration."""

from sensors.errors import InputError
from sensors.payloads.config import GOOD_QUALITIES
from sensors.payloads.decoded import Decoded, Fate
from sensors.payloads.documents import parse, parse_or_bare
from sensors.payloads.routes import Routes
from sensors.wiring import state_key

ROOT = "alphawatch"

_EXAMPLE = '{"time": "2026-03-02T00:00:30Z", "do": 2.52}'
_GOOD = {state_key(quality) for quality in GOOD_QUALITIES}
_TIME_KEYS = ("time", "timestamp")


def readings_topic(plant_id: str, zone: str | None = None) -> str:
    """A zone's topic, or without one the plant's, for signals that serve several zones."""
    return f"{ROOT}/{plant_id}/{zone}/readings" if zone else f"{ROOT}/{plant_id}/readings"


def read_records(routes: Routes, payload: bytes, decoded: Decoded) -> None:
    """``readings``: an object of signals and their time, or a list of such objects."""
    document = parse(payload)
    records = document if isinstance(document, list) else (document,)
    if records and not any(isinstance(record, dict) for record in records):
        raise InputError(f"expected an object such as {_EXAMPLE}, or a list of them")
    for record in records:
        if isinstance(record, dict):
            stamp = _pop_time(record)
            good = "quality" not in record or state_key(record.pop("quality")) in _GOOD
            decoded.add(routes, record.items(), stamp, good)
        else:
            decoded.skip(Fate.UNREADABLE, "", "an item of the list is not an object")


def read_value(routes: Routes, tag: str, payload: bytes, decoded: Decoded) -> None:
    """``readings/SIGNAL``: a bare value."""
    value = parse_or_bare(payload)
    if isinstance(value, dict | list):
        raise InputError("expected a bare value such as 2.52; objects go to the topic that ends in /readings")
    decoded.add(routes, ((tag, value),), None)


def _pop_time(record: dict) -> object:
    if "time" in record:
        return record.pop("time")
    # Taking the arrival time in silence would pile a whole backlog onto one moment.
    return next((record.pop(key) for key in list(record) if key.lower() in _TIME_KEYS), None)
