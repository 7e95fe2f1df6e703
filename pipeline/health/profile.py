"""What alpha, the oxygen demand and the gas's composition usually are at each time of day."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pipeline.health.learnt import DAY_S, Learnt
from pipeline.health.summary import WINDOW_S
from pipeline.health.window import Window

SLOTS = DAY_S // WINDOW_S
MEMORY_DAYS = 6
LARGEST_LESSON = 0.15  # one odd day must not become the usual
NEARBY_SLOTS = 2  # the load does not keep to the clock
RECENT_WINDOWS = 32
FORGOTTEN_S = 14 * DAY_S


class Departure(NamedTuple):
    """From the usual, as logarithms of ratios. The respiratory quotient's is NaN without CO2."""

    alpha: float
    demand: float
    quotient: float

    @property
    def level(self) -> float:
        """Load moves alpha and demand in opposite ways, and a fault of the gas moves both alike."""
        return (self.alpha + self.demand) / 2


class Profile(Learnt):
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.usual = np.full((SLOTS, 3), np.nan, "f4")
        self.days = np.zeros(SLOTS, "u1")
        self.time_s = -math.inf
        self.forget_recent()

    def forget_recent(self) -> None:
        self.recent = [0.0, 0.0, 0.0]  # a Departure, averaged over most of a day

    def compare(self, window: Window, learn: bool) -> tuple[Departure, float, float] | None:
        """The window's departure; then how far alpha is below, and the need for air above, anything usual nearby.

        Returns None without a gas balance, or before this time of day has been seen.
        """
        levels = _levels(window)
        if levels is None:
            return None
        if window.end_s - self.time_s > FORGOTTEN_S:
            self.forget()
        slot, self.time_s = window.end_s // WINDOW_S % SLOTS, window.end_s
        days, usual = int(self.days[slot]), self.usual[slot].tolist()
        nearby = self.usual.take(range(slot - NEARBY_SLOTS, slot + NEARBY_SLOTS + 1), 0, mode="wrap").tolist()
        departure = Departure(*(level - was for level, was in zip(levels, usual, strict=True)))
        if learn:
            self.days[slot] = min(days + 1, MEMORY_DAYS)
            self.usual[slot] = [_learnt(was, level, days + 1) for level, was in zip(levels, usual, strict=True)]
        if math.isnan(departure.alpha):
            return None
        for i, value in enumerate(departure):
            self.recent[i] += 0.0 if math.isnan(value) else (value - self.recent[i]) / RECENT_WINDOWS
        doubt = math.sqrt((1 + 1 / days) / (1 + 1 / MEMORY_DAYS))
        lowest = min(alpha for alpha, _, _ in nearby if not math.isnan(alpha))
        neediest = max((demand - alpha for alpha, demand, _ in nearby if not math.isnan(demand)), default=math.nan)
        return departure, (lowest - levels[0]) / doubt, levels[1] - levels[0] - neediest


def _learnt(was: float, level: float, days: int) -> float:
    if math.isnan(was) or math.isnan(level):
        return level if math.isnan(was) else was
    return was + min(max(level - was, -LARGEST_LESSON), LARGEST_LESSON) / days


def _levels(window: Window) -> list[float] | None:
    blocks = [block for block in window.gas_blocks if block.alpha > 0 and block.ote > 0]
    if not blocks:
        return None
    demands = [block.demand_mg_l_h for block in blocks]
    quotients = [block.co2_percent / block.ote for block in blocks]
    means = (fmean([block.alpha for block in blocks]), fmean(demands), fmean(quotients))
    return [math.log(mean) if mean > 0 else math.nan for mean in means]
