"""Brings together a zone's judgements of a window, and draws their consequences for the estimate."""

import math

from pipeline.config.zone import ZoneConfig
from pipeline.health import status
from pipeline.health.analyser import Analyser
from pipeline.health.episodes import ZONE, Episodes
from pipeline.health.learnt import Error
from pipeline.health.probes import NAMES, Probes
from pipeline.health.process import Process
from pipeline.health.profile import Departure, Profile
from pipeline.health.response import GAS
from pipeline.health.window import Window
from pipeline.state import State
from sensors.readings import Signal

PROBES = range(len(NAMES))
LEAST_O2_SD_PERCENT = 0.1  # ambient air itself varies, near a plant
RECALIBRATION_PERCENT = 1.5  # so large a new correction means that the usual alpha may have been learnt wrong
LEAST_DOUBT_MG_L = 0.08  # less is within a probe's calibration
UNUSUAL_DOUBT = 0.14
METER_TO_ALPHA = 0.15  # airflow all but cancels out of alpha


class Judges:
    def __init__(self, zone: ZoneConfig, episodes: Episodes) -> None:
        self._episodes = episodes
        self._o2_sd_percent = zone.instruments.o2_sd_percent
        self._co2_scrubbed = zone.offgas.co2_scrubbed
        self._probes, self._analyser = Probes(zone, episodes), Analyser(zone, episodes)
        self._process, self._profile = Process(zone, episodes), Profile()

    def state(self) -> State:
        return {name: part.state() for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        for name, part in self._parts().items():
            part.restore(state[name])

    def review(self, window: Window, working: list[int]) -> None:
        """``working`` are the signals whose readings can be judged."""
        probes = [probe for probe in PROBES if probe in working]
        self._probes.review(window, probes)
        if Signal.O2 in working:
            self._review_gas(window, probes, Signal.CO2 in working and not self._co2_scrubbed)
        self._process.judge_do(window, self._do_doubt_mg_l(probes))
        self._process.judge_airflow(window)

    def conclude(self, working: list[int]) -> tuple[list[str], tuple[float, float], tuple]:
        """The sensors that leave the estimate; O2's factor and CO2's offset; and a row of CORRECTION."""
        analyser, time_s = self._analyser, self._episodes.time_s
        probes = [probe for probe in PROBES if probe in working]
        in_use = self._in_use(probes)
        faulty = [
            NAMES[probe] for probe in PROBES if in_use and probe not in in_use and self._probes.has_drifted(probe)
        ]
        if analyser.cause:
            faulty += ["o2"] if analyser.cause == "balance" else ["o2", "co2"]
        faulty += ["co2"] if analyser.co2_is_clipped() else []

        o2_percent, o2_sd_percent = analyser.o2.correction(time_s), self._o2_sd_percent
        if error := analyser.o2.error(time_s):
            left_percent = math.hypot(error.value - o2_percent, error.sd, min(LEAST_O2_SD_PERCENT, o2_sd_percent))
            o2_sd_percent = min(left_percent, o2_sd_percent + abs(error.value))
        o2_sd_percent = math.hypot(o2_sd_percent, analyser.o2.unexplained, analyser.o2_doubt_percent())
        alpha_doubt, imbalance = analyser.doubt, self._imbalance(probes)
        if imbalance and not analyser.cause and imbalance.exceeds(analyser.imbalance_limit() / 2, 2.0):
            alpha_doubt = abs(imbalance.value) * (METER_TO_ALPHA if self._episodes.is_open("airflow", "drift") else 1)
        taus_s = [self._probes.tau_s(probe) for probe in PROBES]
        correction = (taus_s, o2_sd_percent, self._do_doubt_mg_l(probes), alpha_doubt)
        return faulty, (1 / (1 + o2_percent / 100), analyser.co2.correction(time_s)), correction

    def finding(self, signal: int) -> status.Finding:
        if signal in PROBES:
            return status.of_probe(self._probes, signal)
        if signal == Signal.O2:
            balanced_s = max(balance.gas_s for balance in self._probes.balances)
            return status.of_o2(self._analyser, self._imbalance(list(PROBES)), balanced_s, self._episodes.time_s)
        if signal == Signal.CO2:
            return status.of_co2(self._analyser, self._episodes.time_s)
        return status.of_other(signal)

    def silence(self, sensor: str, why: str) -> None:
        """Clear its alerts. The evidence stays, and raises them again if the sensor comes back as it was."""
        self._episodes.end_all(sensor, why)
        if sensor == "o2":
            self._analyser.trust_sample()
        elif sensor in NAMES:
            self._probes.part(NAMES.index(sensor), why)

    def relearn(self, sensor: str, calibrated: bool) -> None:
        """Take the sensor as it now is for healthy. Cleaning an analyser does not change its gain."""
        if sensor in NAMES:
            self._probes.relearn(NAMES.index(sensor))
        elif sensor in ("o2", "co2", "airflow"):
            self._profile.forget_recent()
            for balance in self._probes.balances:
                balance.relearn(GAS)
            if calibrated:
                self._profile.forget()  # it may have been learnt with the error
            if calibrated and sensor != "airflow":
                self._analyser.calibrated(sensor)

    def forget_alpha(self, why: str) -> None:
        self._profile.forget()
        self._analyser.sampling.forget()
        self._episodes.end(ZONE, "alpha_drop", why)

    def forget_zone(self, why: str) -> None:
        """Under other figures for the tank, the same readings mean other things. Open sensor faults stay."""
        self.forget_alpha(why)
        self._episodes.end("airflow", "range", why)
        for balance in self._probes.balances:
            balance.relearn(GAS)

    def _parts(self) -> dict[str, Probes | Analyser | Process | Profile]:
        return {"probes": self._probes, "analyser": self._analyser, "process": self._process, "profile": self._profile}

    def _review_gas(self, window: Window, probes: list[int], has_co2: bool) -> None:
        analyser, imbalance = self._analyser, self._imbalance(probes)
        # A drift that is learnt as the usual can no longer show whose it is, so learning stops at the first doubt.
        doubted = bool(analyser.cause) or bool(imbalance and imbalance.exceeds(analyser.imbalance_limit() / 2, 1.0))
        comparison = self._profile.compare(window, learn=not doubted)
        before_percent = analyser.o2.correction(window.end_s)
        alpha, demand, quotient = self._profile.recent
        recent = Departure(alpha, demand, quotient if has_co2 else math.nan)
        analyser.review(window, comparison[0] if comparison else None, recent, imbalance)
        if abs(analyser.o2.correction(window.end_s) - before_percent) > RECALIBRATION_PERCENT:
            self._profile.forget()
        if analyser.cause:
            self._episodes.end(ZONE, "alpha_drop", "The gas readings are at fault, so alpha is not known.")
        elif comparison and not analyser.o2_doubt_percent():
            self._process.judge_alpha(window, *comparison[1:])

    def _in_use(self, probes: list[int]) -> list[int]:
        """A probe that has drifted is still better than none."""
        return [probe for probe in probes if not self._probes.has_drifted(probe)] or probes

    def _do_doubt_mg_l(self, probes: list[int]) -> float:
        errors = [self._probes.offset_mg_l(probe)[0] for probe in self._in_use(probes)]
        return max(
            (abs(error.value) for error in errors if error and error.exceeds(LEAST_DOUBT_MG_L, 0.9)), default=0.0
        )

    def _imbalance(self, probes: list[int]) -> Error | None:
        """The gas balance over the liquid's, as the surest of the sound probes sees it."""
        errors = [self._probes.balances[probe].imbalance(self._episodes.time_s) for probe in probes]
        if (surest := min(filter(None, errors), key=lambda error: error.sd, default=None)) is None:
            return None
        # The baseline holds less well in unusual weather. No fault of the gas changes demand over alpha.
        alpha, demand, _ = self._profile.recent
        return Error(surest.value, math.hypot(surest.sd, UNUSUAL_DOUBT * (demand - alpha)))
