"""Empties the spool into the broker, in order."""

import logging
import queue
import sqlite3
import threading
from contextlib import suppress
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from sensors.gateway.episodes import Episodes
from sensors.gateway.spool import Batch, Spool
from sensors.mqtt import BrokerClient, MqttConfig, explain_refusal

log = logging.getLogger(__name__)

_LOOK_UP_EVERY_S = 0.2


class Sender:
    """One message is under way at a time, and stays in the spool until it is acknowledged.

    A crash or a broken connection can therefore repeat that one message, but cannot lose or overtake any.
    """

    def __init__(self, config: MqttConfig, client: BrokerClient, spool: Spool, stopping: threading.Event) -> None:
        self.work_waits = threading.Event()
        self._config, self._client, self._spool, self._stopping = config, client, spool, stopping
        self._episodes = Episodes()
        self._answers: queue.SimpleQueue[tuple[int, ReasonCode]] = queue.SimpleQueue()
        client.on_publish = lambda _client, _data, mid, reason, _properties: self._answers.put((mid, reason))
        client.on_connect = self._on_connect

    def run(self) -> None:
        self._client.loop_start()
        try:
            while not self._stopping.is_set():
                if self.work_waits.wait(_LOOK_UP_EVERY_S):
                    self.work_waits.clear()
                    self._send_a_round()
        finally:
            self._client.disconnect()
            self._client.loop_stop()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._episodes.fail("MQTT", explain_refusal(self._config, reason))
        else:
            self._episodes.succeed("MQTT")
            log.info("connected to %s", self._config.address)
            self.work_waits.set()

    def _send_a_round(self) -> None:
        """A batch of each topic, so that one that is refused holds up no other."""
        topic = ""
        try:
            while self._client.is_connected() and (batch := self._spool.oldest(topic)):
                topic = batch.topic
                if self._deliver(batch):
                    self._spool.remove(batch)
                    self.work_waits.set()
        except sqlite3.Error as error:
            self._episodes.fail("spool", f"cannot send from it: {error}")

    def _deliver(self, batch: Batch) -> bool:
        reason = self._publish(batch)
        if reason is None:
            return False
        if reason.is_failure:
            problem = f"the broker refuses it ({str(reason).lower()}); check this user's rights"
        elif reason == "No matching subscribers":  # as when a broker has restarted and lost the service's session
            problem = "nothing subscribes to it yet; start alphawatch run"
        else:
            self._episodes.succeed(batch.topic)
            return True
        self._episodes.fail(batch.topic, f"{problem}. Its readings are kept")
        return False

    def _publish(self, batch: Batch) -> ReasonCode | None:
        """The broker's answer, or None on stopping. If the connection breaks, paho sends the message again."""
        if self._stopping.is_set():
            return None
        sent = self._client.publish(batch.topic, batch.payload, qos=1)
        while True:
            with suppress(queue.Empty):
                mid, reason = self._answers.get(timeout=_LOOK_UP_EVERY_S)
                if mid == sent.mid:
                    return reason
            if self._stopping.is_set():
                return None
