"""Writes a replay's results to InfluxDB. Nothing is queued: after a failure the replay is simply run again."""

import time

from pipeline.config import Config
from pipeline.outputs.influx import InfluxWriter
from pipeline.outputs.line_protocol import to_lines
from pipeline.outputs.replies import Fate, OutputError
from pipeline.results import Results
from sensors.errors import InputError

RETRY_AFTER_S = (1, 2, 4, 8)
LONGEST_WAIT_S = 60


class Database:
    def __init__(self, config: Config) -> None:
        if config.influxdb is None:
            raise InputError("--influxdb needs an [influxdb] table in the configuration, with the server's url")
        self.written = 0
        self._plant_id = config.plant.id
        self._writer = InfluxWriter(config.influxdb)
        self._refused, self._first_reason = 0, ""
        self._failure = ""

    def check(self) -> None:
        """Raises OutputError if nothing could be written."""
        try:
            self._writer.check()
        except OutputError as error:
            raise OutputError(f"{error}; nothing was replayed") from None

    def add(self, results: Results) -> None:
        lines = b"" if self._failure else to_lines(self._plant_id, results)
        waits_s = iter(RETRY_AFTER_S)
        while lines:
            delivery = self._writer.write(lines)
            self.written += delivery.written
            self._refused += len(delivery.set_aside)
            self._first_reason = self._first_reason or next((each.reason for each in delivery.set_aside), "")
            lines, failure = delivery.kept, delivery.failure
            if failure:
                if failure.fate is not Fate.RETRY or (wait_s := next(waits_s, None)) is None:
                    self._failure = failure.problem
                    return
                time.sleep(min(max(wait_s, failure.retry_after_s or 0), LONGEST_WAIT_S))

    def problems(self) -> list[str]:
        refused = f"InfluxDB refused {self._refused:,} points. The first: {self._first_reason}."
        stopped = f"Writing stopped after {self.written:,} points: {self._failure}. The replay can safely be run again."
        return [refused] * bool(self._refused) + [stopped] * bool(self._failure)

    def close(self) -> None:
        self._writer.close()
