"""Turns any message into readings. No socket and no clock, so a journal decodes the same way again."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from zoneinfo import ZoneInfo

from sensors.errors import InputError
from sensors.payloads import native, topics
from sensors.payloads.config import InputConfig
from sensors.payloads.decoded import Decoded
from sensors.payloads.limits import MAX_CACHED_TOPICS, MAX_NAME_LENGTH, MAX_PAYLOAD_BYTES
from sensors.payloads.mapped import MappedInput
from sensors.payloads.routes import Router
from sensors.wiring import Wire

Reader = Callable[[bytes, Decoded], None]


class Decoder:
    def __init__(self, plant_id: str, wires: Iterable[Wire], inputs: Sequence[InputConfig], timezone: str) -> None:
        self.timezone = ZoneInfo(timezone)
        self._plant_id = plant_id
        self._router = Router(wires)
        self._inputs = inputs
        self._mapped = [(config, MappedInput(config, self._router)) for config in inputs if not config.is_sparkplug]
        self._native_routes = lru_cache(None)(self._router.native)
        self._readers = lru_cache(MAX_CACHED_TOPICS)(self._find_readers)

    @property
    def topics(self) -> list[str]:
        """What to subscribe to. Only this configuration's zones, so that processes can divide a plant."""
        zones = [f"{native.readings_topic(self._plant_id, zone)}/#" for zone in self._router.wires_by_zone]
        inputs = [topics.subscription(config.topic) for config in self._inputs]
        return topics.without_overlap([native.readings_topic(self._plant_id), *zones, *inputs])

    def decode(self, topic: str, payload: bytes, arrival_s: float, stale: bool = False) -> Decoded:
        """``stale`` says that the message was retained or queued. Raises InputError for an unreadable one."""
        decoded = Decoded(arrival_s, stale, self.timezone)
        self.read(topic, payload, decoded)
        return decoded

    def read(self, topic: str, payload: bytes, decoded: Decoded) -> bool:
        """Decode into ``decoded``. Returns whether anything reads this topic."""
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise InputError(f"the payload is over {MAX_PAYLOAD_BYTES // 1_000_000} MB; send smaller batches")
        if len(topic) > MAX_NAME_LENGTH:
            raise InputError(f"the topic is longer than {MAX_NAME_LENGTH:,} characters")
        readers = self._readers(topic)
        for reader in readers:
            reader(payload, decoded)
        return bool(readers)

    def is_alive(self, zone: str) -> bool:
        return False

    def state(self) -> bytes:
        return b""

    def restore(self, state: bytes) -> None:
        pass

    def _find_readers(self, topic: str) -> list[Reader]:
        root, *levels = topic.split("/", 4)
        if root == native.ROOT and levels[:1] == [self._plant_id]:
            if reader := self._native_reader(levels[1:]):
                return [reader]
        return [
            partial(mapped.read, topic, named)
            for config, mapped in self._mapped
            if (named := topics.match(config.topic, topic)) is not None
            # A wide input must not feed our own estimates back in as readings.
            and (root != native.ROOT or config.topic.startswith(native.ROOT + "/"))
        ]

    def _native_reader(self, levels: list[str]) -> Reader | None:
        match levels:
            case ["readings"]:
                return partial(native.read_records, self._router.plant)
            case [zone, "readings"] if zone in self._router.wires_by_zone:
                return partial(native.read_records, self._native_routes(zone))
            case [zone, "readings", tag] if zone in self._router.wires_by_zone:
                return partial(native.read_value, self._native_routes(zone), tag)
        return None
