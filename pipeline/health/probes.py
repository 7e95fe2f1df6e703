"""Judges the DO probes: against each other, and each against its own responses to the air."""

import math

from pipeline.config.zone import ZoneConfig
from pipeline.health.balance import Balance
from pipeline.health.episodes import Episodes
from pipeline.health.learnt import HOUR_S, Error, Learnt
from pipeline.health.response import LAG, OFFSET
from pipeline.health.summary import PAIRS
from pipeline.health.window import Window, high_or_low
from pipeline.state import State
from sensors.readings import DO_PROBES

NAMES = [probe.label for probe in DO_PROBES]

LEARNING_WINDOWS = 12
USUAL_GAP_MG_L = 0.3  # probes in different places may differ by so much for ever
GAP_WEIGHT = 0.4
PARTED_WINDOWS = 3
PARTNER_LOST_S = 3 * HOUR_S
PLAIN_GAP_MG_L = 0.6
CULPRIT_ODDS = 5.5  # as a logarithm

DRIFT_MG_L = 0.17
SLOW_S = 45.0
SURE_SDS, SLOW_SDS = 4.0, 3.5
USED_LAG_S = 15.0


class Pair(Learnt):
    """The difference between two probes, beyond what it was when they were first seen together."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.usual_mg_l = self.smooth_mg_l = 0.0
        self.windows = self.parted_windows = 0
        self.time_s = -math.inf

    def add(self, time_s: float, gap_mg_l: float, limit_mg_l: float) -> None:
        self.windows += 1
        if self.windows <= LEARNING_WINDOWS:
            allowed_mg_l = max(USUAL_GAP_MG_L, limit_mg_l)
            self.usual_mg_l += (min(max(gap_mg_l, -allowed_mg_l), allowed_mg_l) - self.usual_mg_l) / self.windows
        self.smooth_mg_l += max(GAP_WEIGHT, 1 / self.windows) * (gap_mg_l - self.smooth_mg_l)
        parted = min(abs(self.gap_mg_l), 1.25 * abs(gap_mg_l - self.usual_mg_l)) > limit_mg_l
        self.parted_windows = self.parted_windows + 1 if parted else 0
        self.time_s = time_s

    @property
    def gap_mg_l(self) -> float:
        return self.smooth_mg_l - self.usual_mg_l


class Probes:
    def __init__(self, zone: ZoneConfig, episodes: Episodes) -> None:
        self._episodes = episodes
        self._limit_mg_l = zone.alerts.disagree_mg_l
        self._tau_s = [zone.probe_tau_s(probe) for probe in DO_PROBES]
        self.balances = [Balance(probe, tau_s) for probe, tau_s in enumerate(self._tau_s)]
        self._pairs = [Pair() for _ in PAIRS]

    def state(self) -> State:
        return {"balances": [each.state() for each in self.balances], "pairs": [each.state() for each in self._pairs]}

    def restore(self, state: State) -> None:
        for part, stored in zip(self.balances + self._pairs, state["balances"] + state["pairs"], strict=True):
            part.restore(stored)

    def relearn(self, probe: int) -> None:
        self.balances[probe].relearn(OFFSET)
        self.balances[probe].relearn(LAG)

    def part(self, probe: int, why: str) -> None:
        """Start its comparisons again. Its usual gap to the others stays, so that a bad calibration shows."""
        for pair, members in zip(self._pairs, PAIRS, strict=True):
            if probe in members:
                pair.smooth_mg_l, pair.parted_windows, pair.time_s = pair.usual_mg_l, 0, -math.inf
                for member in members:
                    self.balances[member].gap_mg_l = math.nan
                    self._episodes.end(NAMES[member], "disagree", why)

    def review(self, window: Window, probes: list[int]) -> None:
        """``probes`` are those that give readings."""
        for pair, gap_mg_l in zip(self._pairs, window.gaps_mg_l, strict=True):
            if not math.isnan(gap_mg_l):
                pair.add(window.end_s, gap_mg_l, self._limit_mg_l)
        for probe in probes:
            if window.change >= 0:
                self.balances[probe].observe(window, self.gap_mg_l(probe))
                self._judge_lag(probe)
            self._judge_offset(window, probe)
        self._judge_agreement(window, [probe for probe in probes if not self.has_drifted(probe)])

    def has_drifted(self, probe: int) -> bool:
        return self._episodes.is_open(NAMES[probe], "drift")

    def gap_mg_l(self, probe: int) -> float:
        """How much higher it reads than the nearest of its partners that has not drifted; NaN without one."""
        gaps_mg_l = [
            pair.gap_mg_l if probe == first else -pair.gap_mg_l
            for pair, (first, second) in zip(self._pairs, PAIRS, strict=True)
            if self._is_live(pair) and probe in (first, second) and not self.has_drifted(first + second - probe)
        ]
        return min(gaps_mg_l, key=abs, default=math.nan)

    def offset_mg_l(self, probe: int) -> tuple[Error | None, float]:
        """The best estimate of its offset, and when that was last checked."""
        gap_mg_l, balance = self.gap_mg_l(probe), self.balances[probe]
        if math.isnan(gap_mg_l):
            return balance.error(OFFSET, self._episodes.time_s), balance.time_s
        # Either probe may be the one that is off.
        share = 1.0 if self.has_drifted(probe) else 0.5
        return Error(share * gap_mg_l, math.hypot(0.03, (1 - share) * gap_mg_l)), self._episodes.time_s

    def tau_s(self, probe: int) -> float:
        """The configured time constant, and what has surely been added to it."""
        added = self.balances[probe].added_lag_s(self.balances[probe].time_s)
        sure = added and added.value > 0 and added.exceeds(USED_LAG_S, 2.5)
        return self._tau_s[probe] + (added.value if added and sure else 0.0)

    def _is_live(self, pair: Pair) -> bool:
        return self._episodes.time_s - pair.time_s <= PARTNER_LOST_S

    def _judge_lag(self, probe: int) -> None:
        name, added = NAMES[probe], self.balances[probe].added_lag_s(self._episodes.time_s)
        ratio = self.balances[probe].error(LAG, self._episodes.time_s)
        if added and ratio and added.value > SLOW_S and ratio.exceeds(0.0, SLOW_SDS):
            message = (
                f"{name} takes {added.value:.0f} ± {added.sd:.0f} s longer to respond than it did, as a fouled probe "
                "does. The lag correction allows for it, so alpha is hardly affected, but DO control sees changes "
                "late. Clean the probe."
            )
            self._episodes.start(name, "slow", message)
        elif added and added.value < SLOW_S / 3:
            self._episodes.end(name, "slow", f"{name} responds as fast as it used to.")

    def _judge_offset(self, window: Window, probe: int) -> None:
        name, gap_mg_l = NAMES[probe], self.gap_mg_l(probe)
        offset = self.balances[probe].error(OFFSET, window.end_s)
        # Only air-off phases are proof enough on their own; beside a partner, only of an error that both share.
        sees_zero = self.balances[probe].sees_air_off()
        shared = offset and sees_zero and abs(gap_mg_l) < abs(offset.value) / 3
        is_off = offset and sees_zero and (shared or math.isnan(gap_mg_l)) and offset.exceeds(DRIFT_MG_L, SURE_SDS)
        if self.has_drifted(probe):
            alone_and_back = math.isnan(gap_mg_l) and offset and abs(offset.value) + offset.sd < 0.7 * DRIFT_MG_L
            still_shared = offset and shared and abs(offset.value) > 0.7 * DRIFT_MG_L
            if (abs(gap_mg_l) < self._limit_mg_l / 2 and not still_shared) or alone_and_back:
                self._episodes.end(name, "drift", f"{name} reads true again.")
        elif offset and is_off:
            alpha_percent = abs(offset.value) * window.alpha_percent_per_mg_l
            message = (
                f"{name} reads {abs(offset.value):.2f} ± {offset.sd:.2f} mg/L too {high_or_low(offset.value)}, by its "
                f"responses to the air. That puts alpha {alpha_percent:.1f} % too {high_or_low(offset.value)}, and "
                "the uncertainty has been widened. Clean and calibrate the probe."
            )
            self._episodes.start(name, "drift", message)

    def _judge_agreement(self, window: Window, sound: list[int]) -> None:
        pairs = {
            members: pair
            for pair, members in zip(self._pairs, PAIRS, strict=True)
            if self._is_live(pair) and members[0] in sound and members[1] in sound
        }
        parted = [members for members, pair in pairs.items() if pair.parted_windows >= PARTED_WINDOWS]
        announced = [name for name in NAMES if self._episodes.is_open(name, "disagree")]
        if parted and not announced:
            self._announce(window, parted, pairs[parted[0]].gap_mg_l)
        elif parted and (culprit := self._culprit(parted, pairs)) is not None:
            self._episodes.end(announced[0], "disagree", f"{NAMES[culprit]} is the probe that has drifted.")
            self._blame(window, culprit)
        elif announced and not pairs:
            self._episodes.end(announced[0], "disagree", "Only one probe is left to read, so none can be compared.")
        elif announced and all(abs(pair.gap_mg_l) < self._limit_mg_l / 2 for pair in pairs.values()):
            self._episodes.end(announced[0], "disagree", "The DO probes agree again.")

    def _announce(self, window: Window, parted: list[tuple[int, int]], gap_mg_l: float) -> None:
        first, second = parted[0]
        named = second if len(parted) == 2 and second in parted[1] else first
        message = (
            f"{NAMES[first]} reads {abs(gap_mg_l):.2f} mg/L {high_or_low(gap_mg_l)}er than {NAMES[second]}, beyond "
            "their usual difference. It is not yet known which is right. Alpha uses their mean, and may be "
            f"{abs(gap_mg_l) / 2 * window.alpha_percent_per_mg_l:.1f} % off. Check both against a handheld meter."
        )
        self._episodes.start(NAMES[named], "disagree", message)

    def _culprit(self, parted: list[tuple[int, int]], pairs: dict[tuple[int, int], Pair]) -> int | None:
        if len(pairs) == len(PAIRS):
            closest = min(pairs, key=lambda members: abs(pairs[members].gap_mg_l))
            outvoted = len(parted) == 2 and abs(pairs[closest].gap_mg_l) < 0.6 * self._limit_mg_l
            return 3 - sum(closest) if outvoted else None
        first, second = parted[0]
        ours, theirs = self.balances[first].share(), self.balances[second].share()
        # Both probes saw the same water, so the two estimates count as one.
        share, variance = (ours.value + 1 - theirs.value) / 2, (ours.sd**2 + theirs.sd**2) / 2
        # A small gap changes a setpoint step no more than the sludge's own changes may.
        shortfall = 1.0 if self.balances[first].sees_air_off() else PLAIN_GAP_MG_L / abs(pairs[parted[0]].gap_mg_l)
        if abs(share - 0.5) / variance < CULPRIT_ODDS * max(shortfall, 1.0) ** 2 or abs(share - 0.5) < 0.15:
            return None
        return first if share > 0.5 else second

    def _blame(self, window: Window, probe: int) -> None:
        name, gap_mg_l = NAMES[probe], self.gap_mg_l(probe)
        message = (
            f"{name} reads {abs(gap_mg_l):.2f} mg/L too {high_or_low(gap_mg_l)}, which would put alpha "
            f"{abs(gap_mg_l) * window.alpha_percent_per_mg_l:.1f} % too {high_or_low(gap_mg_l)}. It has left the "
            "estimate. Clean and calibrate it, and until then control the air from another probe."
        )
        self._episodes.start(name, "drift", message)
        for other, balance in enumerate(self.balances):
            if other != probe:
                balance.acquit()
