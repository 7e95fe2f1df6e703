"""Steps simulated zones through time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensors.compiled import one_record
from sensors.readings import READING, SIGNAL_COUNT, AnalyserMode, Readings, Signal
from sensors.simulator import tank
from sensors.simulator.faults import DAY_S, RAIN_RISE_S, Fault, garble, upsets
from sensors.simulator.tank import TRUTH
from sensors.simulator.zone import SimulatedZone

MONDAY_S = 1772409600  # 2026-03-02T00:00:00Z
SETPOINT_STEP_S = 7200
SETPOINT_STEPS_MG_L = np.array([-1.0, -0.5, 0.0, 0.5])
SETTLING_S = 8 * 3600


@dataclass(frozen=True)
class Record:
    """One zone over a span. ``truth`` (of dtype TRUTH) has a row for every sample, sent or not."""

    readings: Readings
    truth: np.ndarray


class SimulatedPlant:
    """The same seed gives the same record, however it is cut into calls. The first sample is after ``start_s``."""

    def __init__(self, zones: Iterable[SimulatedZone], start_s: float = MONDAY_S, seed: int = 0) -> None:
        self.zones = {zone.id: zone for zone in zones}
        self.time_s = start_s
        self._runs = {zone.id: _Run(zone, start_s, (seed, index)) for index, zone in enumerate(self.zones.values())}

    def tables(self, plant_id: str = "simulated") -> dict[str, Any]:
        """What a configuration file for this plant would hold."""
        return {"plant": {"id": plant_id}, "zones": [zone.table() for zone in self.zones.values()]}

    def add_faults(self, zone: str, *faults: Fault) -> None:
        self._runs[zone].faults += faults

    def follow(self, zone: str, setpoint_mg_l: float | None) -> None:
        """Hold this DO from now on; None goes back to the zone's own setpoint. Air-off phases go on."""
        self._runs[zone].advice_mg_l = setpoint_mg_l

    def advance(self, until_s: float) -> dict[str, Record]:
        """Every sample up to and including ``until_s``, by zone. Ask for days at a time, not years."""
        self.time_s = max(self.time_s, until_s)
        return {zone: run.advance(until_s) for zone, run in self._runs.items()}


class _Run:
    def __init__(self, zone: SimulatedZone, start_s: float, seed: tuple[int, int]) -> None:
        self.faults: list[Fault] = []
        self.advice_mg_l: float | None = None
        self._zone = zone
        self._random = np.random.default_rng(seed)
        self._steps_mg_l = self._random.choice(SETPOINT_STEPS_MG_L, 997)
        self._tank = _filled_tank(zone)
        self._tank["wander"] = self._random.standard_normal((tank.WANDERS, 1))
        self._sample = math.floor((start_s - SETTLING_S) / zone.sample_s)
        self.advance(start_s)

    def advance(self, until_s: float) -> Record:
        zone, last = self._zone, max(math.floor(until_s / self._zone.sample_s), self._sample)
        times_s = np.arange(self._sample + 1, last + 1) * float(zone.sample_s)
        self.faults = [fault for fault in self.faults if fault.end_s + RAIN_RISE_S > self._sample * zone.sample_s]
        faults = [fault for fault in self.faults if fault.start_s <= until_s]
        self._sample = last

        truth = np.zeros(len(times_s), TRUTH)
        truth["time_s"], truth["setpoint_mg_l"] = times_s, self._setpoints_mg_l(times_s - zone.sample_s)
        values = np.empty((len(times_s), SIGNAL_COUNT))
        draws = self._random.standard_normal((len(times_s), tank.DRAWS))
        reference = self._on_reference_air(times_s - zone.sample_s)
        tank.run(self._tank, truth, reference, upsets(faults, times_s), draws, values)
        values[:, Signal.ANALYSER_MODE] = np.where(
            self._on_reference_air(times_s), AnalyserMode.REFERENCE, AnalyserMode.SAMPLE
        )
        garble(faults, times_s, values)
        return Record(_as_readings(times_s, zone.signals, values), truth)

    def _setpoints_mg_l(self, times_s: np.ndarray) -> np.ndarray:
        zone = self._zone
        setpoints = np.full(len(times_s), self.advice_mg_l or zone.setpoint_mg_l)
        if zone.control == "steps" and self.advice_mg_l is None:
            steps = self._steps_mg_l.take((times_s // SETPOINT_STEP_S).astype(int) % len(self._steps_mg_l))
            return np.maximum(setpoints + steps, 0.3)
        if zone.control == "intermittent":
            return setpoints * (times_s % (zone.air_on_s + zone.air_off_s) < zone.air_on_s)
        return setpoints

    def _on_reference_air(self, times_s: np.ndarray) -> np.ndarray:
        if not self._zone.reference_every_h:
            return np.zeros(len(times_s), bool)
        return (times_s + DAY_S / 48) % (self._zone.reference_every_h * 3600) < self._zone.reference_s


def _filled_tank(zone: SimulatedZone) -> np.ndarray:
    airflow_nm3_h, sotr_kg_h = zone.clean_water
    start = {
        "volume_m3": zone.volume_m3,
        "depth_m": zone.depth_m,
        "lowest_nm3_h": airflow_nm3_h[0],
        "highest_nm3_h": airflow_nm3_h[1],
        "lowest_kg_h": sotr_kg_h[0],
        "highest_kg_h": sotr_kg_h[1],
        "mean_temperature_c": zone.temperature_c,
        "mean_pressure_kpa": zone.pressure_kpa,
        "beta": 1 - zone.conductivity_us_cm / 150_000,
        "mean_alpha": zone.alpha,
        "mean_load": zone.load,
        "sample_s": zone.sample_s,
        "noise": zone.noise,
        "probe_tau_s": zone.probe_tau_s * zone.probe_lag_factor,
        "hood_height_m": zone.hood_height_m * zone.gas_lag_factor,
        "delay_s": zone.delay_s * zone.gas_lag_factor,
        "analyser_tau_s": zone.analyser_tau_s * zone.gas_lag_factor,
        "surfactant": 1.0,
        "substrate": 5.0,
        "nh4": 4.0,
        "nh4_out": 1.0,
        "integral": np.mean(airflow_nm3_h),
        "hood": (tank.AIR_O2, tank.AIR_CO2),
    }
    return one_record(tank.TANK, **start)


def _as_readings(times_s: np.ndarray, signals: list[Signal], values: np.ndarray) -> Readings:
    rows = np.zeros((len(times_s), len(signals)), READING)
    rows["time_s"], rows["signal"], rows["value"] = times_s[:, None], signals, values[:, signals]
    sent = ~np.isnan(rows["value"])
    return rows.ravel() if sent.all() else rows[sent]
