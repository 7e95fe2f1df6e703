"""Signs that the analyser is not getting the off-gas: a leaking hood or a blocked line.

Air in the sample lowers the apparent alpha and the apparent oxygen demand by the same share, and leaves airflow and
DO as they were. A real fall of alpha leaves the demand as it was, so that airflow rises or DO falls.
"""

import math
from statistics import fmean
from typing import NamedTuple

from pipeline.health.learnt import DAY_S, HOUR_S, Learnt
from pipeline.health.profile import Departure
from pipeline.health.summary import BLOCK_S
from pipeline.health.window import Block, Window, alpha_per_o2

JUMP = 0.09  # these are logarithms of ratios
JUMP_SD = 5.0
JUMP_BLOCKS = 5  # two before, one during and two after
STILL_DO_MG_L = 0.3
LEAST_DO_MG_L = 0.7  # nearer zero, DO can hardly fall to show a real loss of transfer
REAL_FALL_S = 3 * DAY_S
SINKING = 0.16
COLLAPSE = 0.45
NO_TRANSFER_OTE = 0.012
FLAT_S = 4 * HOUR_S
FLAT_SD = 4.5
FLAT_AIRFLOW_RATIO = 1.4


class Sign(NamedTuple):
    cause: str  # jump, air, sinking or flat; or o2, for a jump of O2 alone
    share: float  # of the oxygen transfer that goes unseen


class Sampling(Learnt):
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.blocks: list[Block] = []
        self.real_fall_s = self.rise_s = -math.inf
        self.collapsed_windows = 0
        self.flat: list[float] = []  # since when; O2 and CO2; the lowest and highest airflow

    def look(self, window: Window, departure: Departure | None, recent: Departure) -> Sign | None:
        signs = [self._jump(window, block) for block in window.gas_blocks]
        signs += [self._collapse(window, departure), self._flat(window), self._sinking(window.end_s, recent)]
        return next(filter(None, signs), None)

    def _jump(self, window: Window, block: Block) -> Sign | None:
        self.blocks = [*self.blocks[1 - JUMP_BLOCKS :], block]
        if len(self.blocks) < JUMP_BLOCKS:
            return None
        first, before, _, after, last = (Block(*each) for each in self.blocks)
        usable = all(each.alpha > 0 and each.demand_mg_l_h > 0 for each in (first, before, after, last))
        if not usable or last.time_s - first.time_s > (JUMP_BLOCKS - 1) * BLOCK_S:
            return None
        alpha, demand, co2 = (_step(first[i], before[i], after[i], last[i]) for i in _COMPARED)
        if alpha < -JUMP and demand > alpha / 2:
            self.real_fall_s = last.time_s
        dos_mg_l = [each.do_mg_l for each in (first, before, after, last)]
        still = max(dos_mg_l) - min(dos_mg_l) < STILL_DO_MG_L and min(dos_mg_l) > LEAST_DO_MG_L
        noise = math.sqrt(2) * window.gas_block_sd_percent[0] / after.o2_percent * alpha_per_o2(after.ote)
        together = abs(alpha) > max(JUMP, JUMP_SD * noise) and 0.7 < demand / alpha < 1.4
        # A real fall that is spread over several blocks can pass for a trend, so the plain changes must agree too.
        plain_alpha, plain_demand = (math.log(after[i] / before[i]) for i in _COMPARED[:2])
        together = together and plain_demand * plain_alpha > 0.6 * plain_alpha**2
        if not (still and together and after.do_mg_l < 0.6 * window.saturation_mg_l):
            return None
        if co2 / alpha < 0.5:
            return Sign("o2", abs(alpha))
        if alpha > 0:
            self.rise_s = last.time_s
            return None
        return Sign("jump", -math.expm1(alpha))

    def _collapse(self, window: Window, departure: Departure | None) -> Sign | None:
        if not window.gas_blocks:
            return None
        # Water that is far from saturation always takes up oxygen.
        at_air = all(b.ote < NO_TRANSFER_OTE and b.do_mg_l < 0.6 * window.saturation_mg_l for b in window.gas_blocks)
        sunk = departure is not None and departure.alpha < -COLLAPSE and departure.demand < -COLLAPSE
        self.collapsed_windows = self.collapsed_windows + 1 if at_air or sunk else 0
        if at_air and (len(window.gas_blocks) > 2 or self.collapsed_windows > 1):
            return Sign("air", 1.0)
        if departure and self.collapsed_windows > 1:
            return Sign("sinking", -math.expm1(departure.level))
        return None

    def _sinking(self, time_s: float, recent: Departure) -> Sign | None:
        if max(recent.alpha, recent.demand) > -SINKING or time_s - self.real_fall_s < REAL_FALL_S:
            return None
        return Sign("sinking", -math.expm1(recent.level))

    def _flat(self, window: Window) -> Sign | None:
        """Stale gas still shows the analyser's noise, so it is not stuck. But it no longer moves with the airflow."""
        blocks = window.gas_blocks
        if not blocks:
            return None
        gases = fmean([block.o2_percent for block in blocks]), fmean([block.co2_percent for block in blocks])
        airflow_nm3_h = fmean([block.airflow_nm3_h for block in blocks])
        limits = [FLAT_SD * sd / math.sqrt(len(blocks)) for sd in window.gas_block_sd_percent]
        if not self.flat or any(abs(gases[i] - self.flat[1 + i]) > limits[i] for i in range(2)):
            self.flat = [window.end_s, *gases, airflow_nm3_h, airflow_nm3_h]
        for i in range(2):
            self.flat[1 + i] += (gases[i] - self.flat[1 + i]) / (1 + (window.end_s - self.flat[0]) / 1800)
        self.flat[3:] = min(self.flat[3], airflow_nm3_h), max(self.flat[4], airflow_nm3_h)
        # O2 alone is too noisy to tell a short lull from stale gas.
        least_s = FLAT_S if gases[1] > 0.3 else 4 * FLAT_S
        if window.end_s - self.flat[0] >= least_s and self.flat[4] > FLAT_AIRFLOW_RATIO * self.flat[3]:
            return Sign("flat", 0.15)
        return None


_COMPARED = [Block._fields.index(name) for name in ("alpha", "demand_mg_l_h", "co2_percent")]


def _step(first: float, before: float, after: float, last: float) -> float:
    """The lasting change across the middle block, beyond the trend before it, as a logarithm."""
    if not (first > 0 and before > 0 and after > 0 and last > 0):
        return math.nan
    plain = math.log(after / before)
    changes = (plain, plain - 2 * math.log(before / first), math.log(last / before))
    return min(changes, key=abs) if min(changes) * max(changes) > 0 else 0.0
