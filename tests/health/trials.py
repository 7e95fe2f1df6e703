"""Simulated zones through the whole core."""

import numpy as np

from pipeline.config import parse_config
from pipeline.health.rows import Notice
from pipeline.monitor import Monitor
from sensors.readings import SIGNALS
from sensors.simulator import Fault, SimulatedPlant, SimulatedZone
from sensors.simulator.plant import MONDAY_S

ACCUSATIONS = {"drift", "stuck", "slow", "disagree", "sample"}


def at(hours):
    return MONDAY_S + hours * 3600


def fault(kind, hours, sensor="", size=0.0, until=np.inf, **more):
    return Fault(kind, at(hours), sensor, size, at(until), **more)


class Trial:
    """``edit`` may change each batch of readings, or return others."""

    def __init__(self, *faults, seed=0, table=None, edit=None, **zone):
        self.plant = SimulatedPlant([SimulatedZone(**zone)], seed=seed)
        self.plant.add_faults("aer1", *faults)
        self.tables = self.plant.tables()
        self.tables["zones"][0] |= table or {}
        self.monitor = Monitor(parse_config(self.tables))
        self.edit = edit
        self.alerts, self.health, self.estimates, self.readings, self.truth = [], [], None, None, None

    def until(self, hours):
        """``estimates``, ``readings`` and ``truth`` are those of this span alone."""
        record = self.plant.advance(at(hours))["aer1"]
        edited = self.edit(record.readings) if self.edit else None
        results = self._keep(self.monitor.advance({"aer1": record.readings if edited is None else edited}))
        self.estimates, self.readings = results.estimates["aer1"], results.readings["aer1"]
        self.truth = record.truth[record.truth["time_s"].searchsorted(self.estimates["time_s"])]
        return self

    def notify(self, action, sensor=""):
        self._keep(self.monitor.notify(Notice(int(self.plant.time_s), "aer1", action, sensor)))
        return self

    def _keep(self, results):
        for error in results.errors.values():
            raise error
        self.alerts += results.alerts
        self.health += results.health
        return results

    def story(self, kinds=ACCUSATIONS):
        return [f"{a.state} {a.sensor} {a.kind}" for a in self.alerts if a.kind in kinds]

    def hour_of(self, kind, state="raised"):
        return next((a.time_s - MONDAY_S) / 3600 for a in self.alerts if (a.kind, a.state) == (kind, state))

    def status(self, sensor):
        return next(row for row in reversed(self.health) if row.sensor == sensor)

    def flags(self, sensor):
        return set(self.readings["flag"][self.readings["signal"] == SIGNALS[sensor]][10:].tolist())

    def alpha_error(self):
        return self.estimates["alpha"] / self.truth["alpha"] - 1

    def covered(self):
        """The share of the span in which the truth is within two of the stated uncertainties."""
        return np.mean(abs(self.estimates["alpha"] - self.truth["alpha"]) < 2 * self.estimates["alpha_uncertainty"])


def of(readings, sensor, from_h=0, to_h=np.inf):
    times_s = readings["time_s"]
    return (readings["signal"] == SIGNALS[sensor]) & (times_s >= at(from_h)) & (times_s < at(to_h))


def on_change(readings):
    """Only the readings that differ from the one before, as a historian keeps them."""
    keep = np.ones(len(readings), bool)
    for signal in np.unique(readings["signal"]):
        rows = np.flatnonzero(readings["signal"] == signal)
        keep[rows[1:]] = np.diff(readings["value"][rows]) != 0
    return readings[keep]
