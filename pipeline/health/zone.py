"""One zone's health, as the monitor drives it."""

import numpy as np

from pipeline.config.plant import PlantConfig
from pipeline.config.zone import ZoneConfig
from pipeline.estimation.rows import CORRECTION, Estimates, Steps
from pipeline.health.rows import Notice
from pipeline.results import Results
from pipeline.state import State
from sensors.readings import DO_PROBES

WINDOW_S = 1800


class ZoneHealth:
    """``screen`` and ``observe`` get the same steps, which never span two windows but may be any part of one."""

    def __init__(self, plant: PlantConfig, zone: ZoneConfig) -> None:
        self.correction = np.zeros(1, CORRECTION)  # changed only by review and notify
        self.correction["tau_s"] = [zone.probe_tau_s(probe) for probe in DO_PROBES]
        self.correction["o2_sd_percent"] = zone.instruments.o2_sd_percent

    def screen(self, steps: Steps, results: Results) -> None:
        """Before the filter: correct ``value`` in place, or set it to NaN and say why in ``flag``."""

    def observe(self, steps: Steps, estimates: Estimates, results: Results) -> None:
        """After the filter, which has flagged the spikes: add the steps to the window's evidence."""

    def review(self, window_end_s: int, results: Results) -> None:
        """Judge a window, just before the first step of a later one."""

    def notify(self, notice: Notice, results: Results) -> None:
        """Apply an operator's notice."""

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """Go on from ``state``."""
