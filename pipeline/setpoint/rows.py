"""What the advisor reports. None means not known."""

from typing import Literal

import msgspec


class Setpoint(msgspec.Struct, frozen=True):
    time_s: int
    zone: str
    setpoint_mg_l: float
    airflow_nm3_h: float | None
    power_kw: float | None
    basis: Literal["optimised", "fallback"]
    reason: str
    valid_until_s: int
    estimated_saving_kw: float | None = None  # against holding the fallback


class CostCurve(msgspec.Struct, frozen=True):
    """What it takes to hold each DO now. The lists are parallel; at a limit, the airflow is that limit."""

    time_s: int
    zone: str
    do_mg_l: list[float]
    airflow_nm3_h: list[float]
    power_kw: list[float]
    limit: list[Literal["none", "mixing", "diffusers"]]


class DaySummary(msgspec.Struct, frozen=True):
    time_s: int  # the start of the plant's local day
    zone: str
    hours: float  # covered by estimates
    alpha: float | None  # weighted by air
    oxygen_kg: float | None  # None where alpha is only assumed
    energy_kwh: float
    kwh_per_kg: float | None
    alpha_trend_percent_per_month: float | None = None
    alpha_trend_sd_percent_per_month: float | None = None
    days_since_cleaning: float | None = None
    estimated_fouling_kwh: float | None = None  # the part of energy_kwh that the trend's fall of alpha costs
    estimated_saving_kwh: float | None = None  # of following the advice, against holding the fallback
    alpha_uncertainty: float | None = None  # 1 SD, weighted by air: calibration errors do not average out
