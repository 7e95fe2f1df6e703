"""The ways to set DO. Each sees only noisy readings of the plant's samples, and has the same bounds."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from benchmarks.closed_loop import plant
from pipeline.config import Config
from pipeline.config.loading import parse_config
from pipeline.monitor import Monitor
from pipeline.setpoint.rows import Setpoint
from sensors.readings import READING, Readings, Signal

MIN_MG_L, MAX_MG_L, FALLBACK_MG_L, NH4_LIMIT_MG_L = 0.5, 3.0, 2.0, 4.0
ZONE_IDS = ("aer1", "aer2", "aer3")
RESPIRATORY_QUOTIENT = 0.95


class Controller(Protocol):
    def setpoints(self, time_s: np.ndarray, samples: np.ndarray, noise: np.random.Generator) -> np.ndarray: ...


@dataclass(frozen=True)
class Proportional:
    """DO = offset + gain · ammonia in every zone, with no limit on its rate. Without a gain it is a fixed DO."""

    offset_mg_l: float
    gain: float = 0.0

    def setpoints(self, time_s: np.ndarray, samples: np.ndarray, noise: np.random.Generator) -> np.ndarray:
        wanted_mg_l = self.offset_mg_l + self.gain * _nh4_readings(samples, noise)[-4:].mean()
        return np.full(plant.ZONES, min(max(wanted_mg_l, MIN_MG_L), MAX_MG_L))


class Advised:
    """The product, and a PLC that follows its advice until that expires."""

    def __init__(self, temperature_c: float, shared: bool) -> None:
        self._temperature_c, self._shared = temperature_c, shared
        self._monitor = Monitor(_config(shared))
        self._advice = dict.fromkeys(ZONE_IDS, (FALLBACK_MG_L, 0))
        self.rows: list[Setpoint] = []  # since it was made or copied

    def __deepcopy__(self, memo: dict) -> Self:
        twin = type(self)(self._temperature_c, self._shared)
        for zone in ZONE_IDS:
            twin._monitor.restore(zone, self._monitor.state(zone))
        twin._advice = dict(self._advice)
        return twin

    def setpoints(self, time_s: np.ndarray, samples: np.ndarray, noise: np.random.Generator) -> np.ndarray:
        nh4 = _nh4_readings(samples, noise)
        batches = {zone: self._readings(time_s, samples, index, nh4, noise) for index, zone in enumerate(ZONE_IDS)}
        results = self._monitor.advance(batches)
        for error in results.errors.values():
            raise error
        self.rows += results.setpoints
        self._advice |= {row.zone: (row.setpoint_mg_l, row.valid_until_s) for row in results.setpoints}
        return np.array([value if time_s[-1] < until_s else FALLBACK_MG_L for value, until_s in self._advice.values()])

    def _readings(
        self, time_s: np.ndarray, samples: np.ndarray, zone: int, nh4: np.ndarray, noise: np.random.Generator
    ) -> Readings:
        o2_percent, co2_percent = _off_gas_percent(samples["ote"][:, zone])
        error = noise.standard_normal((6, len(samples)))
        values = {
            Signal.DO: np.maximum(samples["probe"][:, zone] + 0.04 * error[0], 0).round(2),
            Signal.O2: (o2_percent * (1 + 0.005 * error[1])).round(3),
            Signal.CO2: (co2_percent + 0.025 * error[2]).round(3),
            Signal.AIRFLOW: (samples["airflow"][:, zone] * (1 + 0.02 * error[3])).round(),
            Signal.TEMPERATURE: (self._temperature_c + 0.05 * error[4]).round(1),
            Signal.FLOW: (samples["flow_m3_h"] * (1 + 0.02 * error[5])).round(),
            Signal.NH4: nh4,
        }
        readings = np.zeros((len(samples), len(values)), READING)
        readings["time_s"], readings["signal"] = time_s[:, None], list(values)
        readings["value"] = np.transpose(list(values.values()))
        return readings.ravel()


def _nh4_readings(samples: np.ndarray, noise: np.random.Generator) -> np.ndarray:
    return np.maximum(samples["nh4"] + 0.1 * noise.standard_normal(len(samples)), 0).round(1)


def _off_gas_percent(ote: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    taken = 0.20946 * ote
    left = 1 - taken * (1 - RESPIRATORY_QUOTIENT)
    return 100 * (0.20946 - taken) / left, 100 * (0.000407 + RESPIRATORY_QUOTIENT * taken) / left


def _config(shared: bool) -> Config:
    """What an engineer would enter. The lags are 10 to 20 % off the plant's."""
    airflows = [plant.LEAST_AIR_NM3_H, plant.MOST_AIR_NM3_H]
    zone = {
        "volume_m3": plant.VOLUME_M3,
        "diffuser_depth_m": plant.DEPTH_M,
        "conductivity_us_cm": 1500,
        "clean_water": {"airflow_nm3_h": airflows, "sotr_kg_h": [plant.clean_sotr_kg_h(air) for air in airflows]},
        "sensors": {"do": {"tau_s": 45}} | ({"nh4": {"source": "outlet_nh4"}} if shared else {}),
        "setpoint": {
            "min_mg_l": MIN_MG_L,
            "max_mg_l": MAX_MG_L,
            "fallback_mg_l": FALLBACK_MG_L,
            "nh4_limit_mg_l": NH4_LIMIT_MG_L,
        },
    }
    return parse_config({"plant": {"id": "bsm1"}, "zones": [zone | {"id": zone_id} for zone_id in ZONE_IDS]})
