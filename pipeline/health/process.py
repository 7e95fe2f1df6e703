"""Alerts about the process rather than a sensor: low DO, a fall of alpha, and airflow beyond the clean-water test."""

import math

from pipeline.config.zone import ZoneConfig
from pipeline.health.episodes import ZONE, Episodes
from pipeline.health.learnt import HOUR_S, Learnt
from pipeline.health.summary import BLOCK_S
from pipeline.health.window import Window

LOW_DO_MG_L = 0.5
LOW_DO_SHARE_OF_ADVICE = 0.6
LOW_DO_BLOCKS = 3
RANGE_MARGIN = 0.1
RANGE_BLOCKS = 6
# Most plants leave the tested range at the same hour each day, which is one episode and not many.
IN_RANGE_S = 25 * HOUR_S


class Process(Learnt):
    def __init__(self, zone: ZoneConfig, episodes: Episodes) -> None:
        self._episodes, self._line = episodes, zone.line
        advised_mg_l = zone.setpoint.min_mg_l if zone.setpoint else math.inf
        default_mg_l = min(LOW_DO_MG_L, LOW_DO_SHARE_OF_ADVICE * advised_mg_l)
        self._low_mg_l = default_mg_l if zone.alerts.low_do_mg_l is None else zone.alerts.low_do_mg_l
        self._drop = -math.log(max(1 - zone.alerts.alpha_drop_percent / 100, 1e-9))
        self.low_blocks = self.ample_blocks = self.outside_blocks = 0
        self.outside_s = -math.inf

    def judge_do(self, window: Window, doubt_mg_l: float) -> None:
        """``doubt_mg_l`` is how far the probes in use are known to be off."""
        for block in window.blocks:
            if not math.isnan(block.do_mg_l):
                self.low_blocks = self.low_blocks + 1 if block.do_mg_l + doubt_mg_l < self._low_mg_l else 0
                self.ample_blocks = self.ample_blocks + 1 if block.do_mg_l >= 1.3 * self._low_mg_l else 0
            if self.low_blocks >= LOW_DO_BLOCKS and not math.isnan(block.do_mg_l):
                message = (
                    f"DO has been under {self._low_mg_l:.2g} mg/L for {LOW_DO_BLOCKS * BLOCK_S // 60} min with the air "
                    f"on, and is {block.do_mg_l:.2f} mg/L. Nitrification suffers. Check the blowers and the load."
                )
                self._episodes.start("do", "low_do", message, "critical")
        if self.ample_blocks >= LOW_DO_BLOCKS:
            self._episodes.end("do", "low_do", "DO has recovered.")

    def judge_airflow(self, window: Window) -> None:
        lowest, highest = self._line.lowest_nm3_h, self._line.highest_nm3_h
        for block in window.blocks:
            inside = (1 - RANGE_MARGIN) * lowest <= block.airflow_nm3_h <= (1 + RANGE_MARGIN) * highest
            self.outside_blocks = 0 if inside else self.outside_blocks + 1
            if self.outside_blocks >= RANGE_BLOCKS:
                self.outside_s = window.end_s
                message = (
                    f"airflow is {block.airflow_nm3_h:.0f} Nm³/h, and the clean-water curve covers {lowest:.0f} to "
                    f"{highest:.0f}. Alpha rests on an extension of that curve, and its uncertainty has been widened. "
                    "Add points to the curve, or check the airflow's unit."
                )
                self._episodes.start("airflow", "range", message, "info")
        if -math.inf < self.outside_s <= window.end_s - IN_RANGE_S:
            self.outside_s = -math.inf
            self._episodes.end("airflow", "range", "airflow has kept within the clean-water curve for a day.")

    def judge_alpha(self, window: Window, fall: float, extra_need: float) -> None:
        """Both are logarithms. A fall counts only if airflow and DO, which need no analyser, show it too."""
        if fall > self._drop and not extra_need < 0.45 * fall:
            message = (
                f"Alpha is {window.gas_blocks[-1].alpha:.2f}, at least {-100 * math.expm1(-fall):.0f} % below the "
                "usual for this time of day. Airflow and DO bear it out, so the fall is real. Look for surfactants "
                "or an industrial discharge; if it lasts, for fouled diffusers."
            )
            self._episodes.start(ZONE, "alpha_drop", message)
        elif fall < self._drop / 3:
            self._episodes.end(ZONE, "alpha_drop", "Alpha is back to the usual for this time of day.")
