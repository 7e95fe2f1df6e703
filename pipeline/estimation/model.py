"""The live model: how a zone's state moves in a few seconds, and the Jacobian of that move.

dC/dt   = OTR/V - OUR + (flow/V) (C_in - C)          OUR = demand · C / (K + C)
probe   = C, after the film's and the electrode's lags
reading = OTE, after the hood's mixing, the line's dead time and the analyser's lag
"""

import math

import numpy as np

import pipeline.estimation.equations  # noqa: F401
from pipeline.config.zone import ZoneConfig
from pipeline.physics import oxygen_supplied_kg_h
from pipeline.physics.clean_water import line_sotr_kg_h
from sensors.compiled import Record, inner, one_record
from sensors.readings import DO_PROBES

# The state. Rates are per hour, and relative to their level.
ALPHA, ALPHA_RATE, DEMAND, DEMAND_RATE, HALF_SATURATION = range(5)
# The load that raises the demand also brings surfactants, so alpha's rate tends to minus this times the demand's.
LOAD_PULL = 5
DO, AIRFLOW, AIRFLOW_RATE = range(6, 9)
HOOD, LINE_1, LINE_2, ANALYSER = range(9, 13)  # OTE on its way; two equal lags stand for the line's dead time
FILM, PROBE = 13, 16  # three of each
STATES = 19

# How long a trend lasts.
ALPHA_RATE_MEMORY_H = 1.0
DEMAND_RATE_MEMORY_H = 1.6
AIRFLOW_RATE_MEMORY_H = 0.15
# K shows only while DO changes. In between, it returns to what is usual.
HALF_SATURATION_MG_L = 0.3
HALF_SATURATION_MEMORY_H = 21.0

TANK = np.dtype(
    [
        ("volume_m3", "f8"),
        ("intercept_kg_h", "f8"),
        ("slope_kg_nm3", "f8"),
        ("lowest_nm3_h", "f8"),
        ("highest_nm3_h", "f8"),
        ("oxygen_kg_nm3", "f8"),
        ("hood_m3", "f8"),  # as if the hood covered the whole surface
        ("delay_s", "f8"),
        ("analyser_tau_s", "f8"),
        ("film_tau_s", "f8", 3),
    ],
    align=True,
)


def tank(zone: ZoneConfig) -> np.ndarray:
    return one_record(
        TANK,
        volume_m3=zone.volume_m3,
        intercept_kg_h=zone.line.intercept_kg_h,
        slope_kg_nm3=zone.line.slope_kg_nm3,
        lowest_nm3_h=zone.line.lowest_nm3_h,
        highest_nm3_h=zone.line.highest_nm3_h,
        oxygen_kg_nm3=oxygen_supplied_kg_h(1.0, zone.offgas.inlet_o2_percent / 100),
        hood_m3=zone.volume_m3 / zone.diffuser_depth_m * zone.offgas.hood_height_m,
        delay_s=zone.offgas.delay_s,
        analyser_tau_s=zone.offgas.analyser_tau_s,
        film_tau_s=[zone.sensor(probe).film_tau_s for probe in DO_PROBES],
    )


@inner
def is_aerated(tank: Record, x: np.ndarray) -> bool:
    """Below a quarter of the lowest tested airflow, what moves is a leaking valve or the meter's noise."""
    return x[AIRFLOW] > tank.lowest_nm3_h / 4


@inner
def clean_sotr_kg_h(tank: Record, airflow_nm3_h: float) -> float:
    return line_sotr_kg_h(airflow_nm3_h, tank.intercept_kg_h, tank.slope_kg_nm3, tank.lowest_nm3_h)


@inner
def clean_sote(tank: Record, airflow_nm3_h: float) -> float:
    """Constant below the tested range, where the line runs to the origin."""
    airflow_nm3_h = max(airflow_nm3_h, tank.lowest_nm3_h)
    return clean_sotr_kg_h(tank, airflow_nm3_h) / (tank.oxygen_kg_nm3 * airflow_nm3_h)


@inner
def clean_sote_slope(tank: Record, airflow_nm3_h: float) -> float:
    return -tank.intercept_kg_h / (tank.oxygen_kg_nm3 * airflow_nm3_h**2) if airflow_nm3_h > tank.lowest_nm3_h else 0.0


@inner
def efficiency(tank: Record, step: Record, x: np.ndarray, gradient: np.ndarray) -> float:
    """The OTE of the bubbles that leave the water now. Its gradient goes into three places of ``gradient``."""
    sote, deficit = clean_sote(tank, x[AIRFLOW]), step.saturation_mg_l - x[DO]
    gradient[ALPHA] = sote * step.transfer_gain_l_mg * deficit
    gradient[DO] = -x[ALPHA] * sote * step.transfer_gain_l_mg
    gradient[AIRFLOW] = x[ALPHA] * clean_sote_slope(tank, x[AIRFLOW]) * step.transfer_gain_l_mg * deficit
    return x[ALPHA] * gradient[ALPHA]


@inner
def supply(tank: Record, step: Record, x: np.ndarray, gradient: np.ndarray) -> float:
    """The oxygen that air and inflow bring, in mg/L/h, with its gradient as in ``efficiency``."""
    per_airflow = 1000 * tank.oxygen_kg_nm3 / tank.volume_m3
    ote = efficiency(tank, step, x, gradient)
    gradient[ALPHA] *= per_airflow * x[AIRFLOW]
    gradient[DO] = gradient[DO] * per_airflow * x[AIRFLOW] - step.dilution_per_h
    gradient[AIRFLOW] = per_airflow * (ote + gradient[AIRFLOW] * x[AIRFLOW])
    return per_airflow * x[AIRFLOW] * ote + step.dilution_per_h * (step.inflow_do_mg_l - x[DO])


@inner
def uptake(x: np.ndarray) -> tuple[float, float, float, float]:
    """OUR in mg/L/h, and its derivatives by demand, DO and the half-saturation constant."""
    total = x[HALF_SATURATION] + x[DO]
    share = x[DO] / total
    return x[DEMAND] * share, share, x[DEMAND] * x[HALF_SATURATION] / total**2, -x[DEMAND] * share / total


@inner
def move(
    tank: Record,
    step: Record,
    probe_tau_s: np.ndarray,
    x: np.ndarray,
    F: np.ndarray,
    work: np.ndarray,
    dt_s: float,
    airflow_change: float,
    follows_load: bool,
) -> None:
    """Advance ``x`` by a few seconds, in which airflow also moves by ``airflow_change``, and fill in ``F``."""
    before, gradient = work[0], work[1]
    for i in range(STATES):
        before[i], gradient[i] = x[i], 0.0
        for j in range(STATES):
            F[i, j] = 0.0
        F[i, i] = 1.0
    dt_h = dt_s / 3600

    # The liquid and the hood see the airflow of the middle of the interval.
    x[AIRFLOW] += airflow_change / 2
    _move_do(tank, step, x, F, gradient, dt_h)
    x[DO] = (before[DO] + x[DO]) / 2
    ote = efficiency(tank, step, x, gradient)
    x[DO] = 2 * x[DO] - before[DO]
    _move_hood(tank, x, F, gradient, ote, dt_h)
    x[AIRFLOW] += airflow_change / 2

    _lag(x, F, before, HOOD, LINE_1, tank.delay_s / 2, dt_s)
    _lag(x, F, before, LINE_1, LINE_2, tank.delay_s / 2, dt_s)
    _lag(x, F, before, LINE_2, ANALYSER, tank.analyser_tau_s, dt_s)
    for probe in range(3):
        _lag(x, F, before, DO, FILM + probe, tank.film_tau_s[probe], dt_s)
        _lag(x, F, before, FILM + probe, PROBE + probe, probe_tau_s[probe], dt_s)
    follow_trend(x, F, ALPHA, ALPHA_RATE_MEMORY_H, dt_h)
    follow_trend(x, F, DEMAND, DEMAND_RATE_MEMORY_H, dt_h)
    follow_trend(x, F, AIRFLOW, AIRFLOW_RATE_MEMORY_H, dt_h)
    if follows_load:
        reach = -dt_h / ALPHA_RATE_MEMORY_H
        x[ALPHA_RATE] += reach * x[LOAD_PULL] * before[DEMAND_RATE]
        F[ALPHA_RATE, DEMAND_RATE], F[ALPHA_RATE, LOAD_PULL] = reach * x[LOAD_PULL], reach * before[DEMAND_RATE]
    F[HALF_SATURATION, HALF_SATURATION] = 1 - dt_h / HALF_SATURATION_MEMORY_H
    x[HALF_SATURATION] += (HALF_SATURATION_MG_L - x[HALF_SATURATION]) * dt_h / HALF_SATURATION_MEMORY_H


@inner
def follow_trend(x: np.ndarray, F: np.ndarray, level: int, memory_h: float, dt_h: float) -> None:
    """Move a level by its damped rate, which is the state after it."""
    kept = math.exp(-dt_h / memory_h)
    reach_h = memory_h * (1 - kept)
    growth = math.exp(x[level + 1] * reach_h)
    x[level] *= growth
    x[level + 1] *= kept
    F[level, level], F[level, level + 1], F[level + 1, level + 1] = growth, x[level] * reach_h, kept


@inner
def _move_do(tank: Record, step: Record, x: np.ndarray, F: np.ndarray, gradient: np.ndarray, dt_h: float) -> None:
    """Solved exactly about the present DO, since near zero the uptake is stiff."""
    brought = supply(tank, step, x, gradient)
    our, by_demand, by_do, by_half_saturation = uptake(x)
    decay_per_h = max(by_do - gradient[DO], 1e-6)
    kept = math.exp(-decay_per_h * dt_h)
    reach_h = (1 - kept) / decay_per_h
    x[DO] = max(x[DO] + (brought - our) * reach_h, 0.0)
    F[DO, DO] = kept
    F[DO, ALPHA], F[DO, AIRFLOW] = gradient[ALPHA] * reach_h, gradient[AIRFLOW] * reach_h
    F[DO, DEMAND], F[DO, HALF_SATURATION] = -by_demand * reach_h, -by_half_saturation * reach_h


@inner
def _move_hood(tank: Record, x: np.ndarray, F: np.ndarray, gradient: np.ndarray, ote: float, dt_h: float) -> None:
    """With the air off, the hood keeps its old gas."""
    kept = math.exp(-x[AIRFLOW] * dt_h / tank.hood_m3) if tank.hood_m3 > 0 else 0.0
    x[HOOD] = kept * x[HOOD] + (1 - kept) * ote
    F[HOOD, HOOD] = kept
    for state in (ALPHA, DO, AIRFLOW):
        F[HOOD, state] = (1 - kept) * gradient[state]


@inner
def _lag(x: np.ndarray, F: np.ndarray, before: np.ndarray, source: int, state: int, tau_s: float, dt_s: float) -> None:
    """A first-order lag behind a state that has already moved, taken to have done so in a straight line."""
    kept = math.exp(-dt_s / tau_s) if tau_s > 0 else 0.0
    of_new = 1 - tau_s / dt_s * (1 - kept)
    of_old = 1 - kept - of_new
    x[state] = kept * x[state] + of_old * before[source] + of_new * x[source]
    for j in range(STATES):
        F[state, j] = of_new * F[source, j]
    F[state, source] += of_old
    F[state, state] += kept
