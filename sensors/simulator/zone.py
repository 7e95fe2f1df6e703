"""What a simulated zone is: its tank, its control and its instruments."""

from dataclasses import dataclass
from typing import Any, Literal

from sensors.readings import DO_PROBES, Signal

USUAL_VOLUME_M3 = 1333.0
USUAL_DEPTH_M = 4.5
USUAL_AIRFLOW_NM3_H = (700.0, 5200.0)
USUAL_SOTR_KG_H = (73.4, 442.4)

Control = Literal["constant", "steps", "intermittent"]


@dataclass(frozen=True)
class SimulatedZone:
    """The lags are the ones that ``table`` configures; the true ones are these times the ``*_lag_factor``."""

    id: str = "aer1"
    volume_m3: float = USUAL_VOLUME_M3
    depth_m: float = USUAL_DEPTH_M
    # The ends of the clean-water line, which are also the blower's limits. By default they suit the tank.
    airflow_nm3_h: tuple[float, float] | None = None
    sotr_kg_h: tuple[float, float] | None = None
    temperature_c: float = 18.0
    pressure_kpa: float = 101.3
    conductivity_us_cm: float = 1380.0
    alpha: float = 0.57  # at the mean load
    load: float = 1.0

    control: Control = "constant"  # "steps" draws a new setpoint every 2 h
    setpoint_mg_l: float = 2.0
    air_on_s: int = 3600
    air_off_s: int = 1800

    sample_s: int = 30
    noise: float = 1.0  # 1 is 0.03 mg/L on DO, 0.5 % on O2, 0.025 vol% on CO2 and 1.5 % on airflow
    probes: int = 1
    hood: bool = True
    reference_every_h: float | None = None
    reference_s: int = 300
    probe_tau_s: float = 45.0
    hood_height_m: float = 0.3
    delay_s: float = 60.0
    analyser_tau_s: float = 15.0
    probe_lag_factor: float = 1.0
    gas_lag_factor: float = 1.0

    @property
    def clean_water(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """``(airflow_nm3_h, sotr_kg_h)`` at both ends of the line."""
        size, depth = self.volume_m3 / USUAL_VOLUME_M3, self.depth_m / USUAL_DEPTH_M
        return (
            self.airflow_nm3_h or tuple(round(airflow * size / depth, 1) for airflow in USUAL_AIRFLOW_NM3_H),
            self.sotr_kg_h or tuple(round(sotr * size, 2) for sotr in USUAL_SOTR_KG_H),
        )

    @property
    def signals(self) -> list[Signal]:
        gas = [Signal.O2, Signal.CO2] if self.hood else []
        mode = [Signal.ANALYSER_MODE] if self.hood and self.reference_every_h else []
        water = [Signal.TEMPERATURE, Signal.PRESSURE, Signal.FLOW, Signal.NH4]
        return [*DO_PROBES[: self.probes], *gas, Signal.AIRFLOW, *water, *mode]

    def table(self) -> dict[str, Any]:
        """The ``[[zones]]`` table that describes this zone."""
        airflow_nm3_h, sotr_kg_h = self.clean_water
        return {
            "id": self.id,
            "volume_m3": self.volume_m3,
            "diffuser_depth_m": self.depth_m,
            "conductivity_us_cm": self.conductivity_us_cm,
            "clean_water": {"airflow_nm3_h": list(airflow_nm3_h), "sotr_kg_h": list(sotr_kg_h)},
            "offgas": {
                "hood_height_m": self.hood_height_m,
                "delay_s": self.delay_s,
                "analyser_tau_s": self.analyser_tau_s,
            },
            "sensors": {probe.label: {"tau_s": self.probe_tau_s} for probe in DO_PROBES[: self.probes]},
        }
