"""BSM1 with diffusers, DO controllers and lagging sensors on its three aerated reactors.

The biology and the settler are bsm2-python's equations, stepped in a compiled loop. Nothing here comes from
``pipeline``, so the plant cannot share a mistake with the estimator.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from bsm2_python.bsm2.asm1_bsm2 import SND, SNH, SNO, SO, SS, TEMP, TSS, XBA, XBH, XI, XND, XP, XS, Q, asm1equations
from bsm2_python.bsm2.init.asm1init_bsm1 import I_XB, I_XP, PAR1, QINTR, QR, QW, VOL1, VOL3, X_I2TSS
from bsm2_python.bsm2.init.settler1dinit_bsm2 import DIM, LAYER, SETTLERPAR, settlerinit
from bsm2_python.bsm2.settler1d_bsm2 import get_output, settlerequations

STEP_S = 10
SAMPLE_S = 30
INFLUENT_ROW_S = 900

ZONES = 3
FIRST_AERATED = 2
VOLUME_M3 = VOL3
DEPTH_M = 4.5
BETA = 0.99
SATURATION_20_MG_L = 9.09 * (1 + DEPTH_M / 20.7)
LEAST_AIR_NM3_H, MOST_AIR_NM3_H = 600.0, 5200.0
OXYGEN_KG_NM3 = 0.2993

DO_GAIN_NM3_H_PER_MG_L, DO_RESET_S, BLOWER_TAU_S = 700.0, 600.0, 45.0
ALPHA_TAU_S = 1800.0
PROBE_TAU_S = 50.0
HOOD_HEIGHT_M, LINE_STEPS, ANALYSER_TAU_S = 0.35, 7, 18.0
NH4_TAU_S = 155.0  # twice in series: 90 % in 10 min, as for BSM1's class B sensors

AERATION = np.dtype(
    [
        *((name, "f8") for name in ("airflow", "integral", "alpha", "probe", "hood_ote", "analyser_ote")),
        ("line_ote", "f8", LINE_STEPS),
    ]
)

# What the instruments would show without noise, and the truth by which a run is judged.
SAMPLE = np.dtype(
    [
        *((name, "f8", ZONES) for name in ("probe", "ote", "airflow")),
        *((name, "f8") for name in ("nh4", "flow_m3_h", "effluent_m3_d", "effluent_nh4", "effluent_n")),
    ]
)


class Plant(NamedTuple):
    reactors: np.ndarray
    settler: np.ndarray
    underflow: np.ndarray
    aeration: np.ndarray
    nh4_lags: np.ndarray


def seeded_plant(temperature_c: float) -> Plant:
    """Near BSM1's steady state, to shorten the warm-up."""
    sludge = np.zeros(21)
    sludge[: TEMP + 1] = 30, 1, 1150, 60, 2550, 150, 450, 1, 8, 3, 0.8, 4, 5, 3270, 92_230, temperature_c
    aeration = np.zeros(ZONES, AERATION)
    aeration["airflow"] = aeration["integral"] = 1500.0
    aeration["alpha"] = 0.6
    return Plant(np.tile(sludge, (5, 1)), settlerinit.copy(), sludge.copy(), aeration, np.zeros(2))


@numba.njit
def clean_sotr_kg_h(airflow_nm3_h: float) -> float:
    return 16.0 + 0.082 * airflow_nm3_h


@numba.njit
def advance(plant: Plant, influent: np.ndarray, start_s: int, setpoints_mg_l: np.ndarray, samples: np.ndarray) -> None:
    """Run for as long as it takes to fill ``samples``. The influent repeats."""
    for index in range(len(samples)):
        for time_s in range(start_s + index * SAMPLE_S, start_s + (index + 1) * SAMPLE_S, STEP_S):
            effluent = _step(plant, influent[time_s // INFLUENT_ROW_S % len(influent)], setpoints_mg_l)
        _sample(plant, effluent, samples[index])


@numba.njit
def _step(plant: Plant, raw: np.ndarray, setpoints_mg_l: np.ndarray) -> np.ndarray:
    """One Euler step. Returns the effluent."""
    reactors, days = plant.reactors, STEP_S / 86_400
    flow = raw[Q] + QR + QINTR
    mixed = (raw[Q] * raw + QR * plant.underflow + QINTR * reactors[-1]) / flow
    mixed[Q], mixed[TEMP] = flow, raw[TEMP]
    reactors[:, Q] = flow
    feed = reactors[-1].copy()
    feed[Q] -= QINTR
    for index in range(4, -1, -1):  # last first, so that each is fed by its neighbour's state before the step
        reactor, zone = reactors[index], index - FIRST_AERATED
        inflow = reactors[index - 1] if index else mixed
        change = asm1equations(0.0, reactor, inflow, PAR1, 0.0, VOL3 if zone >= 0 else VOL1, False, False)
        if zone >= 0:
            change[SO] += 24 * _aerate(plant.aeration[zone], reactor, setpoints_mg_l[zone])
        for component in range(TSS):
            reactor[component] = max(reactor[component] + days * change[component], 0.0)
        reactor[TSS] = X_I2TSS * reactor[XI : XP + 1].sum()
    settler = plant.settler
    settler += days * settlerequations(0.0, settler, feed, SETTLERPAR, DIM, LAYER, QR, QW, False, 0)
    underflow, _, effluent, _, _ = get_output(settler, feed, LAYER[1], False, QR, QW, DIM, PAR1, SETTLERPAR)
    plant.underflow[:] = underflow
    plant.nh4_lags[0] = _lag(plant.nh4_lags[0], reactors[-1, SNH], NH4_TAU_S)
    plant.nh4_lags[1] = _lag(plant.nh4_lags[1], plant.nh4_lags[0], NH4_TAU_S)
    return effluent


@numba.njit
def _aerate(zone: np.record, reactor: np.ndarray, setpoint_mg_l: float) -> float:
    """Step the zone's DO controller and sensors. Returns the oxygen transferred, in mg/L/h."""
    error_mg_l = setpoint_mg_l - zone.probe
    zone.integral = _within_limits(zone.integral + DO_GAIN_NM3_H_PER_MG_L * error_mg_l * STEP_S / DO_RESET_S)
    zone.airflow = _lag(zone.airflow, _within_limits(zone.integral + DO_GAIN_NM3_H_PER_MG_L * error_mg_l), BLOWER_TAU_S)
    # Alpha falls with the biodegradable COD that is left: from 0.7 at night to 0.45 at the peak, in the first zone.
    zone.alpha = _lag(zone.alpha, max(1 / (0.74 + 0.0156 * (reactor[SS] + reactor[XS])), 0.35), ALPHA_TAU_S)

    temperature_c = reactor[TEMP]
    saturation_mg_l = BETA * 2234.34 / (temperature_c + 45.93) ** 1.31403 / 9.09 * SATURATION_20_MG_L
    force = 1.024 ** (temperature_c - 20) * (saturation_mg_l - reactor[SO]) / SATURATION_20_MG_L
    otr_kg_h = zone.alpha * clean_sotr_kg_h(zone.airflow) * force

    zone.probe = _lag(zone.probe, reactor[SO], PROBE_TAU_S)
    hood_tau_s = 3600 * VOLUME_M3 / DEPTH_M * HOOD_HEIGHT_M / zone.airflow
    zone.hood_ote = _lag(zone.hood_ote, otr_kg_h / (OXYGEN_KG_NM3 * zone.airflow), hood_tau_s)
    zone.analyser_ote = _lag(zone.analyser_ote, zone.line_ote[-1], ANALYSER_TAU_S)
    for place in range(LINE_STEPS - 1, 0, -1):
        zone.line_ote[place] = zone.line_ote[place - 1]
    zone.line_ote[0] = zone.hood_ote
    return 1000 * otr_kg_h / VOLUME_M3


@numba.njit
def _sample(plant: Plant, effluent: np.ndarray, sample: np.record) -> None:
    for index, zone in enumerate(plant.aeration):
        sample.probe[index], sample.ote[index], sample.airflow[index] = zone.probe, zone.analyser_ote, zone.airflow
    sample.nh4, sample.flow_m3_h = plant.nh4_lags[1], plant.reactors[0, Q] / 24
    sample.effluent_m3_d, sample.effluent_nh4 = effluent[Q], effluent[SNH]
    bound_n = I_XB * (effluent[XBH] + effluent[XBA]) + I_XP * (effluent[XP] + effluent[XI])
    sample.effluent_n = effluent[SNH] + effluent[SNO] + effluent[SND] + effluent[XND] + bound_n


@numba.njit
def _lag(value: float, target: float, tau_s: float) -> float:
    return target + (value - target) * math.exp(-STEP_S / tau_s)


@numba.njit
def _within_limits(airflow_nm3_h: float) -> float:
    return min(max(airflow_nm3_h, LEAST_AIR_NM3_H), MOST_AIR_NM3_H)
