"""Follows Sparkplug B sessions: births, data, deaths and history."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from sensors.payloads import sparkplug_schema as schema
from sensors.payloads.config import SPARKPLUG_ROOT, InputConfig
from sensors.payloads.decoded import Decoded, Fate
from sensors.payloads.mapped import place
from sensors.payloads.routes import Router, Routes
from sensors.payloads.sparkplug_nodes import Node, Sender, Value, forget_the_oldest

REBIRTH_EVERY_S = 300

_KINDS = {4: ("NBIRTH", "NDATA", "NDEATH"), 5: ("DBIRTH", "DDATA", "DDEATH")}  # by the topic's number of levels


@dataclass(frozen=True)
class Origin:
    """What a topic says, and the inputs that it fits, each with its named levels."""

    group: str
    kind: str
    node: str
    device: str
    inputs: Sequence[tuple[InputConfig, Mapping[str, str]]]

    @classmethod
    def of(cls, topic: str, inputs: Sequence[tuple[InputConfig, Mapping[str, str]]]) -> "Origin | None":
        """None for commands and host states, which hold no readings."""
        levels = topic.split("/")
        if len(levels) not in _KINDS or levels[2] not in _KINDS[len(levels)]:
            return None
        return cls(levels[1], levels[2], levels[3], "".join(levels[4:]), inputs)


class Sparkplug:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._nodes: dict[str, Node] = {}
        self._alive: set[str] | None = None

    def read(self, origin: Origin, payload: bytes, decoded: Decoded) -> None:
        message = schema.parse(payload)
        key = f"{origin.group}/{origin.node}"
        node = self._nodes[key] = self._nodes.pop(key, Node())  # to the end, as the last heard
        may_grow = origin.kind.endswith("BIRTH") or origin.device not in node.senders
        self._alive = None
        if origin.kind == "NDEATH":
            # A will is written at connection, and may be delivered after the node is back.
            if None in (number := _birth_number(message), node.birth_number) or number == node.birth_number:
                self._bury(origin, node, list(node.senders), decoded)
        else:
            self._follow(origin, node, message, decoded)
        if may_grow:
            forget_the_oldest(self._nodes)

    def is_alive(self, zone: str) -> bool:
        if self._alive is None:
            senders = (sender for node in self._nodes.values() for sender in node.senders.values())
            self._alive = {zone for sender in senders for zone in sender.zones}
        return zone in self._alive

    def state(self) -> bytes:
        return msgspec.msgpack.encode(self._nodes)

    def restore(self, state: bytes) -> None:
        self._nodes, self._alive = msgspec.msgpack.decode(state, type=dict[str, Node]), None

    def _follow(self, origin: Origin, node: Node, message: Any, decoded: Decoded) -> None:
        if origin.kind == "NBIRTH":
            node.senders, node.birth_number, node.seq = {}, _birth_number(message), None
        if message.timestamp:
            node.heard_s = message.timestamp / 1000
            if not decoded.stale:
                node.clock_ahead_s = node.heard_s - decoded.arrival_s
        if lost := node.count_lost(schema.optional(message, "seq")):
            decoded.skip(Fate.LOST, origin.node, f"{lost} of its messages did not arrive")
            _ask_for_rebirth(origin, node, decoded)
        if origin.kind == "DDEATH":
            self._bury(origin, node, [origin.device], decoded)
        elif origin.kind.endswith("BIRTH"):
            self._birth(origin, node, message, decoded)
        else:
            self._data(origin, node, message, decoded)

    def _birth(self, origin: Origin, node: Node, message: Any, decoded: Decoded) -> None:
        sender = node.senders[origin.device] = Sender()
        values = [
            # A metric's own time may be that of its last change, long ago. The birth says that it still holds.
            value if value.historical else value._replace(time_ms=message.timestamp or value.time_ms)
            for value in sender.values(message.metrics, is_birth=True)
            if value.name != "bdSeq" and not value.name.startswith(("Node Control/", "Device Control/"))
        ]
        if any(config.history_first for config, _ in origin.inputs):
            sender.held = [value for value in values if not value.historical]
            values = [value for value in values if value.historical]
        self._add(origin, origin.device, sender, values, decoded)

    def _data(self, origin: Origin, node: Node, message: Any, decoded: Decoded) -> None:
        unborn = origin.device not in node.senders
        sender = node.senders.setdefault(origin.device, Sender())
        sender.forget_an_outdated_birth(message.metrics)
        values = [
            value if value.time_ms or value.historical else value._replace(time_ms=message.timestamp or None)
            for value in sender.values(message.metrics, is_birth=False)
        ]
        if unborn or any(value.problem for value in values):
            _ask_for_rebirth(origin, node, decoded)
        if live := [value for value in values if not value.historical]:
            changed = {value.name for value in live}
            sender.held = [value for value in sender.held if value.name not in changed]
            self._release(origin, node, live[0].time_ms, decoded)
        self._add(origin, origin.device, sender, values, decoded)

    def _release(self, origin: Origin, node: Node, time_ms: int | None, decoded: Decoded) -> None:
        """The history is over. What the births said, and has not changed since, holds now."""
        for device, sender in node.senders.items():
            if sender.held:
                self._add(origin, device, sender, [value._replace(time_ms=time_ms) for value in sender.held], decoded)
                sender.held = []

    def _bury(self, origin: Origin, node: Node, devices: Iterable[str], decoded: Decoded) -> None:
        """End each value with a reading of bad quality. By the node's clock, or its next readings could be late."""
        # A death that was queued has no known time, so it counts from just after the node's last word.
        time_s = (node.heard_s and node.heard_s + 0.001) if decoded.stale else decoded.arrival_s + node.clock_ahead_s
        for device in devices:
            names = node.senders.pop(device, Sender()).datatypes
            for routes, prefix in self._places(origin, device):
                ended = [(prefix + name, None) for name in names if prefix + name in routes]
                decoded.add(routes, ended, time_s, good=False)

    def _add(self, origin: Origin, device: str, sender: Sender, values: Sequence[Value], decoded: Decoded) -> None:
        for routes, prefix in self._places(origin, device):
            for value in values:
                tag = prefix + value.name
                if value.problem:
                    decoded.skip(Fate.UNREADABLE, tag, value.problem)
                elif value.historical and not value.time_ms:
                    decoded.skip(Fate.UNTIMED, tag, "it is historical and has no time")
                else:
                    time_s = value.time_ms / 1000 if value.time_ms else None
                    decoded.add(routes, ((tag, value.raw),), time_s, value.good)
                if wires := routes.get(tag):
                    sender.datatypes.setdefault(value.name, 0)  # so that a death ends it, even with no birth seen
                    sender.zones.update(wire.zone for wire in wires)

    def _places(self, origin: Origin, device: str) -> Iterator[tuple[Routes, str]]:
        for config, levels in origin.inputs:
            names = {"group": origin.group, "node": origin.node, "device": device, **levels}
            routes, prefix = place(config, self._router, (names,))
            # Devices of one make share their metrics' names.
            if config.prefix is None and config.zone_template is None:
                prefix = f"{origin.node}/{device}/" if device else f"{origin.node}/"
            yield routes, prefix


def _birth_number(message: Any) -> int | None:
    return next((metric.long_value or metric.int_value for metric in message.metrics if metric.name == b"bdSeq"), None)


def _ask_for_rebirth(origin: Origin, node: Node, decoded: Decoded) -> None:
    allowed = any(config.request_rebirth for config, _ in origin.inputs)
    if allowed and (node.rebirth_asked_s is None or abs(decoded.arrival_s - node.rebirth_asked_s) >= REBIRTH_EVERY_S):
        node.rebirth_asked_s = decoded.arrival_s
        topic = f"{SPARKPLUG_ROOT}/{origin.group}/NCMD/{origin.node}"
        decoded.replies.append((topic, schema.rebirth_request(decoded.arrival_s)))
