"""The units that each signal may come in. Values are converted once, at the edge."""

from dataclasses import dataclass

from sensors.readings import Signal


@dataclass(frozen=True)
class Unit:
    """``default = value * gain + offset``."""

    name: str
    gain: float = 1.0
    offset: float = 0.0


# Depends on temperature and pressure, so it passes the edge unchanged and the zone converts it.
PERCENT_SATURATION = Unit("%sat")

_DO = (Unit("mg/L"), Unit("ppm"), Unit("g/m3"), PERCENT_SATURATION)
_GAS = (Unit("%"), Unit("ppm", 1e-4), Unit("fraction", 100.0))

# The first of each is the default.
UNITS: dict[Signal, tuple[Unit, ...]] = {
    Signal.DO: _DO,
    Signal.DO_2: _DO,
    Signal.DO_3: _DO,
    Signal.DO_IN: _DO,
    Signal.O2: _GAS,
    Signal.CO2: _GAS,
    Signal.AIRFLOW: (Unit("Nm3/h"), Unit("Nm3/min", 60.0), Unit("Sm3/h", 273.15 / 293.15), Unit("scfm", 1.570)),
    Signal.TEMPERATURE: (Unit("degC"), Unit("degF", 5 / 9, -160 / 9), Unit("K", 1.0, -273.15)),
    Signal.PRESSURE: (Unit("kPa"), Unit("hPa", 0.1), Unit("bar", 100.0), Unit("psia", 6.894757)),
    Signal.FLOW: (Unit("m3/h"),),
    Signal.NH4: (Unit("mg/L"),),
    Signal.CONDUCTIVITY: (Unit("uS/cm"),),
    Signal.ANALYSER_MODE: (Unit(""),),
    Signal.VALVE: (Unit(""),),
}


def find_unit(signal: Signal, name: str | None) -> Unit:
    """The unit of that name, or the signal's default for None. Raises ValueError for an unknown one."""
    for unit in UNITS[signal]:
        if name is None or unit.name.lower() == name.lower():
            return unit
    raise ValueError(f"unknown unit {name!r}; use one of {', '.join(unit.name for unit in UNITS[signal])}")
