"""Polls each line on a thread of its own, stamps what it reads, and hands it to the spool."""

import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import msgspec

from sensors.gateway.config import GatewayConfig
from sensors.gateway.episodes import Episodes
from sensors.gateway.modbus import Line, ReadFailure
from sensors.gateway.sender import Sender
from sensors.gateway.spool import Spool
from sensors.gateway.targets import Target, targets_by_line
from sensors.mqtt import MqttConfig, make_client
from sensors.payloads import readings_topic
from sensors.wiring import Wire

Values = dict[str, float | None]  # by name


class Gateway:
    """Making one opens the spool and connects to nothing. It raises InputError for a mistake in the settings."""

    def __init__(self, plant_id: str, config: GatewayConfig, mqtt: MqttConfig, wires: Iterable[Wire]) -> None:
        self._plant_id, self._config = plant_id, config
        self._lines = targets_by_line(config, wires)
        client = make_client(mqtt, "gateway")
        self._spool = Spool(config.spool, config.max_spool_mb)
        self._stopping = threading.Event()
        self._sender = Sender(mqtt, client, self._spool, self._stopping)
        self._episodes = Episodes()
        self._stamping = threading.Lock()

    def run(self) -> None:
        """Until ``stop``. If one thread fails, all end and its error is raised: half a gateway would go unnoticed."""
        jobs: list[Callable[[], None]] = [partial(self._poll_for_ever, targets) for targets in self._lines.values()]
        jobs.append(self._sender.run)
        with closing(self._spool), ThreadPoolExecutor(len(jobs)) as threads:
            running = [threads.submit(job) for job in jobs]
            for job in running:
                job.add_done_callback(lambda _: self.stop())
        for job in running:
            job.result()

    def stop(self) -> None:
        self._stopping.set()

    def _poll_for_ever(self, targets: list[Target]) -> None:
        interval_s, start_s = self._config.interval_s, time.monotonic()
        with closing(Line(targets[0].device)) as line:
            while not self._stopping.is_set():
                for target in targets:
                    if not self._stopping.is_set():
                        self._poll(line, target)
                self._stopping.wait(interval_s - (time.monotonic() - start_s) % interval_s)

    def _poll(self, line: Line, target: Target) -> None:
        device = target.device
        good: dict[str, Values] = defaultdict(dict)  # by zone
        failed: dict[str, Values] = defaultdict(dict)
        for register, wires, outcome in zip(device.registers, target.wires, line.poll(device), strict=True):
            subject = f"{device.label}, {register.label}"
            if not isinstance(outcome, ReadFailure):
                self._episodes.succeed(subject)
                for wire in wires:
                    good[wire.zone][register.name] = outcome
            # Said once: a stream of failures would hide from the service that the zone has gone silent.
            elif self._episodes.fail(subject, str(outcome)):
                for wire in wires:
                    failed[wire.zone][register.name] = None
        self._keep([*good.items(), *((zone, values | {"quality": "bad"}) for zone, values in failed.items())])

    def _keep(self, records: list[tuple[str, dict]]) -> None:
        """A shared signal goes to each zone's own topic, so that it keeps its place in that zone's backlog."""
        if not records:
            return
        try:
            with self._stamping:  # so that the spool's order is that of the stamps
                stamp = {"time": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")}
                self._spool.append(
                    [
                        (readings_topic(self._plant_id, zone), msgspec.json.encode(stamp | values))
                        for zone, values in records
                    ]
                )
            self._episodes.succeed("spool")
        except sqlite3.Error as error:
            fix = "bring the broker back, free some disk, or raise gateway.max_spool_mb"
            self._episodes.fail("spool", f"new readings are being lost ({error}); {fix}")
        self._sender.work_waits.set()
