"""Listens to a broker on a throwaway session, so that a running service keeps all its messages. Never publishes."""

import queue
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from pipeline.check.traffic import Traffic
from sensors.mqtt import MqttConfig, make_client

MAX_WAITING_MESSAGES = 10_000


def listen(
    config: MqttConfig, ours: Sequence[str], traffic: Traffic, seconds: float, say: Callable[[str], None]
) -> None:
    """Hear every topic for so long, or until Ctrl+C. Where the broker forbids that, hear only ``ours``."""
    waiting: queue.Queue[tuple[MQTTMessage, float]] = queue.Queue(MAX_WAITING_MESSAGES)
    everything: list[int | None] = []

    def on_connect(client: Client, *_: Any) -> None:
        everything.append(client.subscribe("#")[1])

    def on_subscribe(client: Client, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        if mid in everything and reasons[0].is_failure:
            say("The broker does not let this user hear every topic, so only the configured ones are shown.")
            client.subscribe([(topic, 0) for topic in ours])
        else:
            say(f"Listening for {seconds:g} s; Ctrl+C ends it sooner.")

    def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
        with suppress(queue.Full):  # a sample of a busy broker will do
            waiting.put_nowait((message, time.time()))

    client = make_client(config, "listen")
    client.on_connect, client.on_subscribe, client.on_message = on_connect, on_subscribe, on_message
    client.loop_start()
    end_s = time.monotonic() + seconds
    with suppress(KeyboardInterrupt):
        while (left_s := end_s - time.monotonic()) > 0:
            with suppress(queue.Empty):
                message, arrival_s = waiting.get(timeout=min(left_s, 0.5))
                if traffic.hear(message.topic, bytes(message.payload), arrival_s, message.retain):
                    say(f"  heard {message.topic}")
    client.disconnect()
    client.loop_stop()
