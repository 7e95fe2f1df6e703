"""Runs one controller on the plant, and scores a week of it."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.closed_loop import influent, plant
from benchmarks.closed_loop.controllers import FALLBACK_MG_L, NH4_LIMIT_MG_L, Controller, Proportional
from pipeline.physics import blower_power_kw

CYCLE_S = 300
WEEK_S = 7 * 86_400
# A Monday, plus the time that a step takes to close: the cycle then ends just as live advice would arrive.
START_S = 1_772_409_600 + 90
SLUDGE_WEEKS = 10  # at a fixed DO, for the sludge to settle at the temperature
WARM_UP_WEEKS = 3  # then under the controller on trial
KW_PER_NM3_H = blower_power_kw(1.0, 101.325, 101.325 + 9.79 * plant.DEPTH_M + 7.0)

_weeks = cache(influent.weeks)


@dataclass(frozen=True)
class Score:
    air_nm3_h: float
    over_limit_percent: float
    nh4_mg_l: float  # this and nitrogen are weighted by flow
    peak_nh4_mg_l: float
    nitrogen_mg_l: float
    movement_mg_l_d: float  # of a zone's setpoint

    @property
    def energy_kwh_d(self) -> float:
        return 24 * KW_PER_NM3_H * self.air_nm3_h


class Trial:
    """Each week is run from where the last one ended. Copy a trial to try several weathers from one warm-up."""

    def __init__(self, temperature_c: float, state: plant.Plant, controller: Controller, seed: int = 0) -> None:
        self.state, self.controller = state, controller
        self._temperature_c = temperature_c
        self._noise = np.random.default_rng(seed)
        self._setpoints_mg_l = np.full(plant.ZONES, FALLBACK_MG_L)
        self._elapsed_s = 0

    def week(self, weather: str = "dry") -> Score:
        inflow = _weeks(self._temperature_c)[weather]
        cycles = np.zeros((WEEK_S // CYCLE_S, CYCLE_S // plant.SAMPLE_S), plant.SAMPLE)
        offsets_s = np.arange(plant.SAMPLE_S, CYCLE_S + 1, plant.SAMPLE_S)
        history = [self._setpoints_mg_l]
        for samples in cycles:
            plant.advance(self.state, inflow, self._elapsed_s, history[-1], samples)
            history.append(self.controller.setpoints(START_S + self._elapsed_s + offsets_s, samples, self._noise))
            self._elapsed_s += CYCLE_S
        self._setpoints_mg_l = history[-1]
        return _score(cycles.ravel(), np.array(history))


def warmed_up(temperature_c: float, controller: Controller, seed: int = 0, weeks: int = WARM_UP_WEEKS) -> Trial:
    trial = Trial(temperature_c, deepcopy(_settled_sludge(temperature_c)), controller, seed)
    for _ in range(weeks):
        trial.week()
    return trial


@cache
def _settled_sludge(temperature_c: float) -> plant.Plant:
    trial = Trial(temperature_c, plant.seeded_plant(temperature_c), Proportional(FALLBACK_MG_L))
    for _ in range(SLUDGE_WEEKS):
        trial.week()
    return trial.state


def _score(samples: np.ndarray, setpoints_mg_l: np.ndarray) -> Score:
    nh4_mg_l, flow = samples["effluent_nh4"], samples["effluent_m3_d"]
    return Score(
        air_nm3_h=float(samples["airflow"].sum(axis=1).mean()),
        over_limit_percent=float(100 * np.mean(nh4_mg_l > NH4_LIMIT_MG_L)),
        nh4_mg_l=float(np.average(nh4_mg_l, weights=flow)),
        peak_nh4_mg_l=float(nh4_mg_l.max()),
        nitrogen_mg_l=float(np.average(samples["effluent_n"], weights=flow)),
        movement_mg_l_d=float(np.abs(np.diff(setpoints_mg_l, axis=0)).sum() / plant.ZONES / 7),
    )
