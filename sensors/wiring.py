"""Which tag or column feeds which signal of which zone, and how its values are converted."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import Field

from sensors.readings import AnalyserMode, Signal
from sensors.section import Section
from sensors.units import find_unit


class SensorConfig(Section):
    """``[zones.sensors.NAME]``."""

    source: str | None = None  # a column or tag; the signal's own name by default
    unit: str | None = None
    value: float | None = None  # a constant in ``unit``, in place of a sensor
    tau_s: float | None = Field(None, ge=0, le=1800)
    film_tau_s: float = Field(0.0, ge=0, le=600)
    share: float = Field(1.0, gt=0, le=1)  # this zone's part of a meter that serves several


@dataclass(frozen=True)
class Wire:
    """One source's way into one signal of one zone: ``reading = raw * gain + offset``."""

    zone: str
    signal: Signal
    source: str
    gain: float
    offset: float
    states: Mapping[str, float]  # lower-case text to value, for signals that are states


def wire(zone: str, signal: Signal, sensor: SensorConfig) -> Wire:
    """Raises ValueError where the sensor's settings do not fit the signal."""
    unit = find_unit(signal, sensor.unit)
    states = {mode.name.lower(): float(mode) for mode in AnalyserMode} if signal is Signal.ANALYSER_MODE else {}
    source = sensor.source or signal.label
    return Wire(zone, signal, source, unit.gain * sensor.share, unit.offset * sensor.share, states)


def constant(signal: Signal, sensor: SensorConfig) -> float | None:
    """The configured constant in the signal's default unit."""
    if sensor.value is None:
        return None
    unit = find_unit(signal, sensor.unit)
    return (sensor.value * unit.gain + unit.offset) * sensor.share


def wires(sensors_by_zone: Mapping[str, Mapping[str, SensorConfig]]) -> list[Wire]:
    """A wire for every signal of every zone that is not a constant."""
    default = SensorConfig()
    return [
        wire(zone, signal, sensor)
        for zone, sensors in sensors_by_zone.items()
        for signal in Signal
        if (sensor := sensors.get(signal.label, default)).value is None
    ]
