"""Publishes a simulated plant to a broker: its history up to now, and then in real time."""

import threading
import time
from collections.abc import Iterable

from sensors.mqtt import MqttConfig, make_client, probe
from sensors.payloads import readings_topic
from sensors.simulator.payload import payload
from sensors.simulator.plant import SimulatedPlant
from sensors.wiring import Wire

HISTORY_BATCH_S = 1800
POLL_S = 0.5


class Publisher:
    def __init__(self, plant: SimulatedPlant, plant_id: str, mqtt: MqttConfig, wires: Iterable[Wire]) -> None:
        """Raises BrokerError when the broker cannot be reached now. Later outages are waited out."""
        probe(mqtt)
        self._plant, self._plant_id = plant, plant_id
        self._wires: dict[str, list[Wire]] = {zone: [] for zone in plant.zones}
        for wire in wires:
            self._wires[wire.zone].append(wire)
        self._client = make_client(mqtt, "simulate")
        self._acknowledgements = threading.Semaphore(0)
        self._client.on_publish = lambda *_: self._acknowledgements.release()
        self._stopping = threading.Event()

    def run(self, keep_going: bool) -> None:
        self._client.loop_start()
        try:
            self._publish_until(time.time())
            while keep_going and not self._stopping.wait(POLL_S):
                self._publish_until(time.time())
        finally:
            self._client.disconnect()
            self._client.loop_stop()

    def stop(self) -> None:
        self._stopping.set()

    def _publish_until(self, now_s: float) -> None:
        while self._plant.time_s < now_s and not self._stopping.is_set():
            records = self._plant.advance(min(self._plant.time_s + HISTORY_BATCH_S, now_s))
            zones = [zone for zone, record in records.items() if len(record.readings)]
            for zone in zones:
                message = payload(records[zone].readings, self._wires[zone])
                self._client.publish(readings_topic(self._plant_id, zone), message, qos=1)
            # Waiting for the broker keeps the messages in order, and memory flat while it is away.
            for _ in zones:
                while not self._acknowledgements.acquire(timeout=POLL_S):
                    if self._stopping.is_set():
                        return
