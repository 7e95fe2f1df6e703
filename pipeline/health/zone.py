"""One zone's health, as the monitor drives it. All evidence comes from raw readings, never from the estimate."""

import math
import zlib

import numpy as np

from pipeline.config.zone import ZoneConfig
from pipeline.estimation.rows import CORRECTION, Steps
from pipeline.health import record, screening, status, troubles, watch
from pipeline.health.episodes import ZONE, Episodes
from pipeline.health.judges import Judges
from pipeline.health.rows import Notice
from pipeline.health.summary import WINDOW_S
from pipeline.health.watch import WATCHED, Trouble
from pipeline.health.window import Window
from pipeline.results import Results
from pipeline.state import State, fill
from sensors.compiled import one_record
from sensors.readings import SIGNALS, Flag, Signal

__all__ = ["WINDOW_S", "ZoneHealth"]

SENSORS = list(SIGNALS)[:WATCHED]


class ZoneHealth:
    """``screen`` gets steps that never span two windows, but may be any part of one."""

    def __init__(self, zone: ZoneConfig) -> None:
        self._zone = zone.id
        self._settings, self._watch, self._record = screening.settings(zone), watch.unwatched(), record.empty()
        self._episodes = Episodes(zone.id)
        self._judges = Judges(zone, self._episodes)
        self._troubles = [0] * WATCHED
        self._resting: list[str] = []  # sensors in maintenance, or ZONE
        self._changed: list[str] = []  # sensors whose configuration is not the one they were judged under
        self._basis = _basis(zone)
        self.correction = one_record(CORRECTION)  # changed only by review and notify
        self._conclude()

    def screen(self, steps: Steps, results: Results) -> None:
        """Before the filter: correct ``value`` in place, or set it to NaN and say why in ``flag``."""
        if self._changed:
            self._start_afresh(results)
        at = -1
        while (at := screening.screen(self._settings, self._watch, self._record, steps, at + 1)) >= 0:
            self._episodes.time_s = int(steps["time_s"][at])
            for signal, state in enumerate(self._watch["signals"][0]):
                if state["trouble"] != self._troubles[signal]:
                    troubles.report(self._episodes, Signal(signal), self._troubles[signal], state)
                    self._troubles[signal] = int(state["trouble"])
            self._report(results)

    def review(self, window_end_s: int, results: Results) -> None:
        """Judge a window, just before the first step of a later one."""
        if self._changed:
            self._start_afresh(results)
        self._episodes.time_s = window_end_s
        if ZONE not in self._resting:
            self._judges.review(Window(self._settings, self._record, window_end_s), self._working())
            self._conclude()
        self._report(results)

    def notify(self, notice: Notice, results: Results) -> None:
        """Apply an operator's notice. What it causes is stamped with the time of the zone's last step."""
        last_s = self._watch["time_s"].item()
        self._episodes.time_s = notice.time_s if math.isnan(last_s) else int(last_s)
        sensor, action = notice.sensor, notice.action
        if action in ("maintenance", "out_of_service"):
            self._resting = sorted({*self._resting, sensor})
            for name in [sensor] if sensor else [ZONE, *SENSORS]:
                self._silence(name, f"{sensor or 'The zone'} was taken out of service.")
        elif action == "diffusers_cleaned":
            self._judges.forget_alpha("The diffusers were cleaned.")
        else:
            self._resting = [name for name in self._resting if name != sensor]
            if action != "in_service" and sensor in SENSORS:
                self._relearn(sensor, action == "calibrated", f"{sensor} was {action}.")
        self._conclude()
        self._report(results)

    def state(self) -> State:
        plain = {"resting": self._resting, "changed": self._changed, "basis": self._basis}
        return plain | self._arrays() | {"episodes": self._episodes.state(), "judges": self._judges.state()}

    def restore(self, state: State) -> None:
        """Go on from ``state``. What was learnt of a sensor is dropped if its configuration has changed."""
        if not state:
            return
        for name, array in self._arrays().items():
            fill(array, state[name])
        self._episodes.restore(state["episodes"])
        self._judges.restore(state["judges"])
        self._troubles, self._resting = self._watch["signals"]["trouble"][0].tolist(), state["resting"]
        changed = {name for name, basis in self._basis.items() if state["basis"].get(name) != basis}
        self._changed = sorted(changed.union(state["changed"]))

    def _arrays(self) -> dict[str, np.ndarray]:
        verdict = self._settings["verdict"]
        return {"watch": self._watch, "record": self._record, "verdict": verdict, "correction": self.correction}

    def _start_afresh(self, results: Results) -> None:
        """Left until there are results to clear the alerts in."""
        why = "The configuration has changed."
        if ZONE in self._changed:
            self._judges.forget_zone(why)
        for sensor in self._changed:
            if sensor in SENSORS:
                self._relearn(sensor, True, why)
                watch.forget(self._watch, SIGNALS[sensor])
        self._changed = []
        self._conclude()
        results.alerts += self._episodes.take()

    def _silence(self, sensor: str, why: str) -> None:
        self._judges.silence(sensor, why)
        if sensor in SENSORS:
            watch.forgive(self._watch, SIGNALS[sensor])
            record.drop(self._record, SIGNALS[sensor])
            self._troubles[SIGNALS[sensor]] = Trouble.NONE

    def _relearn(self, sensor: str, calibrated: bool, why: str) -> None:
        self._silence(sensor, why)
        self._judges.relearn(sensor, calibrated)

    def _working(self) -> list[int]:
        """The signals that have been read, and are neither in trouble nor in maintenance."""
        return [i for i in self._seen() if not self._troubles[i] and not self._is_resting(SENSORS[i])]

    def _seen(self) -> list[int]:
        values = self._watch["signals"]["value"][0].tolist()
        return [i for i in range(WATCHED) if self._troubles[i] or not math.isnan(values[i])]

    def _is_resting(self, sensor: str) -> bool:
        return sensor in self._resting or ZONE in self._resting

    def _conclude(self) -> None:
        faulty, verdict, correction = self._judges.conclude(self._working())
        withheld = [0] * WATCHED
        for sensor in faulty:
            withheld[SIGNALS[sensor]] = Flag.FAULTY
        for sensor in SENSORS if self._resting else ():
            if self._is_resting(sensor):
                withheld[SIGNALS[sensor]] = Flag.MAINTENANCE
        self._settings["verdict"][0], self.correction[0] = (withheld, *verdict), correction

    def _report(self, results: Results) -> None:
        results.alerts += self._episodes.take()
        for signal in self._seen():
            sensor = SENSORS[signal]
            finding = status.RESTING if self._is_resting(sensor) else self._judges.finding(signal)
            results.health.append(status.row(self._episodes, self._zone, sensor, finding))


def _basis(zone: ZoneConfig) -> dict[str, int]:
    """A digest of the settings that each sensor's history rests on."""
    tank = (
        zone.volume_m3,
        zone.c_inf20_mg_l,
        zone.line,
        zone.convention,
        zone.offgas.model_dump_json(exclude_defaults=True),
    )
    settings = {sensor: zone.sensor(SIGNALS[sensor]).model_dump_json(exclude_defaults=True) for sensor in SENSORS}
    settings |= {ZONE: str(tank), "instruments": str(zone.instruments.o2_sd_percent)}
    return {name: zlib.crc32(text.encode()) for name, text in settings.items()}
