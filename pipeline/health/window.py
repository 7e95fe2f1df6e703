"""One window of a zone's readings, as the judgements see it."""

import math
from typing import NamedTuple

import numpy as np

from pipeline.health.record import BINS, CO2, O2
from pipeline.health.summary import AIRFLOW_AGE, BLOCK_S, BLOCKS, PAIRS, summarise
from pipeline.physics import AIR_O2_FRAC

USUAL_OTE = 0.15
USUAL_DEFICIT_MG_L = 9.0


class Block(NamedTuple):
    """Ten minutes of settled aeration. NaN is not known. The fields after ``time_s`` are in ``summary``'s order."""

    time_s: float
    airflow_nm3_h: float
    do_mg_l: float
    o2_percent: float
    co2_percent: float
    ote: float
    alpha: float
    demand_mg_l_h: float


class Window:
    def __init__(self, settings: np.ndarray, record: np.ndarray, end_s: int) -> None:
        self.settings, self.record, self.end_s = settings, record, end_s
        self.bins = np.empty((BINS, AIRFLOW_AGE + 1))
        blocks, gaps = np.empty((BLOCKS, len(Block._fields) - 1)), np.empty(len(PAIRS))
        self.change = summarise(settings, record, end_s, self.bins, blocks, gaps)  # a bin, or -1
        self.gaps_mg_l: list[float] = gaps.tolist()
        rows = enumerate(blocks.tolist(), 1 - BLOCKS)
        self.blocks = [Block(end_s + place * BLOCK_S, *row) for place, row in rows if not math.isnan(row[0])]
        self.gas_blocks = [block for block in self.blocks if not math.isnan(block.alpha)]
        self.saturation_mg_l = record["saturation_mg_l"].item()

    @property
    def alpha_percent_per_mg_l(self) -> float:
        """How much higher alpha comes out for a probe that reads high."""
        deficit_mg_l = self.saturation_mg_l - self.blocks[-1].do_mg_l if self.blocks else math.nan
        return 100 / (deficit_mg_l if deficit_mg_l > 1 else USUAL_DEFICIT_MG_L)

    @property
    def gas_block_sd_percent(self) -> list[float]:
        """The noise of a block's O2 and CO2, if they are read only once a minute."""
        return [sd / math.sqrt(BLOCK_S / 60) for sd in self.record["noise_sd"][0, O2 : CO2 + 1].tolist()]


def alpha_per_o2(ote: float) -> float:
    """The share by which alpha comes out low, over the share by which O2 reads high."""
    return (1 - ote) * (1 + (1 - ote) * AIR_O2_FRAC / (1 - AIR_O2_FRAC)) / ote


def high_or_low(error: float) -> str:
    return "high" if error > 0 else "low"
