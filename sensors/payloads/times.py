"""The time stamps that gateways send."""

from datetime import datetime
from zoneinfo import ZoneInfo

# Seconds, ms, µs and ns: no date from 1973 to 5138 can be taken for one in another of these units.
_EPOCH_UNITS = ((1e11, 1.0), (1e14, 1e3), (1e17, 1e6), (1e20, 1e9))
_HALF_A_CLOCK_CHANGE_S = 1800


def read_time_s(stamp: object, timezone: ZoneInfo, arrival_s: float, pattern: str | None = None) -> float:
    """Seconds from the Unix epoch, of ISO 8601 text, an epoch, or text in a strptime pattern. Raises ValueError."""
    if pattern:
        try:
            moment = datetime.strptime(str(stamp), pattern)
        except ValueError:
            raise ValueError(f"does not fit time_format {pattern}") from None
    elif isinstance(stamp, str) and ":" in stamp:
        try:
            moment = datetime.fromisoformat(stamp)
        except ValueError:
            raise ValueError("is not ISO 8601, such as 2026-03-02T00:00:30Z; an input can set time_format") from None
    else:
        return _from_epoch(stamp)
    return moment.timestamp() if moment.tzinfo else _from_local(moment.replace(tzinfo=timezone), arrival_s)


def _from_epoch(stamp: object) -> float:
    if isinstance(stamp, str) and stamp.replace(".", "", 1).isdecimal():
        stamp = float(stamp)
    if isinstance(stamp, int | float) and not isinstance(stamp, bool):
        for limit, per_second in _EPOCH_UNITS:
            if 0 <= stamp < limit:
                return stamp / per_second
    raise ValueError("is neither ISO 8601, such as 2026-03-02T00:00:30Z, nor an epoch in s, ms, µs or ns")


def _from_local(moment: datetime, arrival_s: float) -> float:
    first_s, second_s = moment.timestamp(), moment.replace(fold=1).timestamp()
    if first_s == second_s:
        return first_s
    # Around a change of the clocks, only a prompt arrival tells which hour is meant.
    for time_s in (first_s, second_s):
        if abs(arrival_s - time_s) < _HALF_A_CLOCK_CHANGE_S:
            return time_s
    raise ValueError("falls in a change of the clocks and came too late to place; send UTC or an offset")
