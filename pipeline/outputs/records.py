"""Result rows as JSON-ready dicts, under the names that every output shares. None means not known."""

import math
import time
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

import msgspec

from pipeline.estimation.rows import ESTIMATE, ESTIMATE_COLUMNS, AlphaSource, Estimates

Record = dict[str, Any]

ALPHA_SOURCES = tuple(source.name.lower() for source in AlphaSource)
# A sensor's status as a number, for plots and rules. Higher is worse.
STATUS_LEVELS = {"good": 0, "unverified": 1, "suspect": 2, "faulty": 3}

_ESTIMATE_FIELDS = ("zone", *(ESTIMATE.names or ()))
_in_column_order = itemgetter(
    *(_ESTIMATE_FIELDS.index("time_s" if column == "time" else column) for column in ESTIMATE_COLUMNS)
)


@lru_cache(maxsize=1024)
def iso_time(time_s: float) -> str:
    """UTC in whole seconds, as in 2026-03-02T00:00:30Z."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time_s))


def estimate_records(zone: str, estimates: Estimates) -> list[Record]:
    """A record for each estimate, with the keys ESTIMATE_COLUMNS."""
    records = []
    for row in estimates.tolist():
        # x - x is 0 for all but NaN and the infinities, and is much quicker than a call.
        known = [value if value - value == 0 else None for value in row]
        estimate = dict(zip(ESTIMATE_COLUMNS, _in_column_order((zone, *known)), strict=True))
        estimate["time"] = iso_time(estimate["time"])
        estimate["alpha_source"] = ALPHA_SOURCES[estimate["alpha_source"]]
        records.append(estimate)
    return records


def record(row: msgspec.Struct) -> Record:
    """An alert, setpoint or any other such row, with the keys ``columns(type(row))``."""
    result = dict(zip(columns(type(row)), map(_plain, msgspec.structs.astuple(row)), strict=True))
    for column in _time_columns(type(row)):
        if result[column] is not None:
            result[column] = iso_time(result[column])
    return result


@cache
def columns(row_type: type[msgspec.Struct]) -> tuple[str, ...]:
    """A row type's fields under their public names: an instant is ISO text, so it loses its ``_s``."""
    return tuple(name.removesuffix("_s") if _is_instant(name) else name for name in row_type.__struct_fields__)


@cache
def _time_columns(row_type: type[msgspec.Struct]) -> tuple[str, ...]:
    return tuple(name.removesuffix("_s") for name in row_type.__struct_fields__ if _is_instant(name))


def _is_instant(field: str) -> bool:
    return field == "time_s" or field.endswith(("_time_s", "_until_s"))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None  # numpy's floats are no JSON
    return [_plain(item) for item in value] if isinstance(value, list) else value
