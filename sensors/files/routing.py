"""Which signals of which zones a column or tag may feed."""

from collections import defaultdict
from collections.abc import Mapping

from sensors.files.names import Match, Name, fold, squeeze
from sensors.readings import DO_PROBES, Signal
from sensors.wiring import SensorConfig, Wire, wires

SensorsByZone = Mapping[str, Mapping[str, SensorConfig]]

# These differ from zone to zone. One temperature or pressure may well serve a whole plant.
ZONES_OWN = (*DO_PROBES, Signal.O2, Signal.CO2, Signal.AIRFLOW)


class Router:
    def __init__(self, sensors: SensorsByZone, zone_names: Mapping[str, str]) -> None:
        self._sensors = sensors
        self.wires = wires(sensors)
        self._zones = {fold(name): zone for zone, name in zone_names.items()} | {fold(zone): zone for zone in sensors}
        self._named_do = {wire.zone for wire in self.wires if wire.signal is Signal.DO and wire.named}
        # By a spelling and a zone, or "" for any zone.
        self._by_source: dict[tuple[str, str], list[Wire]] = defaultdict(list)
        self._by_own_name: dict[tuple[str, str], list[Wire]] = defaultdict(list)
        self._by_zone_and_name: dict[tuple[str, str], list[Wire]] = defaultdict(list)
        for wire in self.wires:
            for zone in ("", wire.zone):
                if wire.named:
                    self._by_source[fold(wire.source), zone].append(wire)
                else:
                    self._by_own_name[squeeze(wire.source), zone].append(wire)
                    self._by_zone_and_name[squeeze(wire.zone + wire.source), zone].append(wire)

    def routes(self, name: Name, title: str) -> list[tuple[Wire, Match]]:
        """``title`` is that of the file or sheet, which may be a zone's."""
        zone = self._zones.get(fold(name.zone or title), "")
        if name.zone and not zone:
            return []
        named, zoned, plain = [], [], []
        for text, match in name.spellings().items():
            named += [
                (wire, Match.EXACT if wire.source == name.text else match)
                for wire in self._by_source.get((text, zone if name.zone else ""), ())
                if zone in ("", wire.zone) or (text, zone) not in self._by_source
            ]
            zoned += [(wire, match) for wire in self._by_zone_and_name.get((squeeze(text), zone), ())]
            plain += [
                (wire, max(match, Match.ANY_CASE if text == wire.source else Match.LOOSE))
                for wire in self._by_own_name.get((squeeze(text), zone), ())
            ]
        claimed = {wire.signal for wire, _ in named}
        # "basin1.do" counts for more than "do", and both for less than a source.
        zoned = [(wire, Match.EXACT if match is Match.ANY_CASE else match) for wire, match in zoned if not claimed]
        return named + zoned + [route for route in plain if self._may_default(route[0], name, zone, claimed)]

    def _may_default(self, wire: Wire, name: Name, zone: str, claimed: set[Signal]) -> bool:
        """Whether a column that merely bears a signal's name is that signal of this zone."""
        if claimed - {wire.signal}:
            return False
        if wire.signal not in ZONES_OWN or wire.signal.label in self._sensors[wire.zone]:
            return True
        if claimed:
            return False
        if wire.zone not in self._named_do or wire.signal is Signal.AIRFLOW:
            return True
        # Beside a source such as DO_1, DO_2 is more likely the next zone's probe than this one's second.
        alone = bool(zone) or len(self._sensors) == 1
        return alone and (wire.signal not in DO_PROBES or name.text == wire.source)
