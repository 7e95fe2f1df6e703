"""What health takes from operators, and what it reports. None means not known."""

from typing import Literal

import msgspec


class Notice(msgspec.Struct, frozen=True):
    """An operator's word about a sensor or, with no sensor, about the zone."""

    time_s: int
    zone: str
    action: Literal["maintenance", "in_service", "cleaned", "calibrated", "out_of_service", "diffusers_cleaned"]
    sensor: str = ""
    note: str = ""


class Alert(msgspec.Struct, frozen=True):
    """One end of an episode, which (zone, sensor, kind) identifies."""

    time_s: int
    zone: str
    sensor: str
    kind: str
    state: Literal["raised", "cleared"]
    severity: Literal["info", "warning", "critical"]
    message: str


class SensorHealth(msgspec.Struct, frozen=True):
    time_s: int
    zone: str
    sensor: str
    status: Literal["good", "suspect", "faulty", "unverified"]
    detail: str  # in plain words; for an unverified sensor, what would make its drift observable
    error: float | None = None
    error_sd: float | None = None
    error_unit: str = ""
    correction: float | None = None  # the factor applied to its readings
    tau_s: float | None = None
    verified_time_s: int | None = None
