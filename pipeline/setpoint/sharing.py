"""What zones that share an ammonia sensor tell each other.

A zone hears only what the others said before its present interval began. It therefore waits for none of them, and
the order in which their readings arrive makes no difference until one is a whole interval late.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pipeline.config import Config
from sensors.readings import Signal

WORDS_KEPT = 12


class Word(NamedTuple):
    time_s: int
    load_rise: float | None
    has_ammonia: bool  # the sensor's readings come to this zone
    nh4_mg_l: float | None
    nh4_objection: str | None


class Team:
    """The zones with advice that share one ammonia sensor; often only one."""

    def __init__(self, zones: list[str]) -> None:
        self.words: dict[str, list[Word]] = {zone: [] for zone in zones}

    def say(self, zone: str, word: Word) -> None:
        if len(self.words) > 1:
            self.words[zone] = [*self.words[zone][1 - WORDS_KEPT :], word]

    def heard(self, listener: str, from_s: int, until_s: int) -> Iterator[Word]:
        """Each other zone's last word in this span."""
        for zone, words in self.words.items():
            word = next((word for word in reversed(words) if word.time_s <= until_s), None)
            if zone != listener and word and word.time_s >= from_s:
                yield word


def teams(config: Config) -> dict[str, Team]:
    """By the id of each zone with advice."""
    members = defaultdict(list)
    for zone in config.zones:
        if zone.setpoint:
            sensor = zone.sensor(Signal.NH4)
            plant_wide = sensor == config.sensors.get(Signal.NH4.label)
            members[sensor.source or (Signal.NH4.label if plant_wide else (zone.id,))].append(zone.id)
    return {zone: team for team in map(Team, members.values()) for zone in team.words}
