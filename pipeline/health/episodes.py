"""A zone's open alerts. Each is raised once and cleared once."""

from typing import Literal

from pipeline.health.learnt import HOUR_S, Learnt
from pipeline.health.rows import Alert

Severity = Literal["info", "warning", "critical"]

ZONE = ""  # in place of a sensor
# An alert of these kinds names one sensor, and casts doubt on all of them.
SHARED = {"disagree": ("do", "do_2", "do_3"), "sample": ("o2", "co2")}


class Episodes(Learnt):
    def __init__(self, zone: str) -> None:
        self._zone = zone
        self._unsent: list[Alert] = []
        self.time_s = 0  # the data time that alerts are stamped with
        self.open: dict[str, dict[str, tuple[Severity, str]]] = {}  # by sensor, then kind
        self.worded_s: dict[str, int] = {}
        self.stamps_s: dict[str, int] = {}

    def is_open(self, sensor: str, kind: str) -> bool:
        return sensor in self.open and kind in self.open[sensor]

    def concerning(self, sensor: str) -> dict[str, tuple[Severity, str]]:
        """The open alerts that bear on a sensor, by kind."""
        return {
            kind: (severity, self._age(named, kind) + message)
            for named, alerts in self.open.items()
            for kind, (severity, message) in alerts.items()
            if named == sensor or sensor in SHARED.get(kind, ())
        }

    def start(self, sensor: str, kind: str, message: str, severity: Severity = "warning") -> None:
        """An episode that is open already only takes the new message, which the sensor's status shows."""
        is_new = not self.is_open(sensor, kind)
        self.open.setdefault(sensor, {})[kind] = (severity, message)
        self.worded_s[f"{sensor} {kind}"] = self.time_s
        if is_new:
            self._send(sensor, kind, "raised", severity, message)

    def end(self, sensor: str, kind: str, message: str) -> None:
        if self.is_open(sensor, kind):
            severity, _ = self.open[sensor].pop(kind)
            if not self.open[sensor]:
                del self.open[sensor]
            self._send(sensor, kind, "cleared", severity, message)

    def end_all(self, sensor: str, message: str) -> None:
        for kind in list(self.open.get(sensor, ())):
            self.end(sensor, kind, message)

    def take(self) -> list[Alert]:
        """The alerts since the last call."""
        alerts, self._unsent = self._unsent, []
        return alerts

    def _age(self, sensor: str, kind: str) -> str:
        hours = (self.time_s - self.worded_s.get(f"{sensor} {kind}", self.time_s)) // HOUR_S
        return f"As found {hours} h ago: " if hours > 0 else ""

    def _send(self, sensor: str, kind: str, state: Literal["raised", "cleared"], severity: Severity, text: str) -> None:
        # Two ends of one episode never share a second, or a database could not tell which came last.
        key = f"{sensor} {kind}"
        self.stamps_s[key] = max(self.time_s, self.stamps_s.get(key, 0) + 1)
        self._unsent.append(Alert(self.stamps_s[key], self._zone, sensor, kind, state, severity, text))
