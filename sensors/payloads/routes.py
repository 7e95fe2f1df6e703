"""Finds the wires that a tag feeds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from sensors.readings import SIGNALS
from sensors.wiring import Wire

Routes = Mapping[str, tuple[Wire, ...]]  # by tag

NOWHERE: Routes = {}


class Router:
    def __init__(self, wires: Iterable[Wire]) -> None:
        self.wires_by_zone: dict[str, list[Wire]] = defaultdict(list)
        for wire in wires:
            self.wires_by_zone[wire.zone].append(wire)
        # A plain "do" from nowhere in particular must not become the DO of every zone.
        only_zone = len(self.wires_by_zone) == 1
        self.plant = _by_source(w for wires in self.wires_by_zone.values() for w in wires if w.named or only_zone)
        self._zone = cache(lambda zone: _by_source(self.wires_by_zone[zone]))

    def zone(self, zone: str) -> Routes:
        """For a message that names its zone, and so feeds no other."""
        return self._zone(zone) if zone in self.wires_by_zone else NOWHERE

    def native(self, zone: str) -> Routes:
        """On a zone's own topic, a signal goes by its name as well as by its source."""
        wires = self.wires_by_zone[zone]
        return {_LABELS[wire.signal]: (wire,) for wire in wires} | _by_source(wire for wire in wires if wire.named)


_LABELS = {signal: label for label, signal in SIGNALS.items()}


def _by_source(wires: Iterable[Wire]) -> dict[str, tuple[Wire, ...]]:
    found = defaultdict(list)
    for wire in wires:
        found[wire.source].append(wire)
    return {source: tuple(fed) for source, fed in found.items()}
