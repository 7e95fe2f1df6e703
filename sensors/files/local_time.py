"""Local time to UTC, across both clock changes."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

QUARTER_S = 900  # clocks change on a quarter hour
EPOCH = datetime(1970, 1, 1)

# Abbreviations that mean one thing the world over, in hours. The plant's own are added to them.
_HOURS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11},
}
ABBREVIATIONS = {name: 3600.0 * hours for name, hours in _HOURS.items()}


def abbreviations(zone: tzinfo) -> dict[str, float]:
    """The zone's own, with their offsets from UTC in seconds."""
    own = (datetime(2024, month, 1, tzinfo=zone) for month in (1, 7))
    return {str(moment.tzname()): _offset_s(moment) for moment in own}


def _offset_s(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def offsets(shown_s: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Each local time's offset under the rule before a clock change, and under the rule after it.

    The first is the greater in the hour that is repeated, and the lesser in the hour that is left out.
    """
    quarters, index = np.unique(shown_s // QUARTER_S, return_inverse=True)
    moments = [(EPOCH + timedelta(seconds=quarter * QUARTER_S)).replace(tzinfo=zone) for quarter in quarters.tolist()]
    before, after = (np.array([_offset_s(moment.replace(fold=fold)) for moment in moments]) for fold in (0, 1))
    return before[index], after[index]


class RepeatedHours:
    """Finds, from the order of a file's rows, which of them lie in the second pass through a repeated hour."""

    def __init__(self, blocks: Iterable[tuple[Sequence[int], Sequence[Hashable], np.ndarray]], zone: tzinfo) -> None:
        """``blocks`` are the lines, tags and local times of all rows."""
        self.second: set[int] = set()  # lines
        self.unsettled: set[int] = set()
        self.assumed_first: set[int] = set()
        self._forwards = self._backwards = 0
        self._spans: dict[Hashable, tuple[float, float]] = {}
        rows_by_day: dict[float, list[tuple[int, int, Hashable, float]]] = defaultdict(list)
        position = 0
        for lines, tags, shown_s in blocks:
            self._note_order(tags, shown_s)
            before, after = offsets(shown_s, zone)
            for i in np.flatnonzero(before > after).tolist():
                rows_by_day[shown_s[i] // 86_400].append((position + i, lines[i], tags[i], shown_s[i]))
            position += len(lines)
        for rows in rows_by_day.values():
            self._settle(rows)

    def _note_order(self, tags: Sequence[Hashable], shown_s: np.ndarray) -> None:
        previous: dict[Hashable, float] = {}
        for tag, time_s in zip(tags, shown_s.tolist(), strict=True):
            self._forwards += time_s > previous.get(tag, time_s)
            self._backwards += time_s < previous.get(tag, time_s)
            previous[tag] = time_s
            first, last = self._spans.get(tag, (math.inf, -math.inf))
            self._spans[tag] = min(first, time_s), max(last, time_s)

    def _settle(self, rows: list[tuple[int, int, Hashable, float]]) -> None:
        # One step back is the clock change itself.
        in_order = min(self._forwards, self._backwards) <= 1 + 0.1 * max(self._forwards, self._backwards)
        adjoin = rows[-1][0] - rows[0][0] == len(rows) - 1
        if self._backwards > self._forwards:
            rows = rows[::-1]
        # In a file sorted by time, the busy tags show the clock change for the quiet ones.
        if in_order and adjoin and self._split([(line, time_s) for _, line, _, time_s in rows]):
            return
        by_tag = defaultdict(list)
        for _, line, tag, time_s in rows:
            by_tag[tag].append((line, time_s))
        for tag, stamps in by_tag.items():
            if not (in_order and self._split(stamps)):
                self._settle_without_a_step_back(tag, stamps, in_order)

    def _split(self, stamps: list[tuple[int, float]]) -> bool:
        """Where time steps back exactly once, the rows from there on are the second pass."""
        steps_back = np.flatnonzero(np.diff([time_s for _, time_s in stamps]) < 0)
        if len(steps_back) == 1:
            self.second.update(line for line, _ in stamps[steps_back[0] + 1 :])
        return len(steps_back) == 1

    def _settle_without_a_step_back(self, tag: Hashable, stamps: list[tuple[int, float]], in_order: bool) -> None:
        lines, times_s = zip(*stamps, strict=True)
        first_s, last_s = self._spans[tag]
        if in_order and len(stamps) == 2 and times_s[0] == times_s[1]:  # an hourly record
            self.second.add(lines[1])
        elif in_order and times_s[-1] == last_s and list(times_s) == sorted(set(times_s)):
            return  # the record ends in the first pass
        elif in_order and times_s[0] == first_s and list(times_s) == sorted(set(times_s)):
            self.second.update(lines)  # it starts in the second
        elif len(set(times_s)) == len(times_s) and (len(stamps) <= 2 or list(times_s) == sorted(times_s)):
            self.assumed_first.update(lines)
        else:
            self.unsettled.update(lines)
