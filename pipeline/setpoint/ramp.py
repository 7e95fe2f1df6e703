"""Keeps a setpoint within its bounds and its rate. Every advice passes through here."""

import math

from pipeline.config.setpoint import SetpointConfig
from pipeline.state import State

# A smaller change is noise, and would only wear the air valves.
DEADBAND_MG_L = 0.05


class Ramp:
    """Starts at the fallback, where the zone is taken to run without advice."""

    def __init__(self, config: SetpointConfig, interval_s: int, valid_s: int) -> None:
        self._config = config
        self._interval_s = interval_s
        self._valid_s = valid_s
        self._time_s: int | None = None
        self._setpoint_mg_l = config.fallback_mg_l

    def follow(self, time_s: int, wanted_mg_l: float) -> float:
        """Like ``move``, for a target that is noisy or may be anything."""
        config = self._config
        if math.isnan(wanted_mg_l):
            wanted_mg_l = config.fallback_mg_l
        elif config.min_mg_l < wanted_mg_l < config.max_mg_l and wanted_mg_l != config.fallback_mg_l:
            near = abs(wanted_mg_l - self._setpoint_mg_l) < DEADBAND_MG_L
            wanted_mg_l = self._setpoint_mg_l if near else round(wanted_mg_l, 2)
        return self.move(time_s, wanted_mg_l)

    def move(self, time_s: int, wanted_mg_l: float) -> float:
        elapsed_s = 0 if self._time_s is None else time_s - self._time_s
        # A PLC has been on its way to the fallback since the last advice expired, so go on from there.
        self._approach(self._config.fallback_mg_l, max(elapsed_s - self._valid_s, 0))
        self._approach(wanted_mg_l, min(elapsed_s, self._interval_s))
        self._time_s = time_s
        return self._setpoint_mg_l

    def state(self) -> State:
        return {"time_s": self._time_s, "setpoint_mg_l": self._setpoint_mg_l}

    def restore(self, state: State) -> None:
        self._time_s, self._setpoint_mg_l = state["time_s"], state["setpoint_mg_l"]

    def _approach(self, target_mg_l: float, seconds: int) -> None:
        config, setpoint_mg_l = self._config, self._setpoint_mg_l
        most_mg_l = math.floor(round(config.max_rate_mg_l_h * seconds / 3.6, 6)) / 1000  # in whole µg/L
        if abs(target_mg_l - setpoint_mg_l) > most_mg_l:
            target_mg_l = round(setpoint_mg_l + math.copysign(most_mg_l, target_mg_l - setpoint_mg_l), 9)
        self._setpoint_mg_l = min(max(target_mg_l, config.min_mg_l), config.max_mg_l)
