"""Judges the gas side: the analyser on reference air, its sample, and its balance against the liquid's."""

import math

import numpy as np

from pipeline.config.zone import ZoneConfig
from pipeline.health.culprit import culprit
from pipeline.health.episodes import Episodes
from pipeline.health.learnt import DAY_S, HOUR_S, Error, Learnt
from pipeline.health.profile import Departure
from pipeline.health.record import CO2, O2, REFERENCE_READINGS
from pipeline.health.reference import Reference
from pipeline.health.sampling import Sampling, Sign
from pipeline.health.window import USUAL_OTE, Window, alpha_per_o2, high_or_low
from pipeline.physics import AIR_CO2_FRAC, AIR_O2_FRAC

O2_DRIFT_PERCENT = 0.4
CO2_DRIFT_PERCENT = 0.1
REFERENCE_SDS = 3.5
SURELY_AIR_PERCENT, LIKELY_AIR_PERCENT = 2.0, 7.0  # of O2's reading
NO_OFFGAS_CO2_PERCENT = 0.5
CLIPPED_READINGS = 24
CORRECTION_STEP_PERCENT = 0.3
CHECK_LASTS_S = 2 * DAY_S

IMBALANCE_O2_PERCENT = 0.85
LEAST_IMBALANCE = 0.065
RECOVERY_S = 12 * HOUR_S

_SAMPLE_SIGNS = {
    "jump": "O2 and CO2 moved {percent:.0f} % of the way to air at once, while airflow and DO did not change. "
    "That would put alpha {percent:.0f} % too low",
    "sinking": "The gas reads {percent:.0f} % nearer to air than airflow and DO can explain. "
    "That would put alpha {percent:.0f} % too low",
    "air": "The analyser reads plain air although the zone is aerated. That would put alpha near zero",
    "flat": "O2 and CO2 have not followed the airflow for hours. Alpha from such stale gas could be 15 % off or more",
}
_ACQUITTALS = {
    "leak": "CO2 has moved with O2, so the sample is at fault and not the analyser.",
    "airflow": "Alpha and CO2 now point to the air meter, and not to the analyser.",
}


class Analyser(Learnt):
    def __init__(self, zone: ZoneConfig, episodes: Episodes) -> None:
        self._episodes = episodes
        # Undried ambient air holds an unknown 1 to 3 % of water, which is more than the drift looked for.
        self._checks_count = not zone.offgas.wet_gas
        self._checks_co2 = not zone.offgas.co2_scrubbed
        self.o2, self.co2 = Reference(0.5), Reference(0.1)  # in % of reading, and in vol%
        self.sampling = Sampling()
        self.ote = USUAL_OTE
        self.cause = ""  # why the gas readings are out of the estimate: a Sign's cause, "balance" or "balance leak"
        self.doubt = 0.0  # the share by which the alpha that is held may be off
        self.sign_s = -math.inf
        self.jump_s, self.jump_percent = -math.inf, 0.0  # of O2 alone, as after a calibration that nobody reported
        self.co2_zeros = -1  # reference readings in a row; -1 until one has been above zero

    def trust_sample(self) -> None:
        self.sampling.forget()
        self.cause, self.doubt = "", 0.0

    def calibrated(self, sensor: str) -> None:
        if sensor == "o2":
            self.o2.forget()
        else:
            self.co2.forget()
            self.co2_zeros = -1

    def o2_doubt_percent(self) -> float:
        """By how much O2 may just have changed, until reference air tells."""
        fresh = self.jump_s > max(self.o2.time_s, self._episodes.time_s - CHECK_LASTS_S)
        return max(self.o2.doubt, self.jump_percent if fresh else 0.0)

    def co2_is_clipped(self) -> bool:
        return self.co2_zeros >= CLIPPED_READINGS

    def is_checked(self) -> bool:
        return self.o2.checks > 1 and self._episodes.time_s - self.o2.time_s <= CHECK_LASTS_S

    def imbalance_limit(self) -> float:
        return max(IMBALANCE_O2_PERCENT / 100 * alpha_per_o2(self.ote), LEAST_IMBALANCE)

    def as_o2_percent(self, imbalance: Error) -> Error:
        """The error of the O2 reading that would explain it."""
        scale = 100 / alpha_per_o2(self.ote)
        return Error(-scale * math.expm1(imbalance.value), scale * imbalance.sd)

    def review(self, window: Window, departure: Departure | None, recent: Departure, imbalance: Error | None) -> None:
        """``imbalance`` is the logarithm of the gas balance's OTR over the liquid's, beyond its baseline."""
        if window.gas_blocks and not self.cause:
            self.ote += (min(max(window.gas_blocks[-1].ote, 0.03), 0.9) - self.ote) / 24
        sign = self.sampling.look(window, departure, recent)
        before_percent = self.o2.correction(window.end_s)
        self._take_check(window)
        if abs(self.o2.correction(window.end_s) - before_percent) > CORRECTION_STEP_PERCENT:
            self.sampling.blocks = []  # a new correction must not pass for a jump
        if sign and sign.cause == "o2":
            self.jump_s, self.jump_percent, sign = window.end_s, 100 * sign.share / alpha_per_o2(self.ote), None
        if sign:
            self.sign_s = window.end_s
        blamed = culprit(imbalance, self.imbalance_limit(), recent, self.is_checked()) if imbalance else ""
        if self.cause == "balance" and imbalance and blamed in _ACQUITTALS:
            self._episodes.end("o2", "drift", _ACQUITTALS[blamed])
            self.trust_sample()
            self._judge_balance(imbalance, blamed)
        elif self.cause:
            self._judge_recovery(window, recent, imbalance)
        elif sign:
            self._blame_sample(sign)
        elif imbalance:
            self._judge_balance(imbalance, blamed)

    def _take_check(self, window: Window) -> None:
        record = window.record[0]
        counts = record["references"].tolist()
        if not counts[0] or (record["on_reference"] and counts[0] < REFERENCE_READINGS):
            return
        o2, co2 = (record["reference"][i, :count].astype(float) for i, count in enumerate(counts))
        record["references"] = 0
        o2_errors = o2 / AIR_O2_FRAC - 100
        if not self._checks_count or not self._air_arrived(o2_errors - self.o2.correction(window.end_s), co2):
            return
        # Noise is learnt on off-gas, and may be a share of the reading.
        self.o2.add(window.end_s, o2_errors, record["noise_sd"][O2] / (AIR_O2_FRAC * (1 - self.ote * 0.8)))
        self._judge_o2()
        if self._checks_co2 and len(co2):
            self.co2.add(window.end_s, co2 - 100 * AIR_CO2_FRAC, record["noise_sd"][CO2])
            self.co2_zeros = 0 if co2.any() else self.co2_zeros + len(co2) * (self.co2_zeros >= 0)
            self._judge_co2()

    def _air_arrived(self, o2_errors: np.ndarray, co2: np.ndarray) -> bool:
        """A valve that sticks must not pass for drift. Either gas may show that it opened."""
        if self._checks_co2 and len(co2):
            return bool(np.median(co2) < NO_OFFGAS_CO2_PERCENT or abs(np.median(o2_errors)) < SURELY_AIR_PERCENT)
        return bool(abs(np.median(o2_errors)) < LIKELY_AIR_PERCENT)

    def _judge_o2(self) -> None:
        if not (error := self.o2.error(self.o2.time_s)):
            return
        if self.cause == "balance":
            self._episodes.end("o2", "drift", "Reference air now measures the analyser directly.")
            self.trust_sample()
        if error.exceeds(O2_DRIFT_PERCENT, REFERENCE_SDS):
            message = (
                f"o2 reads {abs(error.value):.2f} ± {error.sd:.2f} % too {high_or_low(error.value)} on reference air, "
                f"which would put alpha {abs(error.value) * alpha_per_o2(self.ote):.1f} % too "
                f"{high_or_low(-error.value)}. Its readings are corrected for that. Calibrate the analyser."
            )
            self._episodes.start("o2", "drift", message)
        elif not error.exceeds(O2_DRIFT_PERCENT / 3, 1.0):
            self._episodes.end("o2", "drift", "o2 reads true on reference air again.")

    def _judge_co2(self) -> None:
        if not (error := self.co2.error(self.co2.time_s)):
            return
        if self.co2_is_clipped():
            message = (
                "co2 now reads nothing but zero on reference air, so it is at least 0.04 vol% too low, and perhaps far "
                "more. Each 0.1 vol% puts alpha 0.7 % too high, so alpha uses the respiratory quotient instead. "
                "Calibrate the analyser's zero."
            )
            self._episodes.start("co2", "drift", message)
        elif error.exceeds(CO2_DRIFT_PERCENT, REFERENCE_SDS):
            message = (
                f"co2 reads {abs(error.value):.2f} ± {error.sd:.2f} vol% too {high_or_low(error.value)} on reference "
                f"air, which would put alpha {abs(error.value) * alpha_per_o2(self.ote):.1f} % too "
                f"{high_or_low(-error.value)}. Its readings are corrected for that. Calibrate the analyser's zero."
            )
            self._episodes.start("co2", "drift", message)
        elif abs(error.value) < CO2_DRIFT_PERCENT / 4:
            self._episodes.end("co2", "drift", "co2 reads true on reference air again.")

    def _blame_sample(self, sign: Sign, cause: str = "") -> None:
        self.cause, self.doubt = cause or sign.cause, sign.share / max(1 - sign.share, 0.2)
        finding = _SAMPLE_SIGNS[sign.cause].format(percent=100 * sign.share)
        advice = (
            "Check the hood for leaks, and the sample line, its filter and its pump. Then check the analyser on air."
        )
        self._episodes.start("o2", "sample", f"{finding}, so alpha is held. {advice}", "critical")

    def _judge_balance(self, imbalance: Error, blamed: str) -> None:
        if abs(imbalance.value) < self.imbalance_limit() / 3:
            self._episodes.end("airflow", "drift", "The gas and liquid balances agree again.")
        if self._episodes.is_open("airflow", "drift"):
            return
        percent = 100 * abs(math.expm1(imbalance.value))
        if blamed == "airflow":
            message = (
                f"airflow reads about {percent:.0f} % too {high_or_low(imbalance.value)}, by the liquid balance. OUR "
                f"and OTR are off by as much, and alpha by about {percent / 7:.0f} %. Calibrate the air meter."
            )
            self._episodes.start("airflow", "drift", message)
        elif blamed == "leak":
            self._blame_sample(Sign("sinking", percent / 100), "balance leak")
        elif blamed == "o2":
            error = self.as_o2_percent(imbalance)
            self.cause, self.doubt = "balance", percent / 100
            message = (
                f"o2 most likely reads {abs(error.value):.1f} ± {error.sd:.1f} % too {high_or_low(error.value)}, by "
                f"the liquid balance. That puts alpha {percent:.0f} % too {high_or_low(imbalance.value)}, so alpha is "
                "held. Calibrate the analyser on ambient air. If it was right, check the hood and the air meter."
            )
            self._episodes.start("o2", "drift", message)

    def _judge_recovery(self, window: Window, recent: Departure, imbalance: Error | None) -> None:
        sampling, quiet_s = self.sampling, window.end_s - self.sign_s
        if self.cause.startswith("balance"):
            recovered = imbalance is not None and abs(imbalance.value) < self.imbalance_limit() / 3
        elif self.cause == "flat":
            recovered = bool(window.gas_blocks) and quiet_s >= HOUR_S and sampling.flat[0] >= window.end_s
        elif self.cause == "air":
            recovered = bool(window.gas_blocks) and quiet_s >= HOUR_S and not sampling.collapsed_windows
        else:
            recovered = sampling.rise_s > self.sign_s or (quiet_s > 4 * RECOVERY_S and recent.level > -self.doubt / 5)
        if recovered:
            self._episodes.end("o2", "drift" if self.cause == "balance" else "sample", "The gas readings fit again.")
            self.trust_sample()
