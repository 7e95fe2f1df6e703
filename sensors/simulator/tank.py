"""The tank, its DO controller and its instruments, integrated in compiled code.

The sludge is a cut-down Activated Sludge Model 1: heterotrophs on a substrate, and nitrifiers on ammonia. The
zone is the first aerated third of a train, and ammonia is measured at the train's end, as most plants do.
"""

import math

import numpy as np

from sensors.compiled import compiled
from sensors.readings import SIGNAL_COUNT, Signal

LONGEST_STEP_S = 2.5
LINE_SLOTS = 1024  # the sample line's contents, a slot a step
AIR_O2, AIR_CO2 = 0.20946, 0.000407
O2_G_NM3 = 299.3
USUAL_KG_H_M3 = 0.332
DILUTION_PER_H = 3.0  # with the recycles
LOAD, ALPHA, QUOTIENT, WEATHER, UPTAKE, FIRST_PROBE = range(6)
WANDER_TIME_H = (3.0, 2.5, 2.5, 30.0, 0.7, 0.3, 0.3, 0.3)
WANDERS = len(WANDER_TIME_H)
PROBE_WANDER_MG_L = 0.02  # eddies and flocs at each probe
DRAWS = SIGNAL_COUNT + WANDERS

# Relative to its mean, hour by hour from midnight.
DAILY_LOAD = np.array(
    [1.1, 1.0, 0.85, 0.68, 0.55, 0.48, 0.45, 0.45, 0.5, 0.75, 1.25, 1.6]  # noqa: RUF005
    + [1.62, 1.45, 1.28, 1.15, 1.07, 1.02, 1.02, 1.08, 1.17, 1.2, 1.18, 1.15]
)

# By signal: noise as a constant and as a share of the reading, and the decimals shown.
NOISE = np.zeros((SIGNAL_COUNT, 3))
NOISE[: Signal.O2] = 0.03, 0, 2
NOISE[Signal.O2] = 0, 0.005, 3
NOISE[Signal.CO2] = 0.025, 0, 3
NOISE[Signal.AIRFLOW] = 0, 0.015, 1
NOISE[Signal.TEMPERATURE] = NOISE[Signal.PRESSURE] = 0.03, 0, 1
NOISE[Signal.FLOW] = 0, 0.01, 1
NOISE[Signal.NH4] = 0.1, 0, 1

SETTINGS = (
    "volume_m3 depth_m lowest_nm3_h highest_nm3_h lowest_kg_h highest_kg_h mean_temperature_c mean_pressure_kpa beta "
    "mean_alpha mean_load sample_s noise probe_tau_s hood_height_m delay_s analyser_tau_s"
)
STATES = "do substrate nh4 nh4_out surfactant integral airflow alpha our temperature_c pressure_kpa dilution load"
TANK = np.dtype(
    [
        *((name, "f8") for name in f"{SETTINGS} {STATES}".split()),
        ("wander", "f8", (WANDERS, 2)),
        ("probe", "f8", 3),
        ("hood", "f8", 2),  # O2 and CO2
        ("line", "f8", (LINE_SLOTS, 2)),
        ("slot", "i8"),
        ("analyser", "f8", 2),
        ("shown", "f8", SIGNAL_COUNT),
    ],
    align=True,
)
TRUTH = np.dtype([(name, "f8") for name in ("time_s", "alpha", "our", "do", "airflow", "nh4", "setpoint_mg_l")])


@compiled
def run(
    tanks: np.ndarray,
    truth: np.ndarray,
    reference: np.ndarray,
    upsets: np.ndarray,
    draws: np.ndarray,
    shown: np.ndarray,
) -> None:
    """Fill ``truth`` and ``shown`` from the times and setpoints in ``truth``. A setpoint of 0 turns the air off."""
    tank = tanks[0]
    steps = math.ceil(tank.sample_s / LONGEST_STEP_S)
    step_s = tank.sample_s / steps
    sludge = tank.highest_kg_h / tank.volume_m3 / USUAL_KG_H_M3  # a plant's diffusers suit its demand
    for i in range(len(truth)):
        row, upset = truth[i], upsets[i]
        _surroundings(tank, row.time_s, upset, draws[i, SIGNAL_COUNT:])
        surface_mg_l = 2234.34 / (tank.temperature_c + 45.93) ** 1.31403
        depth_factor = 1 + tank.depth_m / 20.7
        saturation_mg_l = tank.beta * surface_mg_l * depth_factor * tank.pressure_kpa / 101.325
        gain_l_mg = tank.alpha * 1.024 ** (tank.temperature_c - 20) / (9.09 * depth_factor)
        activity = sludge * 1.04 ** (tank.temperature_c - 18) * (1 + 0.005 * tank.wander[UPTAKE, 1])
        for _ in range(steps):
            seen_mg_l = max(tank.probe[0] + upset.error[0] + 0.015 * tank.noise * draws[i, 0], 0.0)
            _control(tank, row.setpoint_mg_l, tank.shown[0] if upset.stuck[0] else seen_mg_l, step_s)
            transfer_g_h = 1000 * _sotr_kg_h(tank) * gain_l_mg * (saturation_mg_l - tank.do)
            _react(tank, transfer_g_h, activity, step_s / 3600)
            _sample_gas(tank, transfer_g_h, reference[i], upset, step_s)
            for probe in range(3):
                tau_s = tank.probe_tau_s + upset.added_tau_s[probe]
                eddy_mg_l = PROBE_WANDER_MG_L * tank.noise * tank.wander[FIRST_PROBE + probe, 1]
                tank.probe[probe] += (tank.do + eddy_mg_l - tank.probe[probe]) * _share(step_s, tau_s)
        _read(tank, upset, draws[i])
        shown[i] = tank.shown
        row.alpha, row.our, row.do, row.airflow, row.nh4 = tank.alpha, tank.our, tank.do, tank.airflow, tank.nh4_out


@compiled
def _share(step: float, tau: float) -> float:
    """How much of the way a first-order lag goes in one step."""
    return min(step / (max(tau, 0.0) + step / 2), 1.0)


@compiled
def _surroundings(tank: np.record, time_s: float, upset: np.record, draws: np.ndarray) -> None:
    """Load, weather and alpha: a daily cycle, and smooth random wanders of unit spread."""
    step_h = tank.sample_s / 3600
    for k in range(WANDERS):
        share = step_h / WANDER_TIME_H[k]
        tank.wander[k, 0] += 2 * math.sqrt(share) * draws[k] - share * tank.wander[k, 0]
        tank.wander[k, 1] += share * (tank.wander[k, 0] - tank.wander[k, 1])
    hour = time_s / 3600 % 24
    daily = DAILY_LOAD[int(hour)] * (1 - hour % 1) + DAILY_LOAD[(int(hour) + 1) % 24] * (hour % 1)
    weekend = (time_s // 86400 + 3) % 7 >= 5
    tank.load = daily * (0.85 if weekend else 1.03) * math.exp(0.07 * tank.wander[LOAD, 1])
    tank.dilution = DILUTION_PER_H * (0.87 + 0.13 * daily + 0.25 * upset.rain)
    # Surfactants come with the load, and lower alpha until the sludge has eaten them.
    tank.surfactant += (tank.load / (1 + 0.4 * upset.rain) - tank.surfactant) * step_h / 1.2
    alpha = tank.mean_alpha * tank.surfactant**-0.42 * math.exp(0.04 * tank.wander[ALPHA, 1])
    tank.alpha = alpha * max(1 - upset.alpha_drop, 0.1)
    weather = tank.wander[WEATHER, 1]
    tank.temperature_c = tank.mean_temperature_c + 0.4 * (math.sin((hour - 10) * math.pi / 12) + weather) - upset.rain
    tank.pressure_kpa = tank.mean_pressure_kpa + 0.7 * weather


@compiled
def _control(tank: np.record, setpoint_mg_l: float, seen_mg_l: float, step_s: float) -> None:
    """A PI controller that rests while the air is off, and a blower that follows it."""
    wanted_nm3_h = 0.0
    if setpoint_mg_l > 0:
        push_nm3_h = 0.13 * tank.highest_nm3_h * (setpoint_mg_l - seen_mg_l)
        least_nm3_h = 0.6 * tank.lowest_nm3_h
        tank.integral = min(max(tank.integral + push_nm3_h * step_s / 500, least_nm3_h), tank.highest_nm3_h)
        wanted_nm3_h = min(max(tank.integral + push_nm3_h, least_nm3_h), tank.highest_nm3_h)
    tank.airflow += (wanted_nm3_h - tank.airflow) * _share(step_s, 20.0)
    if tank.airflow < 1e-5 * tank.highest_nm3_h:
        tank.airflow = 0.0


@compiled
def _sotr_kg_h(tank: np.record) -> float:
    if tank.airflow < tank.lowest_nm3_h:
        return tank.lowest_kg_h * tank.airflow / tank.lowest_nm3_h
    slope = (tank.highest_kg_h - tank.lowest_kg_h) / (tank.highest_nm3_h - tank.lowest_nm3_h)
    return tank.lowest_kg_h + slope * (tank.airflow - tank.lowest_nm3_h)


@compiled
def _react(tank: np.record, transfer_g_h: float, activity: float, step_h: float) -> None:
    aerobic = tank.do / (0.2 + tank.do)
    eating = 85 * activity * tank.substrate / (10 + tank.substrate)  # as mg O2/L/h
    nitrifying = 9.5 * activity * tank.do / (0.4 + tank.do)  # mg N/L/h, given ammonia enough
    nitrified = nitrifying * tank.nh4 / (1 + tank.nh4)
    tank.our = (eating + 10 * activity) * aerobic + 4.33 * nitrified
    size = min(activity / 0.7, 1.0)  # a thin sludge gets a thin feed
    feed = size * tank.mean_load * tank.load * DILUTION_PER_H
    # With the air off, nitrate takes the place of most of the oxygen.
    tank.substrate += (22 * size + 10 * feed - tank.dilution * tank.substrate - eating * (0.7 + 0.3 * aerobic)) * step_h
    tank.nh4 += (5.6 * feed + tank.dilution * (0.7 * tank.nh4_out - tank.nh4) - nitrified) * step_h
    downstream = (0.5 * nitrifying + 3.2 * activity) * tank.nh4_out / (1 + tank.nh4_out)
    tank.nh4_out += (tank.dilution / 2 * (tank.nh4 - tank.nh4_out) - downstream) * step_h
    tank.do = max(tank.do + (transfer_g_h / tank.volume_m3 - tank.our - tank.dilution * tank.do) * step_h, 0.0)


@compiled
def _sample_gas(tank: np.record, transfer_g_h: float, reference: bool, upset: np.record, step_s: float) -> None:
    """From the surface through the hood and the sample line to the analyser."""
    if tank.airflow > 0:
        taken = min(transfer_g_h / (O2_G_NM3 * tank.airflow), 0.95) * AIR_O2  # moles a mole of air
        given = taken * (0.72 + 0.12 * tank.load + 0.055 * tank.wander[QUOTIENT, 1])
        moles = 1 - taken + given
        actual_m3_h = tank.airflow * (1 + tank.temperature_c / 273.15) * 101.325 / tank.pressure_kpa
        share = _share(step_s, 3600 * tank.volume_m3 / tank.depth_m * tank.hood_height_m / actual_m3_h)
        tank.hood[0] += ((AIR_O2 - taken) / moles - tank.hood[0]) * share
        tank.hood[1] += ((AIR_CO2 + given) / moles - tank.hood[1]) * share
    tank.slot = (tank.slot + 1) % LINE_SLOTS
    arriving = (tank.slot - min(round(tank.delay_s / step_s), LINE_SLOTS - 1)) % LINE_SLOTS
    for gas, air in enumerate((AIR_O2, AIR_CO2)):
        tank.line[tank.slot, gas] = tank.hood[gas] + upset.leak * (air - tank.hood[gas])
        if upset.blocked:  # the same stale gas, again and again
            tank.line[tank.slot, gas] = tank.line[tank.slot - 1, gas]
        drawn = air if reference else tank.line[arriving, gas]
        tank.analyser[gas] += (drawn - tank.analyser[gas]) * _share(step_s, tank.analyser_tau_s)


@compiled
def _read(tank: np.record, upset: np.record, draws: np.ndarray) -> None:
    flow_m3_h = tank.dilution * tank.volume_m3
    exact = (
        *(tank.probe[0], tank.probe[1], tank.probe[2], 100 * tank.analyser[0], 100 * tank.analyser[1]),
        *(tank.airflow, tank.temperature_c, tank.pressure_kpa, flow_m3_h, tank.nh4_out),
    )
    for signal, value in enumerate(exact):
        if not upset.stuck[signal]:
            error = upset.error[signal] * (1.0 if signal < 3 or signal == Signal.CO2.value else value)
            noise = tank.noise * draws[signal] * (NOISE[signal, 0] + NOISE[signal, 1] * value)
            scale = 10.0 ** NOISE[signal, 2]
            tank.shown[signal] = round(max(value + error + noise, 0.0) * scale) / scale
